"""The kernel's paths: one for each instruction set. All give the same numbers."""

from .. import _kernel
from .exceptions import InputError


def available() -> tuple[str, ...]:
    """The paths that this processor can run, fastest first."""
    return _kernel.paths()


def choose(name: str | None = None) -> str:
    """The path of that name, or the fastest for None and "auto"."""
    usable = available()
    if name is None or name == "auto":
        return usable[0]
    if name not in usable:
        raise InputError(f"this processor has no kernel {name!r}; choose auto or one of: {', '.join(usable)}")
    return name
