"""Records: one row for each avalanche, with what says where they are from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import kernels
from .exceptions import InputError
from .family import family_of
from .parameters import chosen_seed, whole_number

PIECE = 1 << 16


@dataclass(frozen=True)
class Origin:
    """All that fixes a sample of avalanches."""

    rule: Any
    height: int
    seed: int
    count: int


class ImpossibleRecord(InputError):
    """The record at this index, from 0, has values that no avalanche of its pile can have."""

    def __init__(self, index: int, values: Mapping[str, float], height: int) -> None:
        listed = ", ".join(f"the {name} {value:g}" for name, value in values.items())
        super().__init__(
            f"avalanche {index + 1:,} has {listed}, which none of L={height} can have; copy the file again"
        )
        self.index = index


class Records(np.ndarray):
    """A structured array that knows its `origin`, as does a whole copy of it.

    A part of it, or a choice from it, may be a biased selection, and has none.
    """

    origin: Origin | None = None

    def __getitem__(self, key: Any) -> Any:
        part = self.view(np.ndarray)[key]
        whole = key is ... or (isinstance(key, slice) and part.shape == self.shape)
        return self._with_origin(part) if whole else part

    def copy(self, *order: Any, **options: Any) -> Any:
        return self._with_origin(self.view(np.ndarray).copy(*order, **options))

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        result = super().__array_function__(function, types, arguments, options)
        return self._with_origin(result) if function in (np.copy, np.sort) else result

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return np.ndarray.view, (self.view(np.ndarray), Records), {"origin": self.origin}

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)

    def _with_origin(self, rows: NDArray[np.void]) -> "Records":
        records = rows.view(Records)
        records.origin = self.origin
        return records


def avalanches(
    rule: Any, height: int, count: int, seed: int | None = None, kernel: str | None = None
) -> Records:
    """A structured array with a record for each avalanche. `dasp sample` writes the same to a file.

    A directed rule gives independent avalanches of an infinitely wide stationary pile, with the fields
    `size`, `duration` (rows with a toppling), `peak_flux` (the most topplings in one row) and
    `reached_bottom`. Each begins with a toppling, as one drive in K does, so a mean over them is K times the
    mean per drive.

    An undirected rule gives the successive drives of one stationary pile, the empty ones too, with the fields
    `size`, `duration` and `area`.

    The array's `origin` has the rule, the height and the seed, so `dasp.analysis.analyse` takes it as it is.
    With the same seed, a greater count gives the same avalanches and then more, and another height gives
    independent ones.
    """
    family, height = family_of(rule), whole_number(height, "height")
    origin = Origin(family.rule_of(rule), height, chosen_seed(seed), whole_number(count, "count", 0))
    pieces, done = family.pieces(origin, kernels.choose(kernel)), 0
    try:
        records = np.zeros(origin.count, family.record).view(Records)
    except (MemoryError, ValueError):
        raise InputError(
            f"{count:.3g} records do not fit in memory; `dasp sample` streams them to a file"
        ) from None
    for piece in pieces:
        records[done : (done := done + len(piece))] = piece
    records.origin = origin
    return records


def check_count(origin: Origin, done: int) -> None:
    """Of the records that were read. A cut or filtered file may be biased."""
    if not done:
        raise InputError("there are no avalanches")
    if done != origin.count:
        raise InputError(
            f"there are {done:,} avalanches, but the count is stated as {origin.count:,}. Copy the file "
            "again; or, if no rows were picked by their values or repeated, correct the count"
        )


def stated_number(stated: Mapping[str, str], name: str) -> int:
    """One of the facts that a file of records states."""
    if not re.fullmatch(r"[0-9]{1,200}", stated.get(name, "")):
        raise InputError(f"these records must state their {name} as a whole number; copy the file again")
    return int(stated[name])


def moments(sizes: ArrayLike, orders: ArrayLike = (1, 2, 3, 4)) -> NDArray[np.float64]:
    """The mean of s^n for each order, from sizes or records; one order gives one number.

    The powers are taken in floats. `sizes**4` in int64 overflows without a word from s = 55,109 on.
    """
    try:
        given, powers = np.asarray(sizes), np.asarray(orders, float)
        values = (given["size"] if given.dtype.names else given).astype(float).ravel()
    except (TypeError, ValueError):
        raise InputError(
            "moments takes sizes, or records with a field `size`, and orders as numbers"
        ) from None
    if not values.size:
        raise InputError("there are no sizes to take moments of")
    return np.array([np.mean(values**power) for power in powers.flat]).reshape(powers.shape)[()]
