# %% [markdown]
# # A first exponent
#
# The moments of the avalanche size grow with the height L of the pile as ⟨sⁿ⟩ ~ L^(1 + D(n − 1)). The top
# rows of a pile never feel those below, so one run measures every power of two up to its own height.

# %%
import dasp

run = dasp.simulate(dasp.Parameters(rule=3, height=4096, replicas=64, seed=1))
print(run)

# %% [markdown]
# `analyse` returns a list with one model for each rule. A `?` or a warning would say that an error is not to
# be trusted.

# %%
(model,) = dasp.analysis.analyse(run)
print(model)

# %% [markdown]
# The picture shows why D takes a fit. The slope between neighbouring heights is still well above 3/2 at the
# greatest, and the best fit allows for these corrections to scaling.

# %%
axes = model.plot()
axes.figure.savefig("first_exponent.png")

# %% [markdown]
# `run.save("k3.h5")` keeps the run, and `dasp run -o k3.h5 --replicas 256` would then halve its errors.
