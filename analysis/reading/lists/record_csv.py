"""The CSV that `dasp sample` writes, also after a spreadsheet has saved it again."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from dasp.core.exceptions import InputError
from dasp.storage.records import FORMAT, origin_of

from ..record_sums import RecordSums, summed
from ..source import Source
from ..text.blocks import floats_of
from ..text.cells import NO_CELL_ERROR
from ..text.files import decoded, name_of

HEAD_LINES = 50
_MARK = re.compile(rf"\W*#\s*{FORMAT}\b", re.IGNORECASE)
_FACT = re.compile(r"\W*#\s*(\w+)\s*=([^,;\t|\"]*)")
_IDLE = re.compile(rf'^[ \t,;|"]*(?:#{NO_CELL_ERROR}.*)?\n'.encode(), re.MULTILINE)
_NEEDED = ("size", "duration")


def holds_records(source: Source) -> bool:
    return any(_MARK.match(line) for line in source.head[:HEAD_LINES])


def records_in(source: Source) -> RecordSums:
    if source.columns:
        raise InputError("records name their own columns; leave --columns out, or give it other files only")
    head = list(takewhile(lambda line: not _header(line), source.head[:HEAD_LINES]))
    if not (header := len(head) < len(source.head) and _header(source.head[len(head)])):
        raise InputError("records need a header with the columns size and duration; copy the file again")
    stated = {match[1]: match[2].strip() for line in head if (match := _FACT.match(line))}
    return summed(name_of(source.path), origin_of(stated), _pieces(source.blocks, len(head) + 1, *header))


def _header(line: str) -> tuple[str, list[str]] | None:
    """The separator and the names."""
    for separator in ",;\t| ":
        names = [name.strip(" \"'").casefold() for name in line.split(separator)]
        if all(names.count(name) == 1 for name in _NEEDED):
            return separator, names
    return None


def _pieces(blocks: Iterator[bytes], skip: int, separator: str, names: list[str]) -> Iterator[Any]:
    import pyarrow
    from pyarrow import csv

    columns = [name if name in _NEEDED else str(place) for place, name in enumerate(names)]
    convert = csv.ConvertOptions(
        column_types=dict.fromkeys(_NEEDED, pyarrow.float64()), include_columns=_NEEDED, null_values=[]
    )

    def parsed(data: bytes) -> Any:
        read = csv.ReadOptions(column_names=columns, use_threads=False, block_size=len(data) + 1)
        return csv.read_csv(pyarrow.BufferReader(data), read, csv.ParseOptions(delimiter=separator), convert)

    for block in blocks:
        *skipped, data = block.split(b"\n", skip)
        skip -= len(skipped)
        try:
            table = parsed(data + b"\n")
        except pyarrow.ArrowInvalid:
            try:
                table = parsed(_IDLE.sub(b"", decoded(data).encode() + b"\n") + b"\n")
            except pyarrow.ArrowInvalid as error:
                reason = ascii(" ".join(str(error).split())[:120])[1:-1]
                raise InputError(
                    f"a row is no record ({reason}); correct it or copy the file again"
                ) from None
        yield {name: floats_of(table[name]) for name in _NEEDED}
