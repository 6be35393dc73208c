"""Calling the user's two functions. Whatever goes wrong in them becomes one line that says where."""

import inspect
import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.adding import LARGEST
from dasp.core.exceptions import InputError, RuleError
from dasp.core.printing import printable
from dasp.core.rule import Setting

MAX_OBSERVABLES = 16
_ARGUMENTS = {"start": ("L", "rng"), "drive": ("state", "count", "rng")}
_LONGEST_REASON = 300


def plain(function: Any) -> Any:
    """The Python function behind one that numba has compiled, or that is otherwise wrapped."""
    inner = function.func if isinstance(function, partial) else getattr(function, "py_func", None)
    return plain(inner) if inner else inspect.unwrap(function)


def fault_in(file: str, error: BaseException, line: int = 0, more: str = "") -> RuleError:
    """For an exception in the user's code, at the last line of their `file` that was reached."""
    reason = " ".join(re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split())
    lines = [
        line,
        *(at.lineno or 0 for at in traceback.extract_tb(error.__traceback__) if at.filename == file),
    ]
    if isinstance(error, SyntaxError) and error.filename == file:
        reason, lines = error.msg, [error.lineno or 0]
    elif compiling := re.search(rf"{re.escape(file.rpartition('/')[2])}\W+(?:line )?(\d+)", reason):
        lines.append(int(compiling[1]))  # numba's errors have the place in their text
    reason = reason if len(reason) <= _LONGEST_REASON else f"{reason[:_LONGEST_REASON]}..."
    return _fault(file, lines[-1], f"{type(error).__name__}{': ' * bool(reason)}{reason.rstrip('.')}{more}")


def _fault(file: str, line: int, text: str) -> RuleError:
    return RuleError(printable(f"{file}{f', line {line}' * bool(line)}: {text}"))


class Function:
    """`start` or `drive`, which gets those of the settings that it has arguments for."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self.function, code = name, function, getattr(plain(function), "__code__", None)
        self.file: str = code.co_filename if code else repr(function)
        self.line: int = code.co_firstlineno if code else 0
        fixed = _ARGUMENTS[name]
        try:
            signature = inspect.signature(function)
            signature.bind_partial(*fixed)
        except TypeError:
            raise self.fault(f"must be a function {name}({', '.join(fixed)}, ...)") from None
        except ValueError:  # a compiled function may not tell
            signature = inspect.signature(lambda *fixed, **settings: None)
        own = signature.bind_partial(*fixed).arguments
        others = [one for one in signature.parameters.values() if one.name not in own]
        self.defaults = {one.name: one.default for one in others if one.kind < one.VAR_KEYWORD}
        self._takes_all = any(one.kind == one.VAR_KEYWORD for one in others)

    def takes(self, setting: str) -> bool:
        return self._takes_all or setting in self.defaults

    def given(self, settings: Sequence[tuple[str, Setting]]) -> Callable[..., Any]:
        return partial(self.function, **{name: value for name, value in settings if self.takes(name)})

    def fault(self, text: str) -> RuleError:
        return _fault(self.file, self.line, f"{self.name} {text}")


class Code:
    """The two functions of a rule. They stay in their process: a pickle has None in their place."""

    def __init__(self, start: Callable[..., Any], drive: Callable[..., Any]) -> None:
        self.start, self.drive = Function("start", start), Function("drive", drive)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: object) -> "Code":
        return self

    def check_settings(self, settings: Mapping[str, Setting]) -> None:
        known = {**self.start.defaults, **self.drive.defaults}
        for name in settings:
            if not (self.start.takes(name) or self.drive.takes(name)):
                raise InputError(
                    f"neither start nor drive has a setting {name!r}; they have {', '.join(known) or 'none'}"
                )

    def defaults(self) -> dict[str, Setting]:
        """The settings for which giving this value changes nothing."""
        both = self.start, self.drive
        return {
            name: value
            for name, value in (self.start.defaults | self.drive.defaults).items()
            if isinstance(value, Setting) and value == value
            if all(repr(one.defaults.get(name)) == repr(value) for one in both if one.takes(name))
        }


class Caller:
    """The state and the generator of one pile, and the checks on each call with them."""

    def __init__(self, code: Code, settings: Sequence[tuple[str, Setting]], L: int, rng: Any) -> None:
        self.code, self.L, self.rng, self._drive = code, L, rng, code.drive.given(settings)
        try:
            state = code.start.given(settings)(L, rng)
        except (Exception, SystemExit) as error:
            raise fault_in(code.start.file, error, code.start.line, f" (in start, at L={L})") from error
        if not isinstance(state, np.ndarray) or state.dtype.hasobject or np.ma.isMaskedArray(state):
            kind = "an array of objects" if type(state) is np.ndarray else type(state).__name__
            raise code.start.fault(f"must return one numpy array of numbers, the whole state; got {kind}")
        # A copy, in case every call returns the same array.
        self.state, self.form = state.copy("K"), (state.shape, state.dtype)

    def drive(self, count: int) -> Mapping[str, Any]:
        state, drive = self.state, self.code.drive
        try:
            found = self._drive(state, count, self.rng)
        except (Exception, SystemExit) as error:
            raise fault_in(drive.file, error, drive.line, f" (in drive, at L={self.L})") from error
        if (state.shape, state.dtype) != self.form:
            was, now = (
                "{1} of the shape {0}".format(*form) for form in (self.form, (state.shape, state.dtype))
            )
            raise self._fault(f"changed the state from {was} to {now}; it must keep its shape and type")
        if type(found) is not dict and not isinstance(found, Mapping):
            raise self._fault(f'must return a dict such as {{"size": sizes}}; got {type(found).__name__}')
        return found

    def names(self, count: int) -> list[str]:
        """Drive, and return the names of the observables, with the size first."""
        names = list(found := self.drive(count))
        if not all(isinstance(name, str) and name.strip() and name.isprintable() for name in names):
            raise self._fault(f"must name each observable by some text; got {names}")
        if "size" not in names or len(names) > MAX_OBSERVABLES:
            raise self._fault(f'must return "size", and at most {MAX_OBSERVABLES} names in all; got {names}')
        names.sort(key=lambda name: name != "size")
        self.take(found, names, values := np.empty((len(names), count)))
        self.check(names, values)
        return names

    def take(self, found: Mapping[str, Any], names: Sequence[str], out: NDArray[np.float64]) -> None:
        """Copy what `drive` returned into out[observable, drive]. It runs for every call."""
        if len(found) != len(names) or not all(map(found.__contains__, names)):
            raise self._fault(f"must always return the same names; got {list(found)} after {list(names)}")
        for row, name in enumerate(names):
            values = found[name] if type(found[name]) is np.ndarray else self._array(name, found[name])
            if values.dtype.kind not in "iufb":
                raise self._fault(f"returned {name!r} of the type {values.dtype}; it must hold real numbers")
            if values.shape != out.shape[1:]:
                got = f"the length {len(values)}" if values.ndim == 1 else f"the shape {values.shape}"
                raise self._fault(
                    f"returned {name!r} of {got} for count={out.shape[1]}; give one value a drive"
                )
            out[row] = values

    def check(self, names: Sequence[str], values: NDArray[np.float64]) -> None:
        for name, row in zip(names, values, strict=True):
            if not 0 <= row.min() <= row.max() <= LARGEST:
                value = row[~((row >= 0) & (row <= LARGEST))][0]
                what = (
                    "NaN" if np.isnan(value) else f"the {'negative' if value < 0 else 'huge'} value {value:g}"
                )
                raise self._fault(
                    f"returned {what} in {name!r}; values must be finite, from 0 to {LARGEST:g}"
                )

    def _array(self, name: str, values: Any) -> NDArray[Any]:
        try:
            return np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else np.asarray(values)
        except (TypeError, ValueError):
            raise self._fault(f"returned {name!r} as something that is no array of numbers") from None

    def _fault(self, text: str) -> RuleError:
        return self.code.drive.fault(f"{text} (at L={self.L})")
