"""The exponents of avalanches: in sandpiles, in a rule of one's own, and in other codes' data."""

import importlib.util
import sys
from typing import TYPE_CHECKING

# Inside a clone, Python finds these sources before the installed package, which alone has the kernel.
if not importlib.util.find_spec(f"{__name__}._kernel"):
    import pkgutil

    __path__ = pkgutil.extend_path(__path__, __name__)[1:] or __path__

from . import moved
from .core.exceptions import InputError, RuleError, VerificationError, WrapWarning

if TYPE_CHECKING:
    from . import analysis, exact, rules
    from .core import kernels
    from .core.parameters import Parameters
    from .core.records import avalanches, moments
    from .families.directed.engine.lattice import Lattice
    from .families.directed.rule import Rule
    from .families.undirected.pile import Pile
    from .run import simulate
    from .storage.runfile import Run, load

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Lattice",
    "Parameters",
    "Pile",
    "Rule",
    "RuleError",
    "Run",
    "VerificationError",
    "WrapWarning",
    "analysis",
    "avalanches",
    "exact",
    "kernels",
    "load",
    "moments",
    "rules",
    "simulate",
]
_HOMES = {
    "Lattice": ".families.directed.engine.lattice",
    "Parameters": ".core.parameters",
    "Pile": ".families.undirected.pile",
    "Rule": ".families.directed.rule",
    "Run": ".storage.runfile",
    "avalanches": ".core.records",
    "load": ".storage.runfile",
    "moments": ".core.records",
    "simulate": ".run",
}
sys.meta_path.insert(0, moved.Finder())


def __getattr__(name: str) -> object:
    """Import each part only for those who need it: 512 ranks start from one shared disk."""
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    return moved.attribute(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
