"""From the files that a user names to runs, tables and lists."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from dasp.errors import InputError
from dasp.storage import hdf5
from dasp.storage.results import Run
from dasp.storage.runfile import load

from .joining import Part, joined
from .moment_csv import MomentTable, tables_in
from .size_lists import SizeList, lists_in
from .size_sums import MAX_CHUNKS
from .source import opened_source
from .text import STANDARD_INPUT, name_of

Foreign = MomentTable | SizeList  # what another code can supply
MIN_CHUNKS = 64
ALL_CHUNKS = 1 << 19  # of all the files together: 42 MB


def read_inputs(paths: Iterable[Path], columns: Sequence[str] | None = None) -> list[Run | Foreign]:
    """The runs, then a table or a list for each model. `columns` says what the columns of text files hold."""
    paths = list(paths)
    if sum(str(path) == STANDARD_INPUT for path in paths) > 1:
        raise InputError("standard input can be read only once; give - once")
    max_chunks = min(MAX_CHUNKS, max(MIN_CHUNKS, ALL_CHUNKS >> len(paths).bit_length()))
    runs, parts = [], []
    for path in paths:
        if str(path) != STANDARD_INPUT and hdf5.is_meant(path):
            runs.append(load(path))
            continue
        with opened_source(path, columns) as source:
            models = lists_in(source, max_chunks) if source.is_list else tables_in(source)
            stated = next(source.first_rows(), None)
        rule = stated.stated.rule if stated else ""
        parts += [Part(name_of(path), data, data.name or rule, len(models) == 1) for data in models]
    return [*runs, *joined(parts)]
