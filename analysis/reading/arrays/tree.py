"""What a file of arrays, or a nest of dicts and lists, holds: arrays and single values, each under a path."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.exceptions import InputError

from ..statements import HEIGHT_IN_NAME, NUMBER
from ..text.headers import MAX_COLUMNS
from .objects import Arrays, arrays_of, as_array

Keys = tuple[str, ...]
MAX_LEAVES, MAX_DEPTH = 100_000, 20


@dataclass(frozen=True)
class Leaf:
    """One column, or a whole table. `pieces` gives its rows some at a time; a column's are named 0."""

    keys: Keys
    rows: int
    is_table: bool
    pieces: Callable[[], Iterator[Arrays]]


@dataclass
class Tree:
    leaves: list[Leaf] = field(default_factory=list)
    values: dict[Keys, dict[str, Any]] = field(default_factory=dict)  # by folder, and by name

    def add_value(self, keys: Keys, value: Any) -> None:
        self.values.setdefault(keys[:-1], {})["".join(keys[-1:])] = value

    def add(self, leaf: Leaf) -> None:
        if len(self.leaves) == MAX_LEAVES:
            raise InputError(f"there are more than the limit of {MAX_LEAVES:,} arrays; give each height one")
        self.leaves.append(leaf)

    def add_array(
        self, keys: Keys, shape: tuple[int, ...], dtype: Any, read: Callable[..., Iterator[Any]]
    ) -> None:
        """`read()` gives it in pieces along its first axis. Of a matrix, `read(row)` gives one row so."""

        def pieces(*row: int) -> Iterator[Arrays]:
            return map(_columns, read(*row))

        if len(shape) == 2 and shape[1] > MAX_COLUMNS >= shape[0] and not dtype.names:
            for row in range(shape[0]):
                name = (
                    (f"run{row}",) if shape[0] > 3 else (f"row {row}",)
                )  # so few may be size, duration and area
                self.add(Leaf(keys + name * (shape[0] > 1), shape[1], False, partial(pieces, row)))
        elif len(shape) == 1 or (len(shape) == 2 and not dtype.names and 0 < shape[1] <= MAX_COLUMNS):
            self.add(Leaf(keys, shape[0], bool(dtype.names) or shape[1:] > (1,), pieces))

    def add_object(self, keys: Keys, given: Any) -> None:
        if len(keys) > MAX_DEPTH:
            raise InputError(f"its lists and keys are nested more than {MAX_DEPTH} deep")
        if isinstance(given, str | bytes) or not isinstance(given, Sized) or getattr(given, "ndim", 1) == 0:
            self.add_value(keys, given)
        elif isinstance(given, Mapping) and _is_counter(given):
            self._add_table(
                keys, {"size": as_array([*map(float, given)]), "count": as_array([*given.values()])}
            )
        elif isinstance(given, Mapping):
            for key, inner in given.items():
                self.add_object((*keys, f"{key:.15g}" if isinstance(key, float) else str(key)), inner)
        elif (table := arrays_of(given)) is not None:
            self._add_table(keys, table)
        elif isinstance(given, Sequence) and given and _is_nested(given):
            for index, inner in enumerate(given):
                self.add_object((*keys, f"run{index}"), inner)
        else:
            array = (
                np.array(given, object)
                if isinstance(given, list) and given and isinstance(given[0], list)
                else as_array(given)
            )
            self.add_array(keys, array.shape, array.dtype, lambda row=...: iter([array[row]]))

    def _add_table(self, keys: Keys, table: Arrays) -> None:
        self.add(Leaf(keys, len(next(iter(table.values()))), True, lambda: iter([table])))


def is_by_height(given: Any) -> bool:
    """Whether it is a mapping such as {64: sizes} or {"L64": sizes}."""
    names = [str(key) for key in given] if isinstance(given, Mapping) else []
    keyed = all(NUMBER.fullmatch(name) or HEIGHT_IN_NAME.search(name) for name in names)
    return bool(names) and keyed and "0" not in names


def _columns(piece: NDArray[Any]) -> Arrays:
    if piece.dtype.names:
        return {name: piece[name] for name in piece.dtype.names if piece[name].ndim == 1}
    return dict(enumerate(piece.reshape(len(piece), -1).T))


def _is_counter(given: Mapping[Any, Any]) -> bool:
    return bool(given) and all(
        isinstance(count, Real) and re.fullmatch(r"\d+(\.\d+)?", str(size)) for size, count in given.items()
    )


def _is_nested(given: Sequence[Any]) -> bool:
    """Whether it holds arrays, dicts or lists, and is no matrix."""
    if isinstance(given[0], str | bytes) or not all(isinstance(inner, Sized) for inner in given):
        return False
    return not all(isinstance(inner, list) and len(inner) == len(given[0]) for inner in given)
