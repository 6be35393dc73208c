"""The rows of a list of avalanches as arrays of numbers, many at once wherever they are plain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np

from dasp.core.exceptions import InputError

from ...results import Floats
from ..source import Source, Stretch
from ..statements import MAX_WHOLE
from ..text.layout import Layout
from ..text.rows import Row
from ..values import MEND, Cell, Coded
from .list_plan import ListPlan, list_plan

SAMPLE = 1000  # rows that show how the sizes are written
FEW_LINES = 16  # are read one by one
MAX_KEYS = 10_000  # in one stretch

Key = tuple[str, int]  # a rule and a height
Batch = tuple[Key, Sequence[Floats]]  # with an array for each observable, in the order of time


class Stream:
    """Iterate once, for batches of the sizes and then of the `others`, which are names of columns."""

    def __init__(self, source: Source, others: Sequence[str] = ()) -> None:
        self.source, self.scanner, self.others = source, source.scanner, others
        self.sample = list(islice(source.first_rows(), SAMPLE))
        self.plans: dict[Layout, ListPlan] = {}
        self.last: Row | None = None
        self.keys: set[Key] = set()

    def __iter__(self) -> Iterator[Batch]:
        for stretch in self.source.stretches:
            for batch in self._take(stretch) if stretch.ended else self._take_unfinished(stretch):
                self.keys.add(batch[0])
                yield batch
        self.scanner.finish()

    def _take(self, stretch: Stretch) -> Iterator[Batch]:
        """What cannot be taken at once is halved, until its odd rows are among a few."""
        if stretch.count <= FEW_LINES:
            yield from self._take_rows(stretch)
        elif self.last and self.scanner.settled and (batches := self._at_once(stretch, self.last)):
            self.scanner.idle = self.scanner.idle_bytes = 0
            yield from batches
        else:
            for half in stretch.halves():
                yield from self._take(half)

    def _take_rows(self, stretch: Stretch) -> Iterator[Batch]:
        rows: dict[Key, list[list[float]]] = {}
        for row in stretch.rows(self.scanner):
            numbers, self.last = self._numbers(row), row
            rows.setdefault(self._key(row), []).append(numbers)
        return ((key, list(np.transpose(numbers))) for key, numbers in rows.items())

    def _take_unfinished(self, stretch: Stretch) -> Iterator[Batch]:
        """A last line without its end is whole, or is where a running or killed program has got to."""
        before, remarks = self.last, self.scanner.remarks
        try:
            if not (batch := next(self._take_rows(stretch), None)):
                return
            if not before or (batch[0] in self.keys and self._is_written_like(before)):
                remarks.note("the last line has no line end, and was taken to be whole")
                yield batch
                return
        except InputError:
            if not before:
                raise
        remarks.warn(f"left out the last line, {next(stretch.lines())[1].strip()[:40]!r}, which is cut off")

    def _is_written_like(self, before: Row) -> bool:
        """A number cut off from numpy's 1.230000000000000000e+02 has lost its exponent, or a digit of it."""
        row = self.last or before
        now, then = (str(one.cell(self._plan(one).numbers["size"], "size").value) for one in (row, before))
        fixed = "e" in then.lower() and len(then) > 11
        return len(row.cells) >= len(before.cells) and (not fixed or len(now) == len(then))

    def _at_once(self, stretch: Stretch, like: Row) -> Iterator[Batch] | None:
        """The distinct cells of a coded column are each read as if they stood in the row `like`."""
        plan = self._plan(like)
        if not (typed := stretch.typed(plan.layout, [*plan.numbers.values()], plan.keys, plan.marks)):
            return None
        coded = [column for index in plan.keys if isinstance(column := typed[index], tuple)]
        if math.prod(len(cells) for cells, _ in coded) > MAX_KEYS:
            return None
        try:
            numbers = [self._floats(typed[i], like.cell(i, what), plan) for what, i in plan.numbers.items()]
            keys = [
                self._key(like.having(dict(zip(plan.keys, cells, strict=True))))
                for cells in product(*(cells for cells, _ in coded))
            ]
        except InputError:
            return None
        return _by_key(keys, coded, numbers) if all(_within(one, plan.whole) for one in numbers) else None

    def _floats(self, column: Floats | Coded, like: Cell, plan: ListPlan) -> Floats:
        if not isinstance(column, tuple):
            return column
        return np.array([self._number(replace(like, value=value), plan) for value in column[0]])[column[1]]

    def _plan(self, row: Row) -> ListPlan:
        if (plan := self.plans.get(row.layout)) is None:
            alike = [other for other in self.sample if other.layout == row.layout]
            earlier = None if alike else next(iter(self.plans.values()), None)
            plan = self.plans[row.layout] = list_plan(alike or [row], self.others, earlier)
        return plan

    def _key(self, row: Row) -> Key:
        plan = self._plan(row)
        return row.rule(plan.rule), self.scanner.height_of(row, plan.height, plan.marks)

    def _numbers(self, row: Row) -> list[float]:
        plan = self._plan(row)
        if len(row.cells) < plan.width:
            raise InputError(f"{row.line}: the row ends early; complete it or remove it")
        return [self._number(row.cell(index, what), plan) for what, index in plan.numbers.items()]

    def _number(self, cell: Cell, plan: ListPlan) -> float:
        value = cell.number(plan.marks, None, MAX_WHOLE)
        if value >= 1000 and value != min(cell.readings(plan.marks).values()):
            self.scanner.remarks.note("sizes are whole numbers, so took 1,234 or 1.234 for 1234")
        if plan.whole and value % 1:
            cure = "if these are sizes all the same, say so with --columns size"
            raise cell.refuse("is not a whole number", cure if plan.layout.assumed else MEND)
        return value


def _within(values: Floats, whole: bool) -> bool:
    return values.min() >= 0 and values.max() < MAX_WHOLE and (not whole or (np.rint(values) == values).all())


def _by_key(keys: list[Key], coded: list[Coded], numbers: list[Floats]) -> Iterator[Batch]:
    """`keys` has one for each combination of the coded cells. 64 and 64.0 give the same."""
    places = {key: place for place, key in enumerate(keys)}
    if len(places) == 1:
        yield keys[0], numbers
        return
    table = np.reshape([places[key] for key in keys], [len(cells) for cells, _ in coded])
    of_rows = table[tuple(codes for _, codes in coded)]
    for place in np.flatnonzero(np.bincount(of_rows)):
        yield keys[place], [column[of_rows == place] for column in numbers]
