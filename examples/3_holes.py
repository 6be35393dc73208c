# %% [markdown]
# # Holes in avalanches
#
# With K=2, a site between two toppling ones gets two grains and must topple, so avalanches are compact. With
# more neighbours they have holes. `Lattice.trace` drives once and returns the sites that toppled, from which
# you can measure anything.

# %%
import matplotlib.pyplot as plt
import numpy as np

import dasp

L, M = 96, 256


def deep_avalanches(K, count):
    """Those that reach the bottom, each from a fresh pile."""
    found, seed = [], 0
    while len(found) < count:
        seed += 1
        cluster = dasp.Lattice.random(K, L, M, seed).trace(M // 2)
        if cluster[-1].any():
            found.append(cluster)
    return np.array(found)


def between_edges(clusters):
    """The sites from the first to the last toppling of each row."""
    return (clusters.cumsum(axis=-1) > 0) & (clusters[..., ::-1].cumsum(axis=-1)[..., ::-1] > 0)


# %% [markdown]
# We count the sites between the edges that did not topple. Each avalanche gives one independent share. The
# picture has the largest of each rule, with those sites in orange. For even K it leans, since the neighbours
# cannot lie evenly on both sides.

# %%
figure, panels = plt.subplots(1, 3, figsize=(8, 3.4), sharey=True, layout="constrained")
shares = {}
for K, axes in zip((2, 3, 4), panels, strict=True):
    clusters = deep_avalanches(K, 50)
    inside = between_edges(clusters)
    shares[K] = 1 - clusters.sum(axis=(1, 2)) / inside.sum(axis=(1, 2))
    error = shares[K].std(ddof=1) / np.sqrt(len(clusters))
    print(f"K={K}: {shares[K].mean():.3f} +- {error:.3f} (one standard deviation)")

    largest = clusters.sum(axis=(1, 2)).argmax()
    colours = np.array([[1, 1, 1], [0.9, 0.4, 0], [0, 0.45, 0.7]])  # outside, a hole, toppled
    axes.imshow(colours[inside[largest].astype(int) + clusters[largest]], aspect="auto")
    reached = np.flatnonzero(clusters[largest].any(axis=0))
    middle = (reached[0] + reached[-1]) / 2
    axes.set(title=f"$K={K}$", xlabel="column", xlim=(middle - 50, middle + 50))
panels[0].set(ylabel="row")
figure.savefig("holes.png")
