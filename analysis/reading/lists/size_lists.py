"""Lists of avalanche sizes, one avalanche a row, read as a stream."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dasp.core.exceptions import InputError

from ...results import Flags, Floats
from ..csv_numbers import Cell, spelled
from ..source import Source
from ..statements import MAX_WHOLE, UNCLEAR, is_height
from ..tables.table_plan import described
from ..text.blocks import Avalanches, parse_block
from ..text.cells import bare
from ..text.files import decoded, name_of
from ..text.layout import Layout
from ..text.rows import Row
from .list_plan import ListPlan, list_plan
from .size_sums import MAX_CHUNKS, SizeSums

MAX_SERIES = 100  # heights, times rules, in one file
SAMPLE = 1000  # rows that show how the sizes are written
FEW_LINES = 16  # are read one by one


@dataclass(frozen=True)
class Series:
    """The avalanches of one height in one file."""

    source: str
    height: int
    sums: SizeSums

    @property
    def replica(self) -> str:
        """The files part1, part2 and so on continue one pile."""
        return re.sub(r"(?i)(?<![a-z])(part|chunk)[-_=]?\d+", r"\1", self.source)


@dataclass(frozen=True)
class SizeList:
    """The avalanches of one model."""

    series: tuple[Series, ...]
    name: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def lists_in(source: Source, max_chunks: int = MAX_CHUNKS) -> list[SizeList]:
    """One list, unless a column or the comments name several rules."""
    reader, number = _Reader(source, max_chunks), 1
    for block in source.blocks:
        if block.endswith(b"\n"):
            number += reader.take(block, number)
        else:
            reader.take_unfinished(decoded(block), number)
    return reader.finish()


class _Reader:
    def __init__(self, source: Source, max_chunks: int) -> None:
        self.source, self.max_chunks, self.scanner = source, max_chunks, source.scanner()
        self.sample = list(islice(source.first_rows(), SAMPLE))
        self.plans: dict[Layout, ListPlan] = {}
        self.last: Row | None = None
        self.sums: dict[tuple[str, int], SizeSums] = {}

    def take(self, block: bytes, number: int) -> int:
        """Read whole lines from line `number` on, and count them.

        A block that the compiled reader hands back is halved, until its odd lines are among a few.
        """
        lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        if self.last and self.scanner.settled and (found := parse_block(block, self._plan(self.last))):
            if len(found.sizes):
                self.scanner.idle = self.scanner.idle_bytes = 0
                self._add_block(found, self.last)
            else:
                self.scanner.rest(number, lines, len(block))
        elif lines > FEW_LINES:
            middle = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.index(b"\n") + 1
            self.take(block[middle:], number + self.take(block[:middle], number))
        else:
            batches: dict[tuple[str, int], list[float]] = {}
            for offset, line in enumerate(decoded(block).split("\n")[:-1]):
                if row := self.scanner.feed(number + offset, line):
                    key, size = self._avalanche(row)
                    batches.setdefault(key, []).append(size)
            for key, sizes in batches.items():
                self._add(key, np.array(sizes))
        return lines

    def take_unfinished(self, line: str, number: int) -> None:
        """A last line without its end is whole, or is where a running or killed program has got to."""
        remarks, before = self.scanner.remarks, self.last
        try:
            if (row := self.scanner.feed(number, line)) is None:
                return
            key, size = self._avalanche(row)
            whole = not before or (key in self.sums and _written_alike(row, before, self._plan(row).size))
        except InputError:
            if not before:
                raise
            whole = False
        if whole:
            self._add(key, np.array([size]))
            remarks.note("the last line has no line end, and was taken to be whole")
        else:
            remarks.warn(f"left out the last line, {line.strip()[:40]!r}, which is cut off")

    def finish(self) -> list[SizeList]:
        scanner = self.scanner
        scanner.finish()
        if len(self.sums) > 1 and all(sums.count == 1 for sums in self.sums.values()):
            raise InputError(
                "there is one size for each height, so this is no list of avalanches; for means, add their "
                "errors and name the columns, as in --columns L,s1,ds1"
            )
        heights = {height for _, height in self.sums}
        scanner.compare_heights(heights)
        for plan in self.plans.values():
            self._describe(plan, heights)
        rules = list(dict.fromkeys(rule for rule, _ in self.sums))
        name, remarks = name_of(self.source.path), scanner.remarks
        return [
            SizeList(
                tuple(Series(name, height, sums) for (own, height), sums in self.sums.items() if own == rule),
                rule,
                notes=tuple(remarks.notes),
                warnings=tuple(remarks.warnings),
            )
            for rule in rules
        ]

    def _describe(self, plan: ListPlan, heights: set[int]) -> None:
        layout, stated = plan.layout, self.scanner.stated.height
        keys = (
            (plan.size, "the size of one avalanche"),
            (plan.height, "the height"),
            (plan.rule, "the rule"),
        )
        text = described(layout, {index: what for index, what in keys if index is not None})
        if plan.height is None:
            text += f"; the height is from {self.scanner.source_of('height')}"
        elif (name := layout.columns[plan.height].name) != "L" and layout.header.line:
            # Codes for the Oslo model and others write the pile's changing height beside each avalanche.
            drifts = any({height + 1, height + 2} <= heights for height in heights if height > 8)
            if drifts or (stated not in (None, UNCLEAR) and stated not in heights):
                raise InputError(
                    f"the column {name!r} does not look like the system's height L; name it L if it is, or "
                    "leave it out with - in --columns"
                )
        self.scanner.remarks.note(text)

    def _plan(self, row: Row) -> ListPlan:
        if row.layout not in self.plans:
            alike = [other for other in self.sample if other.layout == row.layout]
            earlier = next(iter(self.plans.values()), None)
            self.plans[row.layout] = list_plan(row.layout, alike or [row], None if alike else earlier)
        return self.plans[row.layout]

    def _avalanche(self, row: Row) -> tuple[tuple[str, int], float]:
        plan = self._plan(row)
        if len(row.cells) <= max(plan.size, plan.height or 0, plan.rule or 0):
            raise InputError(f"line {row.line}: the row ends early; complete it or remove it")
        size = self._number(Cell(row.line, "size", bare(row.cells[plan.size]), plan.whole), plan)
        if plan.height is None:
            height = self.scanner.height_of(row)
        else:
            cell = Cell(row.line, "height", bare(row.cells[plan.height]), True)
            if not is_height(height := self._number(cell, plan)):
                raise cell.refuse("is not positive; correct it or remove the row")
        self.last = row
        rule = row.stated.rule if plan.rule is None else " ".join(row.cells[plan.rule].split())
        return (rule, int(height)), size

    def _number(self, cell: Cell, plan: ListPlan) -> float:
        readings = [value for mark in plan.mark or ".," if (value := spelled(cell.text, mark)) is not None]
        if not readings:
            raise cell.refuse("is not a finite number; correct it or remove the row")
        value = max(readings)
        if not plan.mark and value != min(readings):
            self.scanner.remarks.note("sizes are whole numbers, so took 1,234 or 1.234 for 1234")
        if not 0 <= value < MAX_WHOLE:
            raise cell.refuse(f"is {'negative' if value < 0 else 'too large'}; correct it or remove the row")
        if cell.whole and value % 1:
            cure = "correct it or remove the row"
            if plan.layout.assumed:
                cure = "if these are sizes all the same, say so with --columns size"
            raise cell.refuse(f"is not a whole number; {cure}")
        return value

    def _add_block(self, found: Avalanches, like: Row) -> None:
        for rule, rows in _by_rule(found, like.stated.rule):
            sizes = found.sizes[rows]
            if found.heights is None:
                self._add((rule, int(self.scanner.height_of(like))), sizes)
                continue
            heights = found.heights[rows]
            for height in heights[:1] if heights.min() == heights.max() else np.unique(heights):
                self._add((rule, int(height)), sizes[heights == height])

    def _add(self, key: tuple[str, int], sizes: Floats) -> None:
        if key not in self.sums:
            if len(self.sums) == MAX_SERIES:
                raise InputError(
                    f"there are more than the limit of {MAX_SERIES} heights and rules in one list; check "
                    "which column is the height, or split the file"
                )
            self.sums[key] = SizeSums(self.max_chunks)
        self.sums[key].add(sizes)


def _by_rule(found: Avalanches, stated: str) -> Iterator[tuple[str, slice | Flags]]:
    if found.rules is None:
        yield stated, slice(None)
        return
    names, codes = found.rules
    for name in dict.fromkeys(names):
        yield name, np.isin(codes, [code for code, other in enumerate(names) if other == name])


def _written_alike(row: Row, before: Row, size: int) -> bool:
    """A number cut off from numpy's 1.230000000000000000e+02 has lost its exponent, or a digit of it."""
    shapes = [re.sub(r"\d", "0", text) for text in (row.cells[size], before.cells[size])]
    fixed = "e" in shapes[1].lower() and len(shapes[1]) > 11
    return len(row.cells) >= len(before.cells) and (not fixed or len(shapes[0]) == len(shapes[1]))
