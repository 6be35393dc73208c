"""Builds the kernel. Everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup


def files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path("cython_ext").glob(pattern))


kernel = Extension(
    "dasp._kernel",
    sources=files("*.pyx") + files("*.c"),
    depends=files("*.h") + files("*.pxi"),
    include_dirs=["cython_ext"],
    # No -march: the instruction set is chosen at run time. No fused multiply-add: all paths round alike.
    extra_compile_args=["-O3", "-ffp-contract=off", "-fvisibility=hidden"],
)
setup(ext_modules=cythonize([kernel], build_dir="build/cython"))
