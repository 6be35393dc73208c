"""An open text file, and whether it holds moments or single avalanches."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

from .text.files import decoded, opened
from .text.rows import MAX_IDLE_LINES, SAMPLE_ROWS, Row, Scanner

HEAD_LINES = MAX_IDLE_LINES + 2 * SAMPLE_ROWS
HEAD_BLOCKS = 2


@dataclass(frozen=True)
class Source:
    path: str
    columns: Sequence[str] | None
    head: list[str]  # the first lines
    blocks: Iterator[bytes]  # all of the file, to be read once

    def scanner(self) -> Scanner:
        return Scanner(self.path, self.head, self.columns)

    def first_rows(self) -> Iterator[Row]:
        scanner = self.scanner()
        # The very last line may be cut off, which is for the reader to judge.
        lines = self.head[:-1] if len(self.head) > 2 else self.head
        return filter(None, (scanner.feed(number, line) for number, line in enumerate(lines, 1)))

    @cached_property
    def is_list(self) -> bool:
        row = next(self.first_rows(), None)
        roles = {column.role for column in row.layout.columns} if row else set()
        return "size" in roles and not roles & {"mean", "moment", "error"}


@contextlib.contextmanager
def opened_source(path: str | os.PathLike[str], columns: Sequence[str] | None) -> Iterator[Source]:
    with opened(path) as blocks:
        yield source_of(str(path), blocks, columns)


def source_of(name: str, blocks: Iterator[bytes], columns: Sequence[str] | None) -> Source:
    first = list(islice(blocks, HEAD_BLOCKS))
    head = b"".join(first).split(b"\n", HEAD_LINES)[:HEAD_LINES]
    return Source(name, columns, [decoded(line) for line in head], chain(first, blocks))
