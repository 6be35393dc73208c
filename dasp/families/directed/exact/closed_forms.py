"""The paper's generating functions for K=3, for real or complex z with |z| < 1.

The paper prints H and K̃ too large by a factor √3; both must be 1 at z = 0.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dasp.core.exceptions import InputError


def H(z: ArrayLike) -> Any:
    """Σ_t G2(0,t) z^t = √3 / √((1-z)(3+z))."""
    return _h(_in_disc(z))


def K_tilde(z: ArrayLike) -> Any:
    """Σ_t K(t) z^t = (H(√z) + H(-√z)) / 2."""
    z = _in_disc(z)
    root = np.sqrt(z.astype(complex))
    # 1 - √z = (1 - z)/(1 + √z) keeps its digits as z → 1.
    value = (np.sqrt(3 * (1 + root) / ((1 - z) * (3 + root))) + _h(-root)) / 2
    return value if np.iscomplexobj(z) else value.real


def F_tilde(z: ArrayLike) -> Any:
    """Σ_t F(t) z^t = 1 / ((1-z) K̃(z))."""
    z = _in_disc(z)
    return 1 / ((1 - z) * K_tilde(z))


def _h(z: np.ndarray) -> Any:
    return np.sqrt(3 / ((1 - z) * (3 + z)))


def _in_disc(z: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(z, complex if np.iscomplexobj(z) else float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("z must be a number, or an array of them") from None
    if not (inside := abs(values) < 1).all():
        raise InputError(f"the generating functions need |z| < 1; got {values[~inside].flat[0]}")
    return values
