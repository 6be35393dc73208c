"""The paper's Table I, and what it concludes from it."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...analysis import Fit, bracket
from .. import paper
from ..evidence import Evidence
from ..plan import RULES, WEIGHTED
from ..verdict import Judgement, Verdict, above, equal, holds, within

# Agreement with 3/2 means little unless it rules out the drift that the plain fit of K=3 shows.
RESOLUTION = paper.TABLE[3, "plain"].D - paper.D


def judge(evidence: Evidence) -> Iterator[Verdict]:
    plain = {rule.K: evidence.scaling[rule].raw.plain for rule in RULES}
    for K, fit in plain.items():
        entry = paper.TABLE[K, "plain"]
        yield Verdict(
            f"plain-K{K}",
            f"The plain fit for K={K} gives D = {bracket(entry.D, entry.D_margin)}",
            within(fit.D, fit.D_error, entry.D, entry.D_margin),
            f"ours is {_quoted(fit)}, which differs by {fit.D - entry.D:+.4f}",
        )
    excess = [plain[3].D - paper.D, plain[4].D - plain[3].D]
    yield Verdict(
        "plain-drift",
        "Plain fits exceed 3/2 for K=3, and by more for K=4",
        above(excess, [plain[3].D_error, np.hypot(plain[3].D_error, plain[4].D_error)], 0),
        _listed(plain),
    )
    corrected = {K: evidence.of(K).raw.corrected for K in (3, 4)}
    yield Verdict(
        "corrected",
        "With two corrections to scaling, K=3 and 4 give D = 3/2",
        _universal(corrected),
        _listed(corrected),
    )
    joint = {rule.K: evidence.scaling[rule].model.joint for rule in RULES}
    yield Verdict(
        "universality",
        "K=2, 3 and 4 share D = 3/2, and so τ = 4/3",
        _universal(joint),
        f"joint fits: {_listed(joint)}",
    )
    drifting, sound = (evidence.scaling[WEIGHTED].fits[name] for name in ("plain", "joint"))
    yield Verdict(
        "rule-1-2-1",
        "The rule 1,2,1 has large corrections to scaling, behind which D = 3/2",
        above(drifting.D, drifting.D_error, paper.D) & _universal({4: sound}),
        f"the plain fit gives {_quoted(drifting)} and the joint fit {_quoted(sound)}",
    )
    wrong = [
        f"K={K}, {name}: D = {entry.D:.4f} gives τ = {2 - 1 / entry.D:.4f}, not {entry.tau:.4f}"
        for (K, name), entry in paper.TABLE.items()
        if abs(2 - 1 / entry.D - entry.tau) > 1e-4
    ]
    yield Verdict(
        "table-tau",
        "Each τ of Table I is 2 − 1/D",
        holds(not wrong),
        "; ".join(wrong) or "each agrees to its last digit",
    )


def _universal(fits: Mapping[int, Fit]) -> Judgement:
    return equal(
        [fit.D for fit in fits.values()], [fit.D_error for fit in fits.values()], paper.D, RESOLUTION
    )


def _quoted(fit: Fit) -> str:
    return "no fit" if fit.failure else bracket(fit.D, fit.D_error, 3)


def _listed(fits: Mapping[int, Fit]) -> str:
    return "; ".join(f"K={K}: {_quoted(fit)}" for K, fit in fits.items())
