"""How well the distributions of different heights fall on one curve, s^τ P(s) against s / L^D."""

import math
from dataclasses import dataclass

import numpy as np

from dasp.core.printing import Card, Shown

from .measured import Floats, Sizes
from .notation import listed, number
from .results import ModelData

MIN_COUNT = 25  # in a bin that is drawn or compared
SPAN, MOST_HEIGHTS = 8, 4  # the heights down to this share of the greatest are compared with it
LEAST_SIZE = 4
D_OFF, TAU_OFF = 0.1, 0.1  # the first is a share of D


@dataclass(frozen=True, repr=False)
class Collapse(Shown):
    """`quality` is the root mean square gap between the curves, as a share of their height; less is
    better."""

    D: float = np.nan
    tau: float = np.nan
    quality: float = np.nan
    noise: float = np.nan  # the gap that the errors alone would give
    with_D_off: float = np.nan  # the better quality of those with a D that is a tenth greater and less
    with_tau_off: float = np.nan  # likewise, with τ ± 0.1
    heights: tuple[int, ...] = ()

    def _card(self) -> Card:
        names = ("quality", "noise", "with_D_off", "with_tau_off")
        rows = [(name, number(getattr(self, name), ".2g")) for name in names]
        at = f" at {listed(self.heights)}" if self.heights else ""
        title = f"The collapse with D = {number(self.D, '.4g')} and tau = {number(self.tau, '.4g')}{at}"
        return Card(title, rows, ["The quality is the gap between the curves, as a share of their height."])


def collapse(model: ModelData, D: float | None = None, tau: float | None = None) -> Collapse:
    """By default with the exponents of the best fit, or without one, the exact ones."""
    known = model.theory if model.best.failure else model.best
    D, tau, sizes = known.D if D is None else D, known.tau if tau is None else tau, model.sizes
    if sizes is None or len(sizes.heights) < 2 or not (abs(D) < 20 and abs(tau) < 10):
        return Collapse(D, tau)
    wanted = np.geomspace(sizes.heights[-1] / SPAN, sizes.heights[-1], MOST_HEIGHTS)
    rows = np.unique(
        [*np.searchsorted(sizes.heights[:-2], wanted[:-1] - 0.5), len(sizes.heights) - 1]
    ).tolist()

    def better(*exponents: tuple[float, float]) -> float:
        return float(np.fmin.reduce([_gaps(sizes, rows, *pair)[0] for pair in exponents]))

    with_D_off = better((D * (1 - D_OFF), tau), (D * (1 + D_OFF), tau))
    with_tau_off = better((D, tau - TAU_OFF), (D, tau + TAU_OFF))
    heights = tuple(sizes.heights[rows].tolist())
    return Collapse(D, tau, *_gaps(sizes, rows, D, tau), with_D_off, with_tau_off, heights)


def scaled(sizes: Sizes, row: int, D: float, tau: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For the well-filled bins of one height: s, s / L^D, s^τ P(s) and its error."""
    keep = (sizes.counts[row] >= MIN_COUNT) & (sizes.centres > 0)
    s = sizes.centres[keep]
    return (
        s,
        s / sizes.heights[row] ** float(D),
        s**tau * sizes.density[row, keep],
        s**tau * sizes.error[row, keep],
    )


def _gaps(sizes: Sizes, rows: list[int], D: float, tau: float) -> tuple[float, float]:
    """The lattice shows at small s, so of each curve only the upper half in ln s counts."""
    _, top_x, top_y, top_error = scaled(sizes, rows[-1], D, tau)
    if len(top_x) < 2:
        return math.nan, math.nan
    # The curve falls to 0 in one more bin.
    top_x, top_y, top_error = (
        np.append(top_x, top_x[-1] ** 2 / top_x[-2]),
        np.append(top_y, 0),
        np.append(top_error, 0),
    )
    squares = np.zeros(3)
    for s, x, y, error in (scaled(sizes, row, D, tau) for row in rows[:-1]):
        keep = (s >= max(LEAST_SIZE, math.sqrt(s.max(initial=0)))) & (x >= top_x[0])
        there, noise = (np.interp(np.log(x[keep]), np.log(top_x), top) for top in (top_y, top_error))
        squares += np.square([y[keep] - there, np.hypot(error[keep], noise), (y[keep] + there) / 2]).sum(
            axis=1
        )
    gap, noise = np.sqrt(squares[:2] / (squares[2] or np.nan)).tolist()
    return gap, noise
