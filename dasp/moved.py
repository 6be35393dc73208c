"""Released module paths that have moved. Each still imports, as the very same module, and so pickles load."""

import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each folder, and the modules in it that were released one level up.
_FOLDERS = {
    "dasp.model": "parameters rule tally",
    "dasp.engine": "batch kernels lattice replica streams verify",
    "dasp.storage": "hdf5 results runfile",
    "dasp.analysis.reading": "csv_numbers moment_csv samples",
    "dasp.analysis.errors": "estimates merging pooling",
    "dasp.analysis.fitting": "fits jackknife joint replica_fit scaling",
    "dasp.analysis.output": "export figures notation page report tables",
}
ALIASES = {
    f"{folder.rpartition('.')[0]}.{name}": f"{folder}.{name}"
    for folder, names in _FOLDERS.items()
    for name in names.split()
} | {"dasp.reproduce.bias": "dasp.analysis.fitting.bias"}


def home(name: str) -> str | None:
    """Where this module is now, if it or its package has moved."""
    for old, new in ALIASES.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


def attribute(package: str, name: str) -> ModuleType:
    """The last resort of a package's `__getattr__`."""
    if f"{package}.{name}" not in ALIASES:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


class Finder:
    """For the head of `sys.meta_path`: further back, a moved package's modules would be loaded twice."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = home(name) if name.startswith("dasp.") else None
        if new is None or importlib.util.find_spec(new) is None:
            return None
        return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """An import gives whatever is in `sys.modules` after this."""
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
