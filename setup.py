"""Builds the kernel, and lists the packages. Everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup


def files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path("cython_ext").rglob(pattern))


kernel = Extension(
    "dasp._kernel",
    sources=files("*.pyx") + files("*.c"),
    depends=files("*.h") + files("*.pxi"),
    include_dirs=[f"cython_ext/{folder}" for folder in ("common", "directed", "undirected")],
    # No -march: the instruction set is chosen at run time. No fused multiply-add: all paths round alike.
    extra_compile_args=["-O3", "-ffp-contract=off", "-fvisibility=hidden"],
)
packages = [
    *find_packages(include=["dasp*"], exclude=["dasp.analysis*"]),
    *(f"dasp.{name}" for name in find_packages(include=["analysis*"])),
]
setup(packages=packages, ext_modules=cythonize([kernel], build_dir="build/kernel"))
