"""The directed Abelian sandpile with K downward neighbours."""

import importlib
from typing import TYPE_CHECKING

from . import kernels
from .errors import InputError, VerificationError
from .lattice import Lattice
from .parameters import Parameters
from .results import Run
from .rule import Rule

if TYPE_CHECKING:
    from . import analysis, exact
    from .run import simulate
    from .runfile import load

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Lattice",
    "Parameters",
    "Rule",
    "Run",
    "VerificationError",
    "analysis",
    "exact",
    "kernels",
    "load",
    "simulate",
]


def __getattr__(name: str) -> object:
    """Import scipy and h5py only for those who need them: 512 ranks start from one shared disk."""
    if name in ("analysis", "exact"):
        return importlib.import_module(f".{name}", __name__)
    if module := {"load": ".runfile", "simulate": ".run"}.get(name):
        return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
