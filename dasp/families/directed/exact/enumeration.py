"""The whole size distribution of a small pile, in fractions.

Heights are independent and uniform, so a site that receives g grains topples with probability g/K, whatever
its neighbours do. Each pattern of topplings is carried down with a polynomial that counts the size so far.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache, lru_cache

from ..rule import Rule, RuleLike
from .arguments import whole
from .patterns import distributions

_PATTERNS = 1 << 16
_MAX_COMPACT_HEIGHT = 64


def max_height(rule: Rule, patterns: int = _PATTERNS) -> int:
    """The greatest height at which the sweep holds no more than so many patterns."""
    if not rule.in_papers_family:
        return len(distributions(rule))
    if len(rule) == 2:
        return _MAX_COMPACT_HEIGHT
    # The bottom row needs no patterns, and the one above has 1 + (L - 2)(m - 1) sites.
    return 2 + (patterns.bit_length() - 2) // (len(rule) - 1)


def size_distribution(rule: RuleLike, height: int) -> dict[int, Fraction]:
    """P(s) per drive, for every size s that can occur, 0 included."""
    rule = Rule.of(rule)
    return dict(_distribution(rule, checked_height(rule, height)))


def checked_height(rule: Rule, height: int) -> int:
    return whole(height, "the height L", 1, max_height(rule), f"for the size distribution of {rule.label}")


def moment(rule: Rule, height: int, order: int) -> Fraction:
    return sum((p * size**order for size, p in _distribution(rule, height).items()), Fraction(0))


def flux_squared(rule: Rule, rows: int) -> list[Fraction]:
    """⟨Φ²(t)⟩ for t < rows. The flux is a martingale, so ⟨s²⟩ = (1/K) Σ_(t<L) (2(L-t) - 1) ⟨Φ²(t)⟩."""
    squares: list[Fraction] = []
    for L in range(1, rows + 1):
        above = sum((2 * (L - t) - 1) * square for t, square in enumerate(squares))
        squares.append(rule.K * moment(rule, L, 2) - above)
    return squares


@lru_cache(maxsize=_MAX_COMPACT_HEIGHT)
def _distribution(rule: Rule, height: int) -> dict[int, Fraction]:
    if not rule.in_papers_family:
        return distributions(rule)[height - 1]
    K, reach = rule.K, len(rule) - 1
    # Only the two edges of a compact cluster are left to chance.
    draws = [2 if reach == 1 else 1 + t * reach for t in range(1, height)]
    total = K ** sum(draws)
    # A polynomial in the size is one integer, with `bits` bits for each coefficient.
    bits = total.bit_length()
    patterns = {1: 1 << bits}
    for t, sites in enumerate(draws, 1):
        if reach == 1:
            patterns = _compact_row(rule, patterns, bits)
        else:
            patterns = _row(rule, patterns, sites, bits, last=t == height - 1)
    packed, mask = sum(patterns.values()), (1 << bits) - 1
    counts = ((size, packed >> size * bits & mask) for size in range(packed.bit_length() // bits + 1))
    return {0: Fraction(K - 1, K)} | {size: Fraction(count, total * K) for size, count in counts if count}


def _compact_row(rule: Rule, widths: dict[int, int], bits: int) -> dict[int, int]:
    left, right = rule.weights
    below = defaultdict(int, {0: widths.get(0, 0) * rule.K**2})
    for width, sizes in widths.items():
        if width:
            for step, ways in (-1, left * right), (0, left**2 + right**2), (1, left * right):
                below[width + step] += ways * sizes << bits * (width + step)
    return below


def _row(rule: Rule, patterns: dict[int, int], sites: int, bits: int, last: bool) -> dict[int, int]:
    """Replace the row above by this one, a site at a time from the right: bit x feeds bits x and up."""
    K, m = rule.K, len(rule)

    @cache
    def grains(above: int) -> int:
        return sum(w for j, w in enumerate(rule.weights) if above >> m - 1 - j & 1)

    for x in reversed(range(sites)):
        swept: dict[int, int] = defaultdict(int)
        for pattern, sizes in patterns.items():
            received = grains((pattern & (2 << x) - 1) << m - 1 >> x)
            quiet = pattern & ~(1 << x)
            if received < K:
                swept[quiet] += (K - received) * sizes
            if received:
                swept[quiet if last else quiet | 1 << x] += received * sizes << bits
        patterns = swept
    shifted: dict[int, int] = defaultdict(int)
    for pattern, sizes in patterns.items():
        shifted[pattern // (pattern & -pattern or 1)] += sizes  # where a pattern lies does not matter
    return shifted
