"""Tables and arrays in memory. Tables go through the readers of text, so columns have the same names."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError

from ..lists.size_lists import Series, SizeList
from ..lists.size_sums import SizeSums
from ..statements import MAX_WHOLE

Columns = dict[str, Any]


def columns_of(given: Any) -> Columns | None:
    """Of a DataFrame, a structured array, a dict of columns or a list of rows as dicts; or else None."""
    if isinstance(given, np.ndarray):
        return {name: given[name].ravel() for name in given.dtype.names} if given.dtype.names else None
    if hasattr(given, "reset_index") and hasattr(given, "columns"):
        given = given.reset_index(drop=not any(given.index.names))
        pairs = [(name, column.to_numpy(object, na_value=None)) for name, column in given.items()]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, Sequence) and given and all(map(_is_row, given)):
        names = dict.fromkeys(name for row in given for name in row)
        pairs = [(name, [row.get(name) for row in given]) for name in names]
    else:
        return None
    columns = {str(name): np.asarray(column, object) for name, column in pairs}
    shapes = {column.shape for column in columns.values() if column.ndim}
    if len(columns) < len(pairs) or len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise InputError("a table needs columns of one length, with different names")
    return {name: np.broadcast_to(column, shape) for name, column in columns.items()}


def as_csv(columns: Columns) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
    return text.getvalue().encode(errors="replace")


def are_records(columns: Columns) -> bool:
    return set(columns) == {"size", "duration", "peak_flux", "reached_bottom"}


def record_lists(tables: Sequence[tuple[str, Columns]]) -> list[SizeList]:
    """Records that do not say where they are from, as lists of sizes in the order of time.

    Those with empty drives and those without differ by a factor in every moment, and are kept apart.
    """
    groups: dict[str, list[Series]] = {}
    for name, columns in tables:
        try:
            sizes, durations = (columns[key].astype(float) for key in ("size", "duration"))
            heights = np.unique(durations[columns["reached_bottom"].astype(bool)])
        except (TypeError, ValueError):
            raise InputError(f"{name}: records must hold numbers") from None
        if len(heights) != 1 or not 1 <= heights[0] < MAX_WHOLE:
            raise InputError(
                f"{name}: the avalanches that reached the bottom do not show one height; "
                "give {'L': height, 'size': sizes}"
            )
        if not ((sizes >= 0) & (sizes < MAX_WHOLE)).all():
            raise InputError(f"{name}: a size is negative, missing or too large")
        sums = SizeSums()
        sums.add(sizes)
        label = "records of drives" if sums.zeros else "records of avalanches"
        groups.setdefault(label, []).append(Series(name, int(heights[0]), sums))
    note = "these records do not name their rule, so they were taken for lists of sizes of one unknown model"
    return [
        SizeList(tuple(series), label, tuple(one.source for one in series), notes=(note,))
        for label, series in groups.items()
    ]


def _is_row(row: object) -> bool:
    return isinstance(row, Mapping) and all(value is None or np.isscalar(value) for value in row.values())
