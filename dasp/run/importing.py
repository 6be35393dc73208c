"""Imports that spare a cluster's shared disk: two calls for a module, where Python makes six or more.

Python looks at each folder of its path again for every import, in case it has changed. Here each is listed
once. Whatever is not a plain module or package in a plain folder is left to Python.
"""

import functools
import importlib.util
import os
import sys
from collections.abc import Sequence
from importlib import machinery
from types import ModuleType


def spare_the_disk() -> None:
    if Lister not in sys.meta_path and machinery.PathFinder in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(machinery.PathFinder), Lister)


class Lister:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> machinery.ModuleSpec | None:
        tail = name.rpartition(".")[2]
        for folder in sys.path if path is None else path:
            names = _listing(folder := os.path.abspath(folder))  # noqa: PTH100
            if names is None or f"{tail}.pyc" in names:
                return None
            if tail in names:
                is_package = "__init__.py" in (_listing(f"{folder}/{tail}") or ())
                return _spec(name, f"{folder}/{tail}/__init__.py") if is_package else None
            for suffix in (*machinery.EXTENSION_SUFFIXES, ".py"):
                if tail + suffix in names:
                    return _spec(name, f"{folder}/{tail}{suffix}")
        return None


def _spec(name: str, file: str) -> machinery.ModuleSpec | None:
    loader = _Loader(name, file) if file.endswith(".py") else machinery.ExtensionFileLoader(name, file)
    return importlib.util.spec_from_file_location(name, file, loader=loader)


@functools.cache
def _listing(folder: str) -> frozenset[str] | None:
    try:
        return frozenset(os.listdir(folder))  # noqa: PTH208
    except FileNotFoundError:
        return frozenset()
    except OSError:
        return None


class _Loader(machinery.SourceFileLoader):
    def get_data(self, path: str) -> bytes:
        """Without the two calls in which `open` asks for the file's status."""
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return b"".join(iter(lambda: os.read(descriptor, 1 << 16), b""))
        finally:
            os.close(descriptor)
