"""Every moment of the size for K=2, in closed form: the area under a random walk that dies at zero.

g_n(w) = Σ_L z^L ⟨s^n⟩, for a cluster of width w in the top row of L, obeys

    (1 - zP) g_n = (-w)^n - Σ_(j<n) C(n,j) (-w)^(n-j) g_j,    g_n(0) = 0,    g_0 = 1/(1-z),

where P averages over the step of w. With y = √(1-z) and ρ = (1-y)/(1+y), g_n = p(w) + q(w) ρ^w, and p and q
are polynomials in w, y and 1/y. Here they are integer arrays [power of w, power of y] over one denominator.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

MAX_ORDER = 40
_EXACT_BINOMIALS = 2048


def moment_fraction(height: int, order: int) -> Fraction:
    """⟨s^n⟩ given that the driven site topples."""
    plain, binomial = _parts(height, order)
    return plain + binomial * Fraction(math.comb(2 * height + 2, height + 1), 4 ** (height + 1))


def moment(height: int, order: int) -> Fraction:
    """The same to sixteen digits, at a cost that does not grow with the height."""
    if height < _EXACT_BINOMIALS:
        return moment_fraction(height, order)
    plain, binomial = _parts(height, order)
    n = height + 1
    return plain + binomial * Fraction(math.exp(1 / (192 * n**3) - 1 / (8 * n)) / math.sqrt(math.pi * n))


def amplitude(order: int) -> float:
    """The limit of moment / L^((3n-1)/2), from the strongest pole: [z^L] y^-k → L^(k/2 - 1) / Γ(k/2)."""
    k = 3 * order + 1
    return float(_generating_function(order)[k]) / math.gamma(k / 2)


def _parts(height: int, order: int) -> tuple[Fraction, Fraction]:
    """a and b in [z^N] z g_n(1) = a + b C(2N,N)/4^N, where N = L + 1."""
    terms, n = _generating_function(order), height + 1
    plain = binomial = Fraction(0)
    for k, coefficient in terms.items():
        if k % 2:
            # [z^N] y^(-k-2) = [z^N] y^-k · (2N + k)/k, and [z^N] 1/y is the binomial.
            between = range(min(k, 1), max(k, 1), 2)
            ratio = Fraction(math.prod(2 * n + j for j in between), math.prod(between))
            binomial += coefficient * (ratio if k > 0 else 1 / ratio)
        elif k > 0:
            plain += coefficient * math.comb(n + k // 2 - 1, k // 2 - 1)
        else:
            plain += coefficient * (-1) ** n * math.comb(-k // 2, n)
    return plain, binomial


@cache
def _generating_function(order: int) -> dict[int, Fraction]:
    """z g_n(1) = (1 - y²) p(1) + (1 - y)² q(1), as the coefficient of each y^-k."""
    p, q, denominator = _solution(order)
    p, q = p.sum(axis=0), q.sum(axis=0)
    total = p - np.roll(p, 2) + q - 2 * np.roll(q, 1) + np.roll(q, 2)
    return {_zero(order) - i: Fraction(c, denominator) for i, c in enumerate(total) if c}


def _zero(order: int) -> int:
    """The column of y^0. As many lie on either side, enough that np.roll multiplies by y without wrapping."""
    return 3 * order + 4


@cache
def _solution(n: int) -> tuple[np.ndarray, np.ndarray, int]:
    """p, q and their denominator for g_n."""
    zero = _zero(n)
    p, q = np.zeros((2, 2 * n + 1, 2 * zero + 1), object)
    if n == 0:
        p[0, zero - 2] = 1
        return p, q, 1
    lower = [_solution(j) for j in range(n)]
    # The extra factor makes every division below exact.
    denominator = math.lcm(*(d for _, _, d in lower)) * math.factorial(2 * n) * 16**n
    p_source, q_source = np.zeros_like(p), np.zeros_like(q)
    p_source[n, zero] = (-1) ** n * denominator
    for j, (p_j, q_j, d) in enumerate(lower):
        window = np.s_[n - j : n + j + 1, zero - _zero(j) : zero + _zero(j) + 1]
        factor = math.comb(n, j) * (-1) ** (n - j) * (denominator // d)
        p_source[window] -= factor * p_j
        q_source[window] -= factor * q_j

    for degree in range(2 * n, -1, -1):
        # (1 - zP) p = y² p - (1 - y²)/2 · (the even terms of Taylor's series of p(w + 1), from the second).
        even = _taylor(p, degree, 2)
        p[degree] = np.roll(p_source[degree] + (even - np.roll(even, 2)) // 2, -2)
    for degree in range(2 * n - 1, -1, -1):
        # (1 - zP) q ρ^w = ρ^w [y (odd terms) - (1 + y²)/2 · (even terms)], and the first odd term is q'.
        even = _taylor(q, degree, 2)
        odd = np.roll(q_source[degree] + (even + np.roll(even, 2)) // 2, -1)
        q[degree + 1] = (odd - _taylor(q, degree, 3)) // (degree + 1)
    q[0] = -p[0]
    common = math.gcd(denominator, *p.flat, *q.flat)
    return p // common, q // common, denominator // common


def _taylor(f: np.ndarray, degree: int, first: int) -> np.ndarray:
    """The coefficient of w^degree in the sum of f^(j)(w)/j! over j = first, first + 2, ..."""
    terms = (math.comb(d, degree) * f[d] for d in range(degree + first, len(f), 2))
    return sum(terms, np.zeros_like(f[0]))
