"""A user's rule as a value: from a file, or from two functions."""

import hashlib
import importlib.util
import inspect
import marshal
import shlex
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.rule import NamedRule, Setting

from .code import Code, fault_in, plain

MAX_SOURCE = 1 << 20


@dataclass(frozen=True)
class OwnRule(NamedRule):
    """Its source and its settings define it. One that comes from a run file or a pickle has no `code`."""

    name: str = field(compare=False)
    source: str = field(default="", repr=False)
    code: Code | None = field(default=None, compare=False, repr=False)

    @property
    def sha256(self) -> str:
        """Of the source as UTF-8, with line feeds for line ends."""
        return hashlib.sha256(self.source.encode()).hexdigest()

    @property
    def flags(self) -> str:
        words = (word for name, value in self.settings for word in ("--set", f"{name}={value}"))
        return shlex.join(["--rule", f"{self.name}.py", *words])

    needed_again = flags  # type: ignore[assignment]

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"sha256": self.sha256}

    def contrast(self, asked: Any) -> str:
        if not isinstance(asked, OwnRule) or asked.source == self.source:
            return super().contrast(asked)
        return (
            f"another source of the rule {self.name}: its SHA-256 began with {self.sha256[:12]}, and has "
            f"changed to {asked.sha256[:12]}"
        )


def own(start: Callable[..., Any], drive: Callable[..., Any], name: str = "own", **settings: Any) -> OwnRule:
    """A rule from two functions, for `dasp.Parameters`. Each gets the `settings` that it has arguments for.

    `start(L, rng)` returns one numpy array, the whole state of a pile. `drive(state, count, rng)` changes
    that in place, and returns `{"size": sizes}` and any other observables, with a value for each drive.

    Runs are of one model if their rules have the same name, settings and source. The source takes in the
    functions, numbers and arrays that these two refer to, but no other objects.
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a rule's name must be some text; got {name!r}")
    code, seen = Code(start, drive), set[int]()
    parts = [f"# name = {name!a}", *_source(start, seen), *_source(drive, seen)]
    return _rule(name, "\n".join(parts), code, settings)


def from_file(path: Path, settings: Mapping[str, Setting]) -> OwnRule:
    """This runs the file, as an import would. Modules beside it can be imported."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_SOURCE + 1)
        if len(data) > MAX_SOURCE:
            raise InputError(f"{path} has over {MAX_SOURCE >> 20} MiB, too much for the source of a rule")
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))  # as some editors on Windows save
        source = importlib.util.decode_source(data.decode("utf-16").encode() if wide else data)
    except OSError as error:
        raise InputError(f"cannot read the rule {path}: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path} is not Python source in UTF-8") from None
    # The same name in every process, since numba's cache holds it.
    module = types.ModuleType(f"dasp_rule_{hashlib.sha256(source.encode()).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise fault_in(str(path), error) from error
    for name in ("start", "drive"):
        if not callable(getattr(module, name, None)):
            raise InputError(
                f"{path} has no function {name}; it needs start(L, rng) and drive(state, count, rng)"
            )
    return _rule(path.stem, source, Code(module.start, module.drive), settings)


def parsed_settings(texts: list[str]) -> dict[str, Setting]:
    """From NAME=VALUE. A value that looks like a number, True or False is one, and any other is text."""
    settings: dict[str, Setting] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (equals and name.isidentifier()):
            raise InputError(f"--set takes NAME=VALUE, such as p=0.25; got {text!r}")
        if name in settings:
            raise InputError(f"--set gives {name} twice")
        settings[name] = {"true": True, "false": False, "none": None}.get(value.lower(), value)
        for number in (float, int):
            try:
                settings[name] = number(value.replace("−", "-"))
            except ValueError:
                break
    return settings


def _rule(name: str, source: str, code: Code, given: Mapping[str, Any]) -> OwnRule:
    settings = {key: value.item() if isinstance(value, np.generic) else value for key, value in given.items()}
    for key, value in settings.items():
        if not isinstance(value, Setting) or value != value:
            raise InputError(f"the setting {key} must be a number, text, True, False or None; got {value!r}")
    code.check_settings(settings)
    return OwnRule("own", name, tuple(sorted(settings.items())), (), source, code)


def _source(function: Any, seen: set[int]) -> Iterator[str]:
    """Its text, and that of what it refers to, as far as that can be told."""
    if isinstance(function, partial):
        yield f"# given {function.args!a} {function.keywords!a}"
    if id(function := plain(function)) in seen:
        return
    seen.add(id(function))
    if not inspect.isfunction(function):
        yield f"# {getattr(function, '__qualname__', type(function).__qualname__)}"
        return
    try:
        yield inspect.getsource(function)
    except (OSError, TokenError):  # it was typed at a prompt
        yield f"# {function.__defaults__!a} {marshal.dumps(function.__code__, 2).hex()}"
    outer = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    for name in sorted(set(_names(function.__code__)) & set(outer)):
        value = outer[name]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"# {name} = an array with the SHA-256 {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif all(
            isinstance(one, Setting | np.number) for one in (value if type(value) is tuple else [value])
        ):
            yield f"# {name} = {value!a}"
        elif callable(value) and getattr(plain(value), "__globals__", None) is function.__globals__:
            yield from _source(value, seen)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from (*code.co_names, *code.co_freevars)
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, types.CodeType) else ()
