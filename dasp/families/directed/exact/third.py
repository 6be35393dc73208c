"""⟨s³⟩ for any rule, row by row in Fourier space.

Summed over translation, the three-site function of a row is B(k1,k2) + B(k2,k3) + B(k3,k1) with k1+k2+k3 = 0.
Each row multiplies B(q,k) by φ(q) φ(k) φ(-q-k), and adds a source f(q) that makes the function equal the
two-site one wherever two sites coincide. docs/theory.md has the derivation.
"""

import numpy as np

from ..rule import Rule
from .arguments import Floats
from .wavenumbers import Wavenumbers


def third_moments(rule: Rule, rows: int) -> Floats:
    """⟨s³⟩ per drive for L = 1..rows."""
    grid = Wavenumbers.down_to(rule, rows)
    weights, zero = grid.weights, grid.zero
    psi, step = 1 - grid.pair_decay(), 1 - grid.triple_decay()
    spread = np.zeros_like(step)  # B(q, k)
    pair, triple, sized = np.zeros((3, len(psi)))  # ⟨η η⟩, ⟨Φ η η⟩ and ⟨S η η⟩, with S the size so far
    s_flux = s2_flux = s3 = 0.0  # ⟨S Φ⟩, ⟨S² Φ⟩ and ⟨S³⟩
    result = np.empty(rows)
    for t in range(rows):
        pair *= psi
        pair += 1 - weights @ pair
        spread *= step
        missing = pair - spread @ weights - 2 * (weights @ spread)
        source = missing - 2 / 3 * (weights @ missing)  # solves f(q) + 2 ∫f = missing(q)
        spread += source[:, None]
        triple = psi * triple + (source + source[::-1] + source[zero]).real
        s_flux += pair[zero]
        sized = psi * sized + triple
        sized += s_flux - weights @ sized
        flux3 = triple[zero]
        earlier = sized[zero] - flux3  # ⟨S(t-1) Φ²(t)⟩
        s3 += 3 * s2_flux + 3 * earlier + flux3
        s2_flux += 2 * earlier + flux3
        result[t] = s3
    return result / rule.K
