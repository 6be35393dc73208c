"""Released modules and names that have moved. Each still imports from its old place, and so pickles load."""

import importlib.util
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_DIRECTED = "dasp.families.directed"
_READING = "dasp.analysis.reading"
# An old folder, a new one, and the modules that went from the one to the other. They may have moved again.
_MOVES = (
    ("dasp", "dasp.model", "parameters rule tally"),
    ("dasp", "dasp.engine", "batch kernels lattice replica streams verify"),
    ("dasp", "dasp.storage", "hdf5 results runfile"),
    ("dasp.storage", "dasp.storage", "card=runfile results=runfile"),
    ("dasp", "dasp.core", "errors=exceptions printing"),
    ("dasp.exact", f"{_DIRECTED}.exact", "area arguments closed_forms compact contour enumeration flux"),
    ("dasp.exact", f"{_DIRECTED}.exact", "limits meetings pairs paths patterns propagator"),
    ("dasp.exact", f"{_DIRECTED}.exact", "rational series sizes steps theory third triples wavenumbers"),
    ("dasp.model", "dasp.core", "parameters tally=sums"),
    ("dasp.model", _DIRECTED, "defaults offsets rule"),
    ("dasp.engine", "dasp.core", "interface=engine kernels streams"),
    ("dasp.engine", _DIRECTED, "choice=family records"),
    ("dasp.engine", f"{_DIRECTED}.engine", "batch direct_engine hedge lattice lattice_engine replica"),
    ("dasp.engine", f"{_DIRECTED}.engine", "sampler verify wander"),
    ("dasp.analysis", "dasp.analysis.reading", "csv_numbers moment_csv"),
    ("dasp.analysis", "dasp.analysis.errors", "estimates merging pooling"),
    ("dasp.analysis", "dasp.analysis.fitting", "fits jackknife joint replica_fit scaling"),
    ("dasp.analysis", "dasp.analysis.output", "export figures page report tables"),
    ("dasp.analysis", "dasp.analysis", "foreign=experiments sampled=experiments"),
    ("dasp.analysis.reading", _DIRECTED, "record_sums"),
    ("dasp.analysis.reading", "dasp.analysis", "samples"),
    (_READING, f"{_READING}.text", "cells headers layout naming rows size_blocks=blocks"),
    (_READING, f"{_READING}.arrays", "objects"),
    (_READING, f"{_READING}.tables", "moment_csv moment_rows table_plan"),
    (_READING, f"{_READING}.lists", "list_plan record_csv size_lists size_sums"),
    ("dasp.analysis.output", "dasp.analysis", "notation"),
    ("dasp.analysis.output.figures", f"{_DIRECTED}.figures", "lattice specimens theory traced"),
    ("dasp.analysis.fitting", _DIRECTED, "duration"),
    ("dasp.reproduce", "dasp.analysis.fitting", "bias"),
    ("dasp.reproduce.claims", "dasp.reproduce.claims", "model=piles"),
)
ALIASES = {
    f"{old}.{name.partition('=')[0]}": f"{new}.{name.rpartition('=')[2]}"
    for old, new, names in _MOVES
    for name in names.split()
}
_EMPTIED = ("dasp.model", "dasp.engine")
# A module that was split, and those that have the rest of its names.
_SPLIT = {
    "dasp.analysis.model": ("dasp.analysis.results", "dasp.analysis.measured"),
    "dasp.analysis.output.figures": (f"{_DIRECTED}.figures",),
    "dasp.run.world": ("dasp.run.connecting",),
    "dasp.run.worker": ("dasp.run.alone",),
    f"{_DIRECTED}.records": ("dasp.core.records",),
    f"{_DIRECTED}.exact.theory": ("dasp.core.theory",),
}


def home(name: str) -> str | None:
    """Where this module is now, if it or its package has moved."""
    for old, new in ALIASES.items():
        if f"{name}.".startswith(f"{old}."):
            return home(moved := new + name.removeprefix(old)) or moved
    return None


def attribute(module: str, name: str) -> Any:
    """The last resort of a module's `__getattr__`."""
    if (whole := f"{module}.{name}") in (*ALIASES, *_EMPTIED):
        return importlib.import_module(whole)
    for other in () if name.startswith("__") else _SPLIT.get(module, ()):
        if name in (names := vars(importlib.import_module(other))):
            return names[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class Finder:
    """For the head of `sys.meta_path`: further back, a moved package's modules would be loaded twice."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _EMPTIED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        new = home(name) if name.startswith("dasp.") else None
        if new is None or importlib.util.find_spec(new) is None:
            return None
        return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """An import gives whatever is in `sys.modules` after this."""
        assert module.__spec__
        if new := module.__spec__.loader_state:
            sys.modules[module.__name__] = importlib.import_module(new)
        else:
            vars(module)["__getattr__"] = partial(attribute, module.__name__)
