"""Plain blocks of a list of sizes, parsed by Arrow's compiled reader.

It takes only what the reader of single lines would read alike, and hands back everything else.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...results import Floats, Integers
from ..lists.list_plan import ListPlan
from ..statements import MAX_WHOLE, Stated, stated_in
from .cells import comment_in, without_comment
from .files import decoded
from .headers import may_name_columns

_MARKS = (b"#", b"%", b"!", b"//")
_NUMBER = re.compile(r"(?<=[ =])\d[\d.]*(?<!\.)(?![\w:.)\]])")
_FORTRAN = bytes.maketrans(b"dD", b"ee")
_GROUPED = {mark: re.compile(re.escape(mark.encode()) + rb"\d\d\d(?![\deEdD])") for mark in ".,"}


@dataclass(frozen=True)
class Avalanches:
    sizes: Floats
    heights: Floats | None
    rules: tuple[list[str], Integers] | None  # the names, and each row's index into them


def parse_block(block: bytes, plan: ListPlan) -> Avalanches | None:
    """The rows of these whole lines, or None if any line needs a closer look."""
    layout = plan.layout
    separator, width = layout.separator, len(layout.columns)
    plain = _without_comments(block, separator)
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
    if plan.rule is None and (b"D" in plain or b"d" in plain):
        plain = plain.translate(_FORTRAN)
    table = _table(plain, plan, separator if width > 1 else "\x1f", places)
    # A quotation mark that is not closed would swallow lines.
    if table is None or (b'"' in plain and table.num_rows != plain.count(b"\n")):
        return None
    sizes = floats_of(table[str(plan.size)])
    heights = None if plan.height is None else floats_of(table[str(plan.height)])
    if not _within(sizes, 0, plan.whole) or (heights is not None and not _within(heights, 1, True)):
        return None
    rules = None
    if plan.rule is not None:
        coded = table[str(plan.rule)].combine_chunks().dictionary_encode()
        rules = (
            [" ".join(decoded(name).split()) for name in coded.dictionary.to_pylist()],
            np.from_dlpack(coded.indices).astype(np.int64),
        )
    return Avalanches(sizes, heights, rules)


def _table(data: bytes, plan: ListPlan, separator: str, places: list[int]) -> Any:
    import pyarrow
    from pyarrow import csv

    mark = plan.mark or "."
    numbers = [str(index) for index in (plan.size, plan.height) if index is not None]
    # Integers are quicker, but Arrow would take 0x10 for one.
    digits = not plan.mark and not any(letter in data and b"0" + letter in data for letter in (b"x", b"X"))
    for kind in (pyarrow.int64(), pyarrow.float64())[not digits :]:
        if not plan.mark and kind == pyarrow.float64() and _GROUPED[mark].search(data):
            break
        types = dict.fromkeys(numbers, kind) | (
            {} if plan.rule is None else {str(plan.rule): pyarrow.binary()}
        )
        if plan.float_heights:
            types[str(plan.height)] = pyarrow.float64()
        try:
            return csv.read_csv(
                pyarrow.BufferReader(data),
                csv.ReadOptions(
                    column_names=[*map(str, places)], use_threads=False, block_size=len(data) + 1
                ),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[], decimal_point=mark
                ),
                memory_pool=pyarrow.system_memory_pool(),
            )
        except pyarrow.ArrowInvalid:
            continue
    return None


def floats_of(column: Any) -> Floats:
    """By DLPack, since Arrow's own conversion to numpy loads pandas."""
    return np.concatenate([np.zeros(0), *map(np.from_dlpack, column.chunks)])


def _within(values: Floats, least: int, whole: bool) -> bool:
    if not (values.min(initial=least) >= least and values.max(initial=least) < MAX_WHOLE):
        return False
    return not whole or bool((np.rint(values) == values).all())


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
