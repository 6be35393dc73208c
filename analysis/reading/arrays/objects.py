"""The forms that a table has in Python, as one array for each column."""

from collections.abc import Mapping, Sequence, Sized
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.exceptions import InputError

from ..values import array_of

Arrays = dict[Any, NDArray[Any]]  # by name; what is masked has become NaN, or None among objects


def arrays_of(given: Any) -> Arrays | None:
    """Of a data frame, a structured array, a dict of columns or a list of rows as dicts; or else None."""
    if isinstance(given, np.ndarray) and given.dtype.names:
        pairs = [(name, given.ravel()[name]) for name in given.dtype.names]
    elif hasattr(given, "reset_index") and hasattr(given, "columns"):
        pairs = list(given.reset_index(drop=not any(given.index.names), allow_duplicates=True).items())
    elif hasattr(given, "__arrow_c_stream__") and (table := _arrow_table(given)) is not None:
        pairs = [
            (name, array_of(column.combine_chunks()))
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, Sequence) and _are_rows(given):
        names = dict.fromkeys(chain.from_iterable(given))
        pairs = [(name, list(map(methodcaller("get", name), given))) for name in names]
    else:
        return None
    arrays = {name: as_array(column) for name, column in pairs}
    shapes = {array.shape for array in arrays.values() if array.ndim}
    if len(set(map(str, arrays))) < len(pairs) or len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise InputError("a table needs columns of one length, with different names")
    return {name: np.broadcast_to(array, shape) for name, array in arrays.items()}


def _arrow_table(given: Any) -> Any:
    """None for a single column."""
    import pyarrow

    try:
        return pyarrow.table(given)
    except (pyarrow.ArrowException, TypeError):
        return None


def as_array(column: Any) -> NDArray[Any]:
    if isinstance(column, Sequence) and not isinstance(column, str | bytes):
        return np.fromiter(column, object)  # numpy's own choice of a type would make True and masked numbers
    array, masked = np.asarray(column), column.isna() if hasattr(column, "isna") else False
    if isinstance(column, np.ma.MaskedArray):
        masked = column.recordmask
    if not np.any(masked):
        return array
    if array.dtype.kind in "iuf":
        return np.where(masked, np.nan, array)
    return np.where(masked, np.array(None), array.astype(object))


def _are_rows(given: Sequence[Any]) -> bool:
    """Whether these are dicts of single values."""
    if not given or not all(issubclass(kind, Mapping) for kind in set(map(type, given))):
        return False
    kinds = set(map(type, chain.from_iterable(map(methodcaller("values"), given)))) - {type(np.ma.masked)}
    return all(issubclass(kind, str | bytes) or not issubclass(kind, Sized) for kind in kinds)
