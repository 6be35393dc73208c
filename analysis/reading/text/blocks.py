"""Blocks of a file's lines, as rows or as columns from Arrow's compiled reader.

That takes only what the reader of single lines would read alike, and hands back everything else.
"""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import starmap
from typing import Any

import numpy as np

from ..csv_numbers import Value
from ..statements import Stated, stated_in
from ..values import Typed, array_of
from .cells import comment_in, without_comment
from .files import decoded
from .headers import may_name_columns
from .layout import Layout
from .rows import Row, Scanner

_MARKS = (b"#", b"%", b"!", b"//")
_NUMBER = re.compile(r"(?<=[ =])\d[\d.]*(?<!\.)(?![\w:.)\]])")
_FORTRAN = bytes.maketrans(b"dD", b"ee")
_GROUPED = re.compile(rb"\.\d\d\d(?![\deEdD])")


class Line(int):
    def __str__(self) -> str:
        return f"line {self:d}"


@dataclass(frozen=True)
class Block:
    data: bytes
    first: int  # the number of its first line
    place = Line

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))

    @property
    def ended(self) -> bool:
        return self.data.endswith(b"\n")

    @property
    def nbytes(self) -> int:
        return len(self.data)

    def halves(self) -> tuple["Block", "Block"]:
        middle = self.data.rfind(b"\n", 0, self.nbytes // 2) + 1 or self.data.index(b"\n") + 1
        upper = Block(self.data[:middle], self.first)
        return upper, Block(self.data[middle:], self.first + upper.count)

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(io.BytesIO(self.data), self.first):
            yield Line(number), decoded(line.removesuffix(b"\n"))

    def rows(self, scanner: Scanner) -> Iterator[Row]:
        return filter(None, starmap(scanner.feed, self.lines()))

    def typed(
        self, layout: Layout, numbers: Sequence[int], keys: Sequence[int], marks: str, wordy: bool
    ) -> Typed | None:
        """The columns `numbers` as floats, and the `keys` coded; None if any line needs a closer look."""
        separator, width = layout.separator, len(layout.columns)
        plain = _without_comments(self.data, separator)
        if plain is None or b"\xb1" in plain:  # ± joins cells
            return None
        places = list(range(width))
        if width > 1 and separator in " \t":
            if separator == " " or len(layout.named) < width or _is_aligned(plain, width):
                plain, separator, places = _squeezed(plain), " ", layout.named
        elif width == 1 and (b" " in plain or b"\t" in plain):
            plain = _squeezed(plain)
        elif width > 1 and _cells_in_first(plain, separator) > width:
            plain = plain.replace(separator.encode() + b"\n", b"\n")
        if not (wordy or 0 in numbers) and _has_wordy_line(plain):
            return None
        if set(keys) <= set(layout.having("height")) and (b"D" in plain or b"d" in plain):
            plain = plain.translate(_FORTRAN)
        table = _table(plain, separator if width > 1 else "\x1f", places, numbers, keys, marks)
        # A quotation mark that is not closed would swallow lines.
        if not table or (b'"' in plain and table.num_rows != plain.count(b"\n")):
            return None
        typed: Typed = {i: array_of(table[str(i)].chunk(0)).astype(float, copy=False) for i in numbers}
        for index in keys:
            coded = table[str(index)].chunk(0)
            cells: list[Value] = [decoded(cell).strip() for cell in coded.dictionary.to_pylist()]
            typed[index] = cells, array_of(coded.indices)
        return typed


def blocks_of(pieces: Iterator[bytes]) -> Iterator[Block]:
    first = 1
    for piece in pieces:
        yield (block := Block(piece, first))
        first += block.count


def _table(
    data: bytes, separator: str, places: list[int], numbers: Sequence[int], keys: Sequence[int], marks: str
) -> Any:
    """In one chunk, or None."""
    import pyarrow
    from pyarrow import csv

    bare, coded = len(marks) > 1, pyarrow.dictionary(pyarrow.int32(), pyarrow.binary())
    # Integers are quicker, but Arrow would take 0x10 for one.
    digits = bare and not any(letter in data and b"0" + letter in data for letter in (b"x", b"X"))
    for kind in (pyarrow.int64(), pyarrow.float64())[not digits :]:
        if bare and kind == pyarrow.float64() and _GROUPED.search(data):
            break
        types = {str(index): coded if index in keys else kind for index in (*numbers, *keys)}
        with contextlib.suppress(pyarrow.ArrowInvalid):
            return csv.read_csv(
                pyarrow.BufferReader(data),
                csv.ReadOptions(
                    column_names=[*map(str, places)], use_threads=False, block_size=len(data) + 1
                ),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[], decimal_point=marks[0]
                ),
                memory_pool=pyarrow.system_memory_pool(),
            ).combine_chunks()
    return None


def _has_wordy_line(block: bytes) -> bool:
    data = np.frombuffer((b"\n" + block).replace(b'\n"', b"\n") if b'"' in block else b"\n" + block, np.uint8)
    return bool(data.max() >= ord("A") and ((data[:-1] == ord("\n")) & (data[1:] >= ord("A"))).any())


def _cells_in_first(block: bytes, separator: str) -> int:
    line = block[: 1 << 17].lstrip(b"\n").partition(b"\n")[0]
    return line.count(separator.encode()) + 1


def _is_aligned(block: bytes, width: int) -> bool:
    """Whether tabs line the columns up, so that their number varies."""
    return block.count(b"\t") > (width - 1) * block.count(b"\n") or _cells_in_first(block, "\t") != width


def _squeezed(block: bytes) -> bytes:
    """With one space between cells, and none at either end of a line."""
    data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    keep = data != ord(" ")
    keep[1:] |= data[:-1] > ord(" ")
    data = data if keep.all() else data[keep]
    trailing = (data[:-1] == ord(" ")) & (data[1:] == ord("\n"))
    return (data[np.append(~trailing, True)] if trailing.any() else data).tobytes()


def _without_comments(block: bytes, separator: str) -> bytes | None:
    """None if a comment says something of the rows."""
    for mark in _MARKS:
        if mark[:1] not in block:
            continue
        kept, done = [], 0
        while (found := block.find(mark, done)) >= 0:
            start, end = block.rfind(b"\n", 0, found) + 1, block.index(b"\n", found)
            if (rest := _data_in(block[start:end], separator)) is None:
                return None
            kept += [block[done:start], rest]
            done = end
        block = b"".join([*kept, block[done:]])
    return block


@lru_cache(maxsize=1024)
def _data_in(line: bytes, separator: str) -> bytes | None:
    text = decoded(line)
    if (comment := comment_in(text)) is None:
        return without_comment(text, separator).encode()
    # Reports of progress differ in their numbers only, and are many.
    return None if stated_in(comment) != Stated() or may_name_columns(_NUMBER.sub("0", comment)) else b""
