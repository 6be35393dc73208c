"""What a run gets where the user does not choose. benchmarks/balance.py measures the balance behind it."""

import math

from .rule import Rule

DEFAULT_K = 3
DEFAULT_HEIGHT = 16384
PAPER_CHUNK_SIZE = 1_000_000


def safe_width(rule: Rule, height: int) -> int:
    """Of the avalanches that reach row L, a share of about exp(-M² / (4 σ² L)) is wider than M."""
    return 64 * math.ceil(14 * math.sqrt(rule.variance * height) / 64)


def default_width(rule: Rule, height: int) -> int:
    """Rows that fit the processor's cache, unless avalanches could wrap round them.

    Independent drives have this width too, and lose their flag with any other. Their files rely on that.
    """
    return max(32768, 4096 * math.ceil(safe_width(rule, height) / 4096))


def default_chunk_size(rule: Rule, height: int) -> int:
    """The drives of a replica. Short replicas give a fit many samples, and this is about the least that pays.

    Each row has a fixed cost, and each drive costs √L. On one lattice, drives that cross the same sites are
    correlated too, so the best number grows as L^(1/4): it doubles with four octaves of L.
    """
    at_16384 = 2 if rule.K == 2 else 4 if rule.K <= 4 else 8
    doublings = (height.bit_length() - 13) // 4
    return int(default_width(rule, height) * at_16384 * 2.0**doublings)


def direct_chunk_size(height: int) -> int:
    """About a second of work, unless that leaves a replica too few avalanches that reach the bottom."""
    return 2 ** min(max(30 - (height - 1).bit_length(), 15), 20)
