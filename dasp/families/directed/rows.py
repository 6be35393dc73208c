"""What the rows of a directed pile show: the flux, and the survival, which is the tail of the duration."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dasp.analysis.assembly import without_moments
from dasp.analysis.ensemble import Ensemble
from dasp.analysis.errors.pooling import Piece, Pool, stack
from dasp.analysis.linked import Linked
from dasp.analysis.measured import SUSPICIOUS_DEVIATION, Estimates, Floats, Flux, Integers
from dasp.analysis.notation import MISSING, Table, brackets_are, exponent, fraction, number
from dasp.analysis.results import BestFit, Duration, ModelData
from dasp.analysis.samples import Samples, normal_deviation, ratio
from dasp.core.observable import Observable
from dasp.core.parameters import measured_depths
from dasp.core.sums import OCTAVES, Arrays
from dasp.core.theory import Theory

_SUMS = ("replica_survival", "replica_flux", "replica_flux_squared")
LEAST_WANDER = 10_000  # with less variance in all, a few squares decide the test, and it is too skewed


def wander_faults(one: Ensemble) -> Iterator[str]:
    """The hedge takes a squared change of the flux, less its variance, for luck. So its mean must be 0."""
    if (wander := one.sums.get("replica_wander")) is None or wander[:, 1].sum() < LEAST_WANDER:
        return
    squares, variances = wander[wander[:, 1] > 0].T
    found = Samples(variances[:, None], squares[:, None, None])
    excess = found.mean[0, 0] - 1
    deviation = abs(normal_deviation(ratio(excess, found.error[0, 0], 0), found.count[0]))
    if deviation > SUSPICIOUS_DEVIATION:
        yield (
            f"THE FLUX DOES NOT WANDER AS IT MUST in {one.name}: its changes have {1 + excess:.5f} times the "
            f"variance of independent sites, which is {deviation:.1f} standard deviations from 1. The "
            "simulation or the file is faulty, and NO RESULT HERE CAN BE TRUSTED. Repeat the run with "
            "--kernel portable and on another machine, and report it"
        )


def pooled_rows(pool: Pool) -> tuple[Integers, Samples]:
    """The depths; and survivors, ΣΦ and ΣΦ² at each, out of the drives that toppled anything."""
    pieces, taken = [], set()
    for one in (part.of for part in pool.parts):
        depths = np.array(measured_depths(one.heights[-1]))
        # Row t is the last or an inner row of the first pile that is taller than t.
        clean = one.spoilt[np.searchsorted(one.heights, depths + 1)] == 0
        used = np.array([(one.stream, depth) not in taken for depth in depths]) & (clean | pool.keep_wrapped)
        taken |= {(one.stream, depth) for depth in depths[used]}
        sums = np.stack([one.sums[key] for key in _SUMS if key in one.sums], axis=-1)
        pieces.append(Piece(one.stream, depths[used].tolist(), sums[:, 0, 0], sums[:, used]))
    every = np.array(sorted({depth for _, depth in taken}), dtype=np.int64)
    return every, stack(pieces, every, pieces[0].sums.shape[-1] if pieces else 1)


def flux_estimates(theory: Theory, depths: Integers, samples: Samples) -> Flux:
    """From survivors, ΣΦ and ΣΦ². Records have only the first."""
    survival, squared = np.full((2, len(depths)), np.nan)
    for known, by_row in ((survival, theory.survival), (squared, theory.flux_squared)):
        values = by_row(int(depths[-1]) + 1)
        known[depths < len(values)] = values[depths[depths < len(values)]]
    conserved = np.full(len(depths), 1.0 if theory.mean_size > 0 else np.nan)
    mean, error = np.full((2, 3, len(depths)), np.nan)
    measured = samples.sums.shape[-1]
    mean[:measured], error[:measured] = samples.mean.T, samples.error.T
    return Flux(
        depths,
        survival=Estimates(mean[0], error[0], survival),
        mean=Estimates(mean[1], error[1], conserved),
        squared=Estimates(mean[2], error[2], squared),
    )


def by_duration(sums: Arrays, height: int) -> Floats | None:
    """As `Ensemble` has it. Those that end between the depths 2^k - 1 and 2^(k+1) - 1 are octave k."""
    if "replica_ended" not in sums:
        return None
    whole, found = height.bit_length() - 1, np.zeros((len(sums["replica_ended"]), 1, OCTAVES, 2))
    found[:, 0, :whole, 0] = -np.diff(sums["replica_survival"][:, : whole + 1])
    found[:, 0, :whole, 1] = sums["replica_ended"][:, 1 : whole + 1]
    return found


def _durations(one: Ensemble) -> Integers:
    """[height, bin]: drives of duration 0, and then by octave. A pile cuts off all that reach its bottom."""
    survival = one.sums["replica_survival"].sum(axis=0)
    reached = np.zeros((len(one.heights), OCTAVES + 2), np.int64)
    for row, height in zip(reached, one.heights, strict=True):
        row[: 1 + height.bit_length()] = one.drives, *survival[: height.bit_length()]
    return -np.diff(reached)


def as_observable(
    model: Any, pool: Pool, duration: Duration, tail: Linked | None, observable: Observable
) -> Any:
    """The duration's model. An avalanche crosses one row a step, so z is 1 and ⟨T⟩ ~ L^(1 - exponent)."""
    best = BestFit("best", failure=duration.failure)
    if tail:
        best = replace(
            best, D=1.0, D_error=0.0, statistical_error=0.0, systematic_error=0.0, q=duration.q,
            mu_1=1 - duration.exponent, mu_1_error=duration.error, reliable=duration.reliable,
            heights=tuple(depth + 1 for depth in duration.depths),
            method="the tail of P(T), with z = 1 as in every directed pile", linked=(Linked(1.0, 0.0), tail),
        )  # fmt: skip
    edges, counts = np.append(0, 1 << np.arange(OCTAVES + 1)), pool.by_height(_durations, OCTAVES + 1)
    sizes = replace(model.sizes, edges=edges, counts=counts)
    return without_moments(model, observable, best, Theory(D=1.0, mu_1=1 - duration.exact), sizes)


def duration_table(model: ModelData, sigmas: float) -> Table:
    title, header = "Duration exponent", ("exponent", "exact", "t", "total", "statistical", "systematic")
    if not (duration := model.duration):
        return Table(title, header, ())
    exact = MISSING if np.isnan(duration.exact) else fraction(duration.exact)
    if duration.failure:
        return Table(title, header[:2], ((MISSING, exact),), (f"No fit: {duration.failure}.",))
    row = (
        exponent(duration.exponent, duration.error, duration.reliable, sigmas),
        exact,
        f"{duration.depths[0]}-{duration.depths[-1]}",
        *(
            number(error, "#.2g")
            for error in (duration.error, duration.statistical_error, duration.systematic_error)
        ),
    )
    notes = [
        "P(duration > t) falls as this power of 1/t. It is alpha - 1, and z is 1.",
        f"{brackets_are(sigmas)} The three errors are one.",
    ]
    if duration.doubt:
        notes.append(f"? marks an unreliable error: {duration.doubt}.")
    return Table(title, header, (row,), tuple(notes))
