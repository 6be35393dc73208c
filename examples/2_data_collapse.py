# %% [markdown]
# # The data collapse
#
# If P(s) ~ s^−τ G(s / L^D), then s^τ P(s) against s / L^D is one curve, G, whatever the height L. We sample
# independent avalanches at six heights, and fit D and τ to their moments.

# %%
import matplotlib.pyplot as plt
import numpy as np

import dasp

samples = {L: dasp.avalanches(rule=2, height=L, count=400_000, seed=1) for L in (16, 32, 64, 128, 256, 512)}
(model,) = dasp.analysis.analyse(list(samples.values()))
print(model)

# %% [markdown]
# Sizes are whole numbers, so the logarithmic bins need whole edges. The curves part at small s, where the
# lattice shows. The bump belongs to the avalanches that reach the bottom.

# %%
D, tau = model.best.D, model.best.tau
figure, (raw, scaled) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for L, records in samples.items():
    edges = np.unique(np.geomspace(1, records["size"].max() + 1, 50).round())
    density, _ = np.histogram(records["size"], edges, density=True)
    s = np.sqrt(edges[:-1] * (edges[1:] - 1))
    raw.loglog(s, density, label=f"$L={L}$")
    scaled.semilogx(s / L**D, s**tau * density)
raw.set(xlabel="size $s$", ylabel="$P(s)$")
scaled.set(xlabel="$s / L^D$", ylabel=r"$s^\tau P(s)$")
raw.legend()
figure.savefig("data_collapse.png")
