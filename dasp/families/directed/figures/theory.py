"""The exact mean squared flux, and how slowly its exponent settles."""

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

from dasp.analysis.measured import Floats
from dasp.analysis.output.figures import marks
from dasp.analysis.output.figures.style import BLUE, VERMILION, panels, styled
from dasp.core.exceptions import InputError

from ..exact.flux import effective_exponent, flux_squared
from ..exact.theory import theory_of
from ..rule import Rule, RuleLike


def power_law(flux: Floats) -> tuple[float, float]:
    """a and α of the unweighted least-squares a·t^α through values at t = 1, 2, ..."""
    t = np.arange(1.0, len(flux) + 1)
    guess = np.log(flux[-1] / flux[0]) / np.log(t[-1])
    (a, alpha), _ = curve_fit(lambda t, a, alpha: a * t**alpha, t, flux, p0=(flux[0], guess))
    return float(a), float(alpha)


@styled()
def flux_exponent(rule: RuleLike = 3, rows: int = 500) -> Figure:
    """The paper's Fig. 3: ⟨Φ²(t)⟩ for t = 1..rows, a least-squares power law, and the effective exponent."""
    rule = Rule.of(rule)
    if rows < 3:
        raise InputError(f"the figure needs 3 rows or more; got {rows}")
    flux, effective = flux_squared(rule, rows + 1)[1:], effective_exponent(rule, rows + 1)[1:]
    t = np.arange(1.0, rows + 1)
    a, alpha = power_law(flux)
    theory = theory_of(rule)
    limit = theory.D - theory.mu_1

    figure, (axes,) = panels(1, height=2.9)
    axes.plot(t, flux, color=BLUE, linewidth=1.4, label=f"exact, {marks.name(rule.label)}")
    label = rf"$a\,t^\alpha$, $a={a:.2f}$, $\alpha={alpha:.2f}$"
    axes.plot(t, a * t**alpha, color=VERMILION, linestyle="-.", label=label)
    axes.set(
        xlabel="row $t$", ylabel=r"$\langle \Phi^2(t) \rangle$", xlim=(0, rows), ylim=(0, 1.1 * flux[-1])
    )
    axes.legend(loc="upper left")

    inset = axes.inset_axes((0.53, 0.15, 0.43, 0.38))
    inset.plot(t, effective, color=BLUE)
    inset.axhline(limit, color=VERMILION, linestyle="-.")
    # The first few rows lie far below the limit, and would hide the slow approach to it.
    settled = np.append(effective[min(rows // 50, 10) :], limit)
    margin = 0.15 * np.ptp(settled)
    inset.set(xlim=(0, rows), ylim=(settled.min() - margin, settled.max() + margin))
    inset.set_xlabel("$t$", labelpad=0)
    inset.set_ylabel(r"$\alpha_t$", labelpad=2)
    inset.tick_params(labelsize=8, length=2.5)
    inset.locator_params("y", nbins=4)
    inset.locator_params("x", nbins=4 if rows < 10_000 else 3, prune="upper")
    return figure
