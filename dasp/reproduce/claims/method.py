"""The paper's claims about its simulations: the transient, and the size of the errors."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis import bracket
from ...analysis.output.report import symbols
from ...run.display import count_text
from .. import paper
from ..evidence import Evidence
from ..verdict import Judgement, Verdict, above, equal, within


def judge(evidence: Evidence) -> Iterator[Verdict]:
    yield from _transient(evidence)
    yield from _errors(evidence)
    long = evidence.long
    yield Verdict(
        "merging",
        "Merging the chunks of one long replica gives its error",
        equal(math.log(long.factor), long.factor_error / long.factor, 0, math.log(1.1)),
        f"with {long.chunks} chunks at K=3, L={long.height}, the true error of ⟨s²⟩ is "
        f"{bracket(long.factor, long.factor_error)} times the merged one; "
        "the paper's replicas were longer",
    )


def _transient(evidence: Evidence) -> Iterator[Verdict]:
    early = evidence.stage("empty", paper.FIRST_SETTLED)
    yield Verdict(
        "transient-first",
        f"From an empty lattice, ⟨s⟩ has settled after {count_text(early.warm_up)} drives",
        within(early.first, early.first_error, 1, 0.01, early.replicas),
        f"⟨s⟩ is then {bracket(early.first, early.first_error)} of its exact value, and is to be within 1%",
    )
    late = evidence.stage("empty", paper.SECOND_DRIFTING)
    yield Verdict(
        "transient-second",
        f"From an empty lattice, ⟨s²⟩ has not settled after {count_text(late.warm_up)} drives",
        above(abs(late.second - 1), late.second_error, 0, late.replicas)
        # Settled, if even an offset of half a per cent is ruled out.
        & (
            Judgement.REFUTED if abs(late.second - 1) + 3 * late.second_error < 0.005 else Judgement.CONFIRMED
        ),
        f"⟨s²⟩ is then {bracket(late.second, late.second_error)} of its exact value",
    )
    last = max((stage for stage in evidence.transient if stage.init == "empty"), key=lambda s: s.warm_up)
    yield Verdict(
        "transient-ends",
        "After the transient, an empty start gives the moments of a random one",
        equal(last.second, last.second_error, 1, 0.05, last.replicas),
        f"after {count_text(last.warm_up)} drives, ⟨s²⟩ is {bracket(last.second, last.second_error)} of its "
        "exact value",
    )
    random = [stage for stage in evidence.transient if stage.init == "random"]
    values = [(s.first, s.first_error) for s in random] + [(s.second, s.second_error) for s in random]
    mean, error = np.array(values).T
    yield Verdict(
        "random-start",
        "A random lattice needs no warm-up",
        equal(mean, error, 1, 0.05, random[0].replicas),
        "⟨s²⟩ over its exact value: "
        + "; ".join(
            f"{bracket(s.second, s.second_error)} after {count_text(s.warm_up)} drives" for s in random
        ),
    )


def _errors(evidence: Evidence) -> Iterator[Verdict]:
    model = evidence.of(3).raw
    moments = model.moments
    relative = moments.error / moments.mean
    ends = np.searchsorted(moments.heights, [paper.LEAST_HEIGHT, paper.HEIGHT])
    noise = np.sqrt(moments.mean[ends, 3]) / moments.mean[ends, 1]
    span = math.log(paper.HEIGHT / paper.LEAST_HEIGHT)
    exponent = math.log(noise[1] / noise[0]) / span
    error = float((relative[ends, 3] / 2 + relative[ends, 1]).sum()) / span  # whatever their correlations
    yield Verdict(
        "error-growth",
        "The relative error of independent samples goes as L^(D(1−τ)/2) = L^(−1/4)",
        within(exponent, error, paper.ERROR_EXPONENT, 0.1),
        f"for K=3, √⟨s⁴⟩ / ⟨s²⟩ has the exponent {bracket(exponent, error)}; D(τ−1)/2 would be +1/4",
    )
    assert model.drives and model.replicas
    for order, claimed in paper.RELATIVE_ERRORS.items():
        ours = relative[-1, order - 1] * math.sqrt(model.drives / paper.ERROR_DRIVES)
        doubt = 1 / math.sqrt(2 * (model.replicas - 1)) if moments.reliable[-1, order - 1] else math.nan
        yield Verdict(
            f"error-of-order-{order}",
            f"{count_text(paper.ERROR_DRIVES)} drives give {symbols(f'<s^{order}>')} to {100 * claimed:g}% "
            f"at K=3, L={paper.HEIGHT}",
            within(math.log(ours), doubt, math.log(claimed), math.log(2)),
            f"our replicas, scaled to those drives, give {100 * ours:.2g}%, which is to be within a factor 2",
        )
