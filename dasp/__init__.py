"""The directed Abelian sandpile with K downward neighbours."""

import importlib.util
import pkgutil
from typing import TYPE_CHECKING

# Inside a clone, Python finds these sources before the installed package, which alone has the kernel.
if not importlib.util.find_spec(f"{__name__}._kernel"):
    __path__ = pkgutil.extend_path(__path__, __name__)[1:] or __path__

from .errors import InputError, VerificationError

if TYPE_CHECKING:
    from . import analysis, exact, kernels
    from .lattice import Lattice
    from .parameters import Parameters
    from .results import Run
    from .rule import Rule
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
_HOMES = {
    "Lattice": ".lattice",
    "Parameters": ".parameters",
    "Rule": ".rule",
    "Run": ".results",
    "load": ".runfile",
    "simulate": ".run",
}


def __getattr__(name: str) -> object:
    """Import each part only for those who need it: 512 ranks start from one shared disk."""
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
