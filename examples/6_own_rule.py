# %% [markdown]
# # A rule of your own
#
# Two functions make a pile that dasp does not have. This one is the Oslo ricepile: a line of L slopes, each
# with a threshold. A slope above its threshold topples, and then draws a new threshold: 1 with the chance p,
# or else 2. For any p between 0 and 1, D is thought to be 9/4.
#
# `start` returns the whole state of one pile, as one array. A pile that is too steep settles sooner than an
# empty one fills.

# %%
import numba
import numpy as np
from matplotlib import pyplot

import dasp


def start(L, rng):
    return np.full((2, L), 2, np.int8)  # the slopes, and their thresholds


# %% [markdown]
# `drive` changes that state in place, `count` times, and returns an array for each quantity that it measures.
# It takes its random numbers from `rng`. [numba](https://numba.pydata.org) compiles it, and is no part of
# dasp: a plain function gives the same numbers, far more slowly.


# %%
@numba.njit
def drive(state, count, rng, p=0.5):
    slope, threshold, L = state[0], state[1], state.shape[1]
    size, area = np.zeros(count), np.zeros(count)
    for k in range(count):
        slope[0] += 1
        x, front = 0, 0
        while x <= front:  # all is stable to the left of x, and to the right of the front
            if slope[x] <= threshold[x]:
                x += 1
                continue
            slope[x] -= 2 if x < L - 1 else 1
            threshold[x] = 1 if rng.random() < p else 2
            size[k], area[k] = size[k] + 1, max(area[k], x + 1)
            if x < L - 1:
                slope[x + 1] += 1
                front = max(front, x + 1)
            if x > 0:
                slope[x - 1] += 1
                x -= 1
    return {"size": size, "area": area}


# %% [markdown]
# Each replica has a pile of each L. Each quantity that `drive` returns gets a fit of its own.

# %%
rule = dasp.rules.own(start, drive, name="Oslo", p=0.5)
heights = (8, 12, 16, 24, 32, 48, 64, 96, 128)
run = dasp.simulate(dasp.Parameters(rule, heights, replicas=64, chunk_size=8000, warm_up=2000, seed=1))
(model,) = dasp.analysis.analyse(run)
print(model)

# %% [markdown]
# The local exponents still drift at these sizes, which is why the errors are wider than the points' own. For
# greater piles, put the two functions in a file and give that to `dasp run --rule` under MPI.

# %%
figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
model.plot(left)
model.observables["area"].plot(right)
figure.savefig("own_rule.png")
