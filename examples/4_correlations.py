# %% [markdown]
# # Correlations between successive drives
#
# A real pile remembers. `Lattice.record` gives a record for each drive in the order of time, the empty ones
# too. Every grain that enters must leave, and so over many drives large and small avalanches make up for each
# other.

# %%
import matplotlib.pyplot as plt
import numpy as np

import dasp

L, M = 32, 96
rng = np.random.default_rng(1)
pile = dasp.Lattice.random(rule=3, height=L, width=M, seed=1)
sizes = pile.record(rng.integers(M, size=2**22))["size"]
print(f"<s> = {sizes.mean():.4f}, against exactly L/K = {L / 3:.4f}")

# %% [markdown]
# Take powers with `dasp.moments`, which works in floats: `sizes**4` overflows int64, without a word, from
# s = 55,109 on.

# %%
first, second = dasp.moments(sizes, (1, 2))
variance = second - first**2

# %% [markdown]
# Were the drives independent, the variance of a sum of n sizes would be n times that of one. It is, once they
# are shuffled. In their true order it falls far below. So errors that take drives to be independent are
# wrong, and dasp takes its own from independent replicas.

# %%
lengths = 2 ** np.arange(15)
figure, axes = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
ratios = {}
for name, series in {"in order": sizes, "shuffled": rng.permutation(sizes)}.items():
    ratios[name] = np.array([series.reshape(-1, n).sum(axis=1).var() / (n * variance) for n in lengths])
    axes.loglog(lengths, ratios[name], "o-", label=name)
axes.set(xlabel="drives $n$", ylabel=r"Var$(s_1 + \dots + s_n) \,/\, n$ Var$(s)$")
axes.legend()
figure.savefig("correlations.png")
