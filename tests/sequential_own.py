"""The definition of independent drives: which drawn height each site of each avalanche gets."""

from collections import Counter
from itertools import groupby, pairwise

import numpy as np
from sequential_hedge import steps

from dasp import _kernel
from dasp.core import streams

ROW = 8 * 264


def drawn(generator, rule, sites):
    kernel = _kernel.Kernel(rule.weights, sites, "portable")
    packed, heights = np.zeros((1, kernel.stride), np.uint8), np.zeros((1, sites), np.uint8)
    kernel.draw_rows(generator, packed)
    kernel.unpack(packed, heights)
    return heights[0].tolist()


def blocks(words):
    while words:
        owners = [drive for drive, _ in words[:512:16]]
        count = 32 if len(set(owners)) < len(owners) else 512
        yield words[:count]
        words = words[count:]


def relisted(words, toppled, cone):
    """From each wall's cell to the end of its cone, in runs of adjoining words."""
    for drive, own in groupby(words, lambda word: word[0]):
        walls, end = toppled[drive] ^ {x + 1 for x in toppled[drive]}, 0
        for _, first in own:
            if inside := [x for x in walls if first <= x < first + 64]:
                end = max(end, min(inside) // 8 * 8)
                while end < max(inside) + cone:
                    yield drive, end
                    end += 64


def clusters(p, lengths):
    """The columns that toppled in each row, for each drive of replica 0. They must fit in one slice."""
    rule, K, taps = p.rule, p.rule.K, len(p.rule)
    generator = streams.generator(p.seed, 0, streams.HEIGHTS)
    top = drawn(generator, rule, 1 << 14)
    toppled = {x: {x} for x in range(p.chunk_size) if top[x] == K - 1}
    found, words = {x: [[x]] for x in toppled}, [(x, x // 8 * 8) for x in toppled]
    band = 32 if taps == 2 else 16 if taps <= 4 else 8 if taps <= 8 else 4 if taps <= 15 else 3
    cuts = sorted({*(t + 1 for t in p.depths), *range(32, p.height, 128)})
    bands = {t for first, end in pairwise(cuts) for t in range(first, end, band)}
    starts = sorted({*bands, *(first for first, _, _ in steps(p.height, lengths)), p.height})
    for first, end in pairwise(starts):
        if first in bands and first > 1:
            words = list(relisted(words, toppled, band * (taps - 1) + 1))
        places = {}
        for block in blocks(words):
            heights = drawn(generator, rule, ROW * (end - first))
            for i, (drive, column) in enumerate(block):
                places.setdefault(drive, []).append(
                    (column, heights, i % 32 * 64 + i // 32 % 8 * 8, i >= 256)
                )
        for t in range(end - first):
            for drive, own in places.items():
                grains = Counter(
                    x + j for x in toppled[drive] for j in range(taps) for _ in range(rule.weights[j])
                )
                toppled[drive], seen = {x for x in grains if grains[x] == K}, set()
                for x in grains.keys() - toppled[drive]:
                    ((column, heights, at, flipped),) = (word for word in own if word[0] <= x < word[0] + 64)
                    assert (id(heights), at + x - column) not in seen
                    seen.add((id(heights), at + x - column))
                    height = heights[t * ROW + at + x - column]
                    if grains[x] + (K - 1 - height if flipped else height) >= K:
                        toppled[drive].add(x)
                if toppled[drive]:
                    found[drive].append(sorted(toppled[drive]))
    return [found.get(x, []) for x in range(p.chunk_size)]
