# %% [markdown]
# # A table from your own code
#
# The fits take the moments of any avalanche model. Here is one that dasp does not have: a critical branching
# process that is stopped after L generations. It has the mean-field exponents, D = 2 and τ = 3/2.

# %%
import numpy as np

import dasp

rng = np.random.default_rng(1)


def branching_sizes(L, count):
    sizes, alive, flux = np.zeros(count), np.arange(count), np.ones(count, int)
    for _ in range(L):
        sizes[alive] += flux
        flux = rng.poisson(flux)
        alive, flux = alive[flux > 0], flux[flux > 0]
    return sizes


# %% [markdown]
# A table needs the height, the order, the mean and its standard error. It may be a list of rows, a dict of
# columns, a pandas DataFrame, or the path of a text file.

# %%
rows = []
for L in (4, 8, 16, 32, 64, 128, 256):
    sizes = branching_sizes(L, 1_000_000)
    for n in (1, 2, 3):
        powers = sizes**n
        rows.append({"L": L, "n": n, "mean": powers.mean(), "error": powers.std() / np.sqrt(len(sizes))})

(model,) = dasp.analysis.analyse(rows)
print(model.best)

# %% [markdown]
# Nothing is known of this model's corrections to scaling, so the best fit averages over many, and its error
# includes their spread. `model.notes` says how the columns were read.

# %%
axes = model.plot()
axes.set(title="critical branching")
axes.figure.savefig("own_table.png")
