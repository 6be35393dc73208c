"""The rows of a list of avalanches as arrays of numbers, many at once wherever they are plain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from dasp.core.exceptions import InputError

from ...measured import Floats
from ..source import Source, Stretch
from ..statements import MAX_WHOLE
from ..text.layout import Layout
from ..text.rows import Row
from ..values import MEND, Cell, Coded
from .list_plan import COUNT, ListPlan, list_plan

SAMPLE = 1000  # rows that show how the sizes are written
FEW_LINES = 16  # are read one by one
MAX_KEYS = 10_000  # in one stretch

OBSERVABLES = ("duration", "area")  # beside the size


class Key(NamedTuple):
    rule: str
    height: float
    replica: str


class Rows(NamedTuple):
    """A batch of avalanches of one series."""

    key: Key
    columns: dict[str, Floats]  # by the names of `ListPlan.numbers`, in the order of time
    line: int  # of its first row, or one a little above that


class Stream:
    """Iterate once, for batches. An `optional` column that turns out to be spoilt is `dropped` from there
    on."""

    def __init__(
        self, source: Source, required: Sequence[str] = (), optional: Sequence[str] = OBSERVABLES
    ) -> None:
        self.source, self.scanner, self.required, self.optional = source, source.scanner, required, optional
        self.sample = list(islice(source.first_rows(), SAMPLE))
        self.plans: dict[Layout, ListPlan] = {}
        self.last: Row | None = None
        self.keys: set[Key] = set()
        self.dropped: set[str] = set()

    def __iter__(self) -> Iterator[Rows]:
        for stretch in self.source.stretches:
            for batch in self._take(stretch) if stretch.ended else self._take_unfinished(stretch):
                self.keys.add(batch.key)
                yield batch
        self.scanner.finish()

    def _take(self, stretch: Stretch) -> Iterator[Rows]:
        """What cannot be taken at once is halved, until its odd rows are among a few."""
        if stretch.count <= FEW_LINES:
            yield from self._take_rows(stretch)
        elif self.last and self.scanner.settled and (batches := self._at_once(stretch, self.last)):
            self.scanner.idle = self.scanner.idle_bytes = 0
            yield from batches
        else:
            for half in stretch.halves():
                yield from self._take(half)

    def _take_rows(self, stretch: Stretch) -> Iterator[Rows]:
        rows: dict[tuple[Key, tuple[str, ...]], list[tuple[int, list[float]]]] = {}
        for row in stretch.rows(self.scanner):
            numbers, self.last = self._numbers(row), row
            rows.setdefault((self._key(row), tuple(numbers)), []).append((row.line, [*numbers.values()]))
        for (key, names), some in rows.items():
            columns = np.transpose([numbers for _, numbers in some])
            yield Rows(key, dict(zip(names, columns, strict=True)), some[0][0])

    def _take_unfinished(self, stretch: Stretch) -> Iterator[Rows]:
        """A last line without its end is whole, or is where a running or killed program has got to."""
        before, remarks = self.last, self.scanner.remarks
        self.optional = (
            () if before else self.optional
        )  # a cell that is cut off spoils its row, not its column
        try:
            if not (batch := next(self._take_rows(stretch), None)):
                return
            if not before or (batch.key in self.keys and self._is_written_like(before)):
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

    def _at_once(self, stretch: Stretch, like: Row) -> Iterator[Rows] | None:
        """The distinct cells of a coded column are each read as if they stood in the row `like`."""
        plan = self._plan(like)
        numbers, places = (
            {what: i for what, i in plan.numbers.items() if what not in self.dropped},
            [*plan.keys.values()],
        )
        if not (
            typed := stretch.typed(plan.layout, [*numbers.values()], places, plan.marks, self.scanner.wordy)
        ):
            return None
        coded = [column for index in places if isinstance(column := typed[index], tuple)]
        if math.prod(len(cells) for cells, _ in coded) > MAX_KEYS:
            return None
        try:
            columns = {what: self._floats(typed[i], like.cell(i, what), plan) for what, i in numbers.items()}
            keys = [
                self._key(like.having(dict(zip(places, cells, strict=True))))
                for cells in product(*(cells for cells, _ in coded))
            ]
        except InputError:
            return None
        sound = all(_within(values, self._is_whole(what, plan)) for what, values in columns.items())
        return _by_key(keys, coded, columns, stretch.place(stretch.first)) if sound else None

    def _floats(self, column: Floats | Coded, like: Cell, plan: ListPlan) -> Floats:
        if not isinstance(column, tuple):
            return column
        return np.array([self._number(replace(like, value=value), plan) for value in column[0]])[column[1]]

    def _plan(self, row: Row) -> ListPlan:
        if (plan := self.plans.get(row.layout)) is None:
            alike = [other for other in self.sample if other.layout == row.layout]
            earlier = None if alike else next(iter(self.plans.values()), None)
            plan = self.plans[row.layout] = list_plan(alike or [row], self.required, self.optional, earlier)
        return plan

    def _key(self, row: Row) -> Key:
        plan = self._plan(row)
        height = self.scanner.height_of(row, plan.keys.get("height"), plan.marks)
        return Key(
            row.rule(plan.keys.get("rule")),
            height,
            row.rule(at) if (at := plan.keys.get("replica")) is not None else "",
        )

    def _numbers(self, row: Row) -> dict[str, float]:
        plan, found = self._plan(row), {}
        if len(row.cells) < plan.width:
            raise InputError(f"{row.line}: the row ends early; complete it or remove it")
        for what, index in plan.numbers.items():
            try:
                if what not in self.dropped:
                    found[what] = self._number(row.cell(index, what), plan)
            except InputError as error:
                if what not in self.optional:
                    raise
                self.dropped.add(what)
                self.scanner.remarks.note(f"left out the {what}, because of {error}")
        return found

    def _is_whole(self, what: str, plan: ListPlan) -> bool:
        return what == COUNT or (plan.whole and what in ("size", *self.required))

    def _number(self, cell: Cell, plan: ListPlan) -> float:
        value = cell.number(plan.marks, None, MAX_WHOLE)
        if value >= 1000 and value != min(cell.readings(plan.marks).values()):
            self.scanner.remarks.note("sizes are whole numbers, so took 1,234 or 1.234 for 1234")
        if self._is_whole(cell.what, plan) and value % 1:
            cure = "if these are sizes all the same, say so with --columns size"
            raise cell.refuse("is not a whole number", cure if plan.layout.assumed else MEND)
        return value


def _within(values: Floats, whole: bool) -> bool:
    return values.min() >= 0 and values.max() < MAX_WHOLE and (not whole or (np.rint(values) == values).all())


def _by_key(keys: list[Key], coded: list[Coded], columns: dict[str, Floats], line: int) -> Iterator[Rows]:
    """`keys` has one for each combination of the coded cells. 64 and 64.0 give the same."""
    places = {key: place for place, key in enumerate(keys)}
    if len(places) == 1:
        yield Rows(keys[0], columns, line)
        return
    table = np.reshape([places[key] for key in keys], [len(cells) for cells, _ in coded]).astype(np.uint16)
    order = np.argsort(of_rows := table[tuple(codes for _, codes in coded)], kind="stable")
    for rows in sorted(
        np.split(order, np.flatnonzero(np.diff(of_rows[order])) + 1), key=lambda rows: rows[0]
    ):
        chosen = {what: values[rows] for what, values in columns.items()}
        yield Rows(keys[of_rows[rows[0]]], chosen, type(line)(line + int(rows[0])))
