"""An open file or a table in memory, as successive stretches of rows."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from dasp.core.exceptions import InputError

from .arrays.objects import Arrays
from .arrays.slices import Slice, slices_of
from .text.blocks import Block, blocks_of
from .text.files import opened
from .text.rows import MAX_IDLE_LINES, SAMPLE_ROWS, Row, Scanner

# Each gives its rows one by one, or some of its columns at once, and can be halved.
Stretch = Block | Slice
HEAD_LINES = MAX_IDLE_LINES + 2 * SAMPLE_ROWS


class Source:
    def __init__(self, name: str, columns: Sequence[str] | None, stretches: Iterator[Stretch]) -> None:
        self.name, self.columns = name, columns
        self._start = list(islice(stretches, 2))
        self.stretches = chain(self._start, stretches)  # to be read once, with the scanner
        self.head = list(islice((line for one in self._start for line in one.lines()), HEAD_LINES))
        self.scanner = Scanner(name, self.head, columns)

    def first_rows(self) -> Iterator[Row]:
        """A look ahead. The very last line may be cut off, which is for the reader to judge."""
        scanner = Scanner(self.name, self.head, self.columns)
        return (row for one in self._start if one.ended or one.first <= 2 for row in one.rows(scanner))

    @cached_property
    def first(self) -> Row | None:
        return next(self.first_rows(), None)

    @property
    def is_list(self) -> bool:
        """Whether it holds single avalanches rather than moments."""
        return self.first is not None and self.first.layout.is_list


@contextlib.contextmanager
def opened_source(item: Path | Arrays, name: str, columns: Sequence[str] | None) -> Iterator[Source]:
    """A refusal within gains the name."""
    try:
        if isinstance(item, Path):
            with opened(item) as pieces:
                yield Source(name, columns, blocks_of(pieces))
        else:
            yield Source(name, columns, slices_of(item))
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
