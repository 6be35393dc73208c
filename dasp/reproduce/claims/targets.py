"""What we ask of our own results."""

from collections.abc import Iterator

import numpy as np

from ...analysis import MAX_BIAS, POOR_Q, bracket
from .. import paper
from ..evidence import Evidence
from ..plan import RULES
from ..verdict import Judgement, Verdict, above, equal, holds
from .agreement import agreement, columns


def judge(evidence: Evidence) -> Iterator[Verdict]:
    every = list(evidence.scaling.values())
    models = [model for scaling in every for model in (scaling.model, scaling.deep) if model]
    replicas = min(model.replicas or 0 for model in models)
    yield Verdict(
        "exact-moments",
        "⟨s²⟩ and ⟨s³⟩ of every rule, and ⟨s⁴⟩ and ⟨s⁵⟩ of K=2, equal their exact values",
        *agreement([columns(model.moments, slice(1, 5)) for model in models], replicas),
    )
    if checks := [model.hedge_check for model in models if model.hedge_check]:
        yield Verdict(
            "hedge",
            "Raw and hedged moments agree",
            holds(all(check.passed for check in checks)),
            f"the worst differ by {max(abs(check.deviation) for check in checks):.1f} standard deviations",
        )
    wrapped = sum(int(model.moments.wrapped.max()) for model in models)
    yield Verdict(
        "no-wrapping",
        "The cylinders are wide enough",
        holds(not wrapped),
        f"{wrapped} avalanches met themselves round a cylinder",
    )
    joint = {scaling.rule.label: scaling.model.joint for scaling in every}
    made = Judgement.UNDECIDED if any(fit.failure for fit in joint.values()) else Judgement.CONFIRMED
    yield Verdict(
        "joint-goodness",
        f"The joint fits describe the data, with Q ≥ {POOR_Q}",
        made & holds(not any(fit.q < POOR_Q for fit in joint.values())),
        "; ".join(f"{label}: {fit.q:.2g}" for label, fit in joint.items()),
    )
    ratios = {label: fit.bias / fit.D_error for label, fit in joint.items()}
    yield Verdict(
        "joint-bias",
        "The joint fit's bias on the exact moments is under a third of its error",
        made & holds(not any(abs(ratio) >= MAX_BIAS for ratio in ratios.values())),
        "bias over error: " + "; ".join(f"{label}: {ratio:+.3f}" for label, ratio in ratios.items()),
    )
    if precision := evidence.plan.size.precision:
        widths = {rule.label: 3 * joint[rule.label].D_error for rule in RULES}
        limits = ", ".join(np.format_float_positional(limit) for limit in precision)
        yield Verdict(
            "joint-precision",
            f"Three standard deviations of the joint D are at most {limits} for K = 2, 3, 4",
            holds(all(width <= limit for width, limit in zip(widths.values(), precision, strict=True))),
            "; ".join(f"{label}: {width:.7f}" for label, width in widths.items()),
        )
    yield _deep_slopes(evidence)


def _deep_slopes(evidence: Evidence) -> Verdict:
    pairs = {s.rule.K: (s.paper_slope, s.deep_slope) for s in evidence.scaling.values() if s.deep_slope}
    deep = [slope for _, slope in pairs.values()]
    replicas = min(slope.replicas for slope in deep)
    drifting = [pairs[K] for K in (3, 4)]
    return Verdict(
        "deep-slopes",
        f"Past L={paper.HEIGHT} the local slope follows its exact curve towards 3/2",
        equal([s.D for s in deep], [s.error for s in deep], [s.exact for s in deep], np.inf, replicas)
        & above(
            [near.D - far.D for near, far in drifting], [np.hypot(n.error, f.error) for n, f in drifting], 0
        ),
        f"from L={paper.LEAST_HEIGHT} to {paper.HEIGHT}, then on to {deep[0].high}: "
        + "; ".join(
            f"K={K}: {bracket(near.D, near.error, 3)}, then {bracket(far.D, far.error, 3)} "
            f"(exact {far.exact:.4f})"
            for K, (near, far) in pairs.items()
        ),
    )
