"""What Dhar et al. (arXiv:1511.06088) print, slips included. Nothing here is a result of ours."""

from dataclasses import dataclass

CITATION = (
    "D. Dhar, G. Pruessner, P. Expert, K. Christensen and N. Zachariou, "
    "Directed Abelian sandpile with multiple downward neighbors, arXiv:1511.06088"
)
D = 1.5
LEAST_HEIGHT, HEIGHT = 512, 16384


@dataclass(frozen=True)
class Entry:
    """One fit of Table I. Each margin is a bracket, which is three standard deviations."""

    D: float
    D_margin: float
    tau: float
    tau_margin: float


TABLE = {
    (2, "plain"): Entry(1.4999, 0.0011, 1.3333, 0.0005),
    (3, "plain"): Entry(1.5141, 0.0038, 1.3342, 0.0017),
    (3, "corrected"): Entry(1.5020, 0.0020, 1.3395, 0.0009),
    (4, "plain"): Entry(1.5244, 0.0078, 1.3440, 0.0034),
    (4, "corrected"): Entry(1.4994, 0.0035, 1.3331, 0.0023),
}

# Fig. 3: a and α of a t^α through ⟨Φ²(t)⟩ for K=3.
FLUX_ROWS, FLUX_FIT = 500, (1.58, 0.52)
# The numerator of H(z) for K=3.
H_NUMERATOR = 3.0
# The relative error of independent samples is printed as L^(D(1-τ)/2).
ERROR_EXPONENT = -0.25
# The relative errors of two moments, by order, for K=3 at L=16384.
ERROR_DRIVES, RELATIVE_ERRORS = 3.8e8, {2: 0.00016, 8: 0.014}

# From an empty lattice: the drives after which ⟨s⟩ has settled, and after which ⟨s²⟩ has not.
TRANSIENT_K, TRANSIENT_HEIGHT, TRANSIENT_WIDTH = 4, 512, 3072
FIRST_SETTLED, SECOND_DRIFTING = 20_000_000, 50_000_000_000
