"""From the files and objects that a user gives to runs, records, tables and lists."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.storage import hdf5, records
from dasp.storage.runfile import Run, load

from ..ensemble import Ensemble
from ..study import summed
from .arrays.objects import arrays_of
from .arrays.tree import Tree, is_by_height
from .column_names import refuse_binned
from .joining import FilePart, joined
from .lists.record_csv import FIELDS, holds_records, record_lists, records_in
from .lists.size_lists import LEAST_CHUNKS, SizeList, Summing, lists_in
from .source import Given, naming, sources_in
from .tables.moment_csv import MomentTable, tables_in
from .templates import template_of
from .text.files import STANDARD_INPUT, name_of

Foreign = MomentTable | SizeList  # what another code can supply
Input = Run | Ensemble | Foreign
ALL_CHUNKS = 1 << 19  # of all the files together: 42 MB for each observable
_KINDS = "a Run, a path, a table or data frame, records, {L: sizes}, or a list of them"


def read_inputs(given: Any, columns: Sequence[str] | None = None) -> list[Input]:
    """Runs and records, then a table or a list for each model. `columns` says what those of tables hold."""
    return read([one for some in items_of(given, columns) for one in some], Summing())


def items_of(given: Any, columns: Sequence[str] | None) -> list[list[Given]]:
    """For each input, its files if it is a template, or else itself."""
    if (single := _item(given)) is None and (
        not isinstance(given, Iterable) or isinstance(given, bytes | np.ndarray)
    ):
        cure = "; for sizes alone, give {L: sizes}" * isinstance(given, np.ndarray)
        raise InputError(f"analyse takes {_KINDS}; got {type(given).__name__}{cure}")
    items = [] if single is None else [single]
    for one in () if items else given:
        items.append(_item(one))
        if items[-1] is None:
            raise InputError(f"analyse takes {_KINDS}; got {type(given).__name__} of {type(one).__name__}")
    if sum(map(is_piped, items)) > 1:
        raise InputError("standard input can be read only once; give - once")
    return [list(_given(item, f"input {number}", columns)) for number, item in enumerate(items, 1)]


def is_piped(item: Any) -> bool:
    return isinstance(item, Path) and str(item) == STANDARD_INPUT


def read(inputs: Sequence[Given], summing: Summing, one_model: bool = False) -> list[Input]:
    """With `one_model`, tables and lists are joined whatever their paths."""
    summing = replace(
        summing, max_chunks=min(summing.max_chunks, max(LEAST_CHUNKS, ALL_CHUNKS >> len(inputs).bit_length()))
    )
    ready: list[Input] = []
    parts: list[FilePart] = []
    unnamed = []
    for given in inputs:
        item: Any = given.item
        if isinstance(item, Input):
            ready.append(item)
        elif _knows_origin(item):
            ready.append(summed(given.name, item.origin, [item], summing.fractional))
        elif isinstance(item, Path) and records.is_hdf5_records(item):
            with records.reading_hdf5(item) as (origin, pieces):
                ready.append(summed(given.name, origin, pieces, summing.fractional))
        elif (
            isinstance(item, Path)
            and not is_piped(item)
            and hdf5.is_meant(item)
            and not hdf5.is_foreign(item)
        ):
            ready.append(load(item))
        elif isinstance(item, dict) and set(item) == FIELDS:
            unnamed.append((given.name, item))
        else:
            for found in _parts(given, summing, one_model):
                if isinstance(found, FilePart):
                    parts.append(found)
                else:
                    ready.append(found)
    return [*ready, *joined(parts), *record_lists(unnamed, summing)]


def _parts(given: Given, summing: Summing, one_model: bool) -> Iterator[FilePart | Ensemble]:
    for number, source in enumerate(sources_in(given)):
        with naming(source.name):
            if holds_records(source):
                yield records_in(source, summing.fractional)
                continue
            refuse_binned(source.first.layout.header.names if source.first else ())
            fewer = replace(
                summing, max_chunks=max(summing.max_chunks >> (number // 16).bit_length(), LEAST_CHUNKS)
            )
            models = lists_in(source, fewer) if source.is_list else tables_in(source)
        rule = source.first.stated.rule if source.first else ""
        told = given.template.text if given.template and source.fields else None
        model = source.fields.get("model", "" if one_model else told)
        yield from (
            FilePart(source.file, source.name, data, data.name or rule, len(models) == 1, model)
            for data in models
        )


def _given(item: Any, name: str, columns: Sequence[str] | None) -> Iterator[Given]:
    if isinstance(item, Path) and not is_piped(item) and (template := template_of(item)):
        yield from (Given(file, str(file), columns, template) for file in template.files)
    elif is_by_height(item) and all(map(_knows_origin, item.values())):
        yield from (Given(some, f"{name}/{key}") for key, some in item.items())
    elif is_by_height(item):
        with naming(name):
            (tree := Tree()).add_object((), item)
        yield Given(tree, name, columns)
    else:
        yield Given(item, name_of(item) if isinstance(item, Path) else name, columns)


def _item(given: Any) -> Any:
    """None for anything that is not one input."""
    if isinstance(given, Input) or _knows_origin(given) or is_by_height(given):
        return given
    if isinstance(given, str | os.PathLike):
        if "\0" in (path := os.fsdecode(given)):
            raise InputError(f"{path[:60]!r} is not the name of a file")
        return Path(path)
    return arrays_of(given)


def _knows_origin(given: Any) -> bool:
    """Whether these are records that say which rule and height they are of."""
    return isinstance(given, np.ndarray) and bool(getattr(given, "origin", None))
