"""From the files and objects that a user gives to runs, records, tables and lists."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.storage import hdf5, records
from dasp.storage.runfile import Run, load

from ..ensemble import Ensemble
from ..study import summed
from .arrays.objects import arrays_of
from .joining import FilePart, joined
from .lists.record_csv import FIELDS, holds_records, record_lists, records_in
from .lists.size_lists import SizeList, lists_in
from .lists.size_sums import MAX_CHUNKS
from .source import opened_source
from .tables.moment_csv import MomentTable, tables_in
from .text.files import STANDARD_INPUT, name_of

Foreign = MomentTable | SizeList  # what another code can supply
Input = Run | Ensemble | Foreign
MIN_CHUNKS = 64
ALL_CHUNKS = 1 << 19  # of all the files together: 42 MB
_KINDS = "a Run, a path, a table or DataFrame, records, or a list of them"


def read_inputs(given: Any, columns: Sequence[str] | None = None) -> list[Input]:
    """Runs and records, then a table or a list for each model. `columns` says what those of tables hold."""
    items = _items(given)
    if sum(isinstance(item, Path) and str(item) == STANDARD_INPUT for item in items) > 1:
        raise InputError("standard input can be read only once; give - once")
    max_chunks = min(MAX_CHUNKS, max(MIN_CHUNKS, ALL_CHUNKS >> len(items).bit_length()))
    ready: list[Input] = []
    parts, unnamed = [], []
    for number, item in enumerate(items, 1):
        name = name_of(item) if isinstance(item, Path) else f"input {number}"
        if isinstance(item, Input):
            ready.append(item)
        elif _knows_origin(item):
            ready.append(summed(name, item.origin, [item]))
        elif isinstance(item, Path) and str(item) != STANDARD_INPUT and hdf5.is_meant(item):
            ready.append(_read_hdf5(item))
        elif isinstance(item, dict) and set(item) == FIELDS:
            unnamed.append((name, item))
        else:
            with opened_source(item, name, columns) as source:
                if holds_records(source):
                    ready.append(records_in(source))
                    continue
                models = lists_in(source, max_chunks) if source.is_list else tables_in(source)
                rule = source.first.stated.rule if source.first else ""
            parts += [FilePart(name, data, data.name or rule, len(models) == 1) for data in models]
    return [*ready, *joined(parts), *record_lists(unnamed)]


def _items(given: Any) -> list[Any]:
    if (single := _item(given)) is not None:
        return [single]
    if not isinstance(given, Iterable) or isinstance(given, bytes | np.ndarray):
        raise InputError(f"analyse takes {_KINDS}; got {type(given).__name__}")
    items = []
    for one in given:
        if (item := _item(one)) is None:
            raise InputError(f"analyse takes {_KINDS}; got {type(given).__name__} of {type(one).__name__}")
        items.append(item)
    return items


def _item(given: Any) -> Any:
    """None for anything that is not one input."""
    if isinstance(given, Input) or _knows_origin(given):
        return given
    if isinstance(given, str | os.PathLike):
        if "\0" in (path := os.fsdecode(given)):
            raise InputError(f"{path[:60]!r} is not the name of a file")
        return Path(path)
    return arrays_of(given)


def _knows_origin(given: Any) -> bool:
    """Whether these are records that say which rule and height they are of."""
    return isinstance(given, np.ndarray) and bool(getattr(given, "origin", None))


def _read_hdf5(path: Path) -> Run | Ensemble:
    if not records.is_hdf5_records(path):
        return load(path)
    with records.reading_hdf5(path) as (origin, pieces):
        return summed(str(path), origin, pieces)
