"""The definition of the model. Every fast path must equal it."""

from collections import Counter


def drive(heights, weights, column):
    """Drop one grain, change `heights` in place, and return the columns that toppled in each row."""
    K, width, centre = sum(weights), len(heights[0]), (len(weights) - 1) // 2
    grains, cluster = {column: 1}, []
    for row in heights:
        toppled = []
        for x, count in grains.items():
            row[x] += count
            if row[x] >= K:
                row[x] -= K
                toppled.append(x)
        if not toppled:
            break
        cluster.append(toppled)
        grains = Counter()
        for x in toppled:
            for j, weight in enumerate(weights):
                grains[(x + j - centre) % width] += weight
    return cluster


def sizes(heights, weights, columns):
    return [sum(map(len, drive(heights, weights, int(column)))) for column in columns]
