# %% [markdown]
# # Two models, and the table and figure of a paper
#
# Are two piles of one universality class? Here are three directed ones: with two neighbours, with four, and
# with two among which each grain chooses at random.

# %%
from pathlib import Path

import dasp
from dasp.analysis import analyse, compare, plot_comparison, to_latex

rules = {"two neighbours": 2, "four neighbours": 4, "random neighbours": dasp.Rule.of(2).stochastic(2)}
runs = [
    dasp.simulate(dasp.Parameters(rule, height=2048, replicas=64, chunk_size=16_384, seed=seed))
    for seed, rule in enumerate(rules.values())
]
models = analyse(runs, labels=list(rules))

# %% [markdown]
# Each pair gets a verdict, from its exponents and from the limits of its moment ratios. *Same* says to what
# precision.

# %%
verdicts = compare(models)
for verdict in verdicts[:2]:
    print(verdict)

# %% [markdown]
# The size and the duration of an avalanche must also keep a scaling relation.

# %%
print(models[2].relations["gamma"])

# %% [markdown]
# The table compiles as it is, and can be taken into a paper by `\input`. The figure shows why no single
# height would do: near L = 32, four neighbours look more like the random rule than like two.

# %%
Path("exponents.tex").write_text(to_latex(models))
plot_comparison(models).savefig("two_models.png")

# %% [markdown]
# From the command line, `dasp analyse a.h5 b.h5 --latex exponents.tex --report report` does the same, and the
# figure is `report/comparison.pdf`.
