"""Which columns of a list of avalanches, or of a histogram, are taken for what."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from dasp.core.exceptions import InputError

from ..column_names import BINNED
from ..csv_numbers import plain_value, spelled
from ..text.layout import Layout
from ..text.rows import Row
from ..values import marks_of_list

COUNT = "count"
TELLING = 20  # so many rows show whether a column is constant, rises, or never repeats
_MAY_COUNT = re.compile(r"(?:n|num|number)(?:[ _]?(?:\(s\)|s|of.*|avalanches|events))?")


@dataclass(frozen=True)
class ListPlan:
    """The columns of a list, and how its sizes are written."""

    layout: Layout
    numbers: dict[str, int]  # the column of each observable, the size first; or of the size and the COUNT
    keys: dict[str, int]  # those of "rule", "height" and "replica" that it has
    marks: str
    whole: bool  # whether every size must be a whole number
    width: int  # the cells that a row must have


def list_plan(
    rows: Sequence[Row], required: Sequence[str], optional: Sequence[str], earlier: ListPlan | None
) -> ListPlan:
    """`rows` are the first ones under a header. If a later header has too few, it follows the `earlier`."""
    layout, columns = rows[0].layout, rows[0].layout.columns
    names = [column.name.strip("'").casefold() for column in columns]
    size = layout.chosen(layout.having("size"), "size")
    if size is None or not layout.is_list or any(names.count(name) != 1 for name in required):
        raise layout.refuse("this header is not that of a list of sizes; put its rows in another file")
    height = layout.chosen(layout.having("height"), "height")
    if height is not None and columns[height].base:
        raise layout.refuse(f"a list needs the height itself, not {columns[height].name!r}")
    rule = layout.chosen(layout.having("rule") or [i for i, c in enumerate(columns) if c.name == "K"], "rule")

    def cells(index: int) -> list[str | float]:
        return [row.cell(index, "").value for row in rows if index < len(row.cells)]

    def values(index: int) -> list[float]:
        return [value for cell in cells(index) if (value := plain_value(cell)) is not None]

    numbers, replica = {"size": size} | {name: names.index(name) for name in required}, None
    if not required:
        replica = _kept(layout, "replica")
        at = [index for index in (rule, height, replica) if index is not None]
        groups = {tuple(row.cells[index] for index in (*at, size) if index < len(row.cells)) for row in rows}
        numbers |= _count(layout, names, values(size), len(groups) == len(rows), values, earlier)
        if replica is not None and len(set(cells(replica))) > max(0.9 * len(rows), 1):
            replica = None  # it numbers the avalanches
    for name in () if COUNT in numbers else optional:
        if (index := _kept(layout, name)) is not None and _is_observable(values(index), values(size)):
            numbers[name] = index
    # Bare digits show no decimal mark, but a duration beside them may.
    marks = earlier.marks if earlier else min((marks_of_list(cells(i)) for i in numbers.values()), key=len)
    # Among whole numbers, a fraction in text is more likely a spoilt cell. One that came as a number is not.
    fractions = any(not isinstance(cell, str) or (spelled(cell, marks[0]) or 0) % 1 for cell in cells(size))
    whole = earlier.whole if earlier else layout.assumed or marks != "." or not fractions
    if COUNT in numbers and any(value % 1 for value in values(size)) and marks != ".,":
        raise InputError(f"sizes that are not whole make this {BINNED}")
    keys = {
        what: index
        for what, index in (("rule", rule), ("height", height), ("replica", replica))
        if index is not None
    }
    # Beside the size, the next column could pass for a duration if a separator is lost.
    width = 1 + (layout.named[-1] if required else max(size, numbers.get(COUNT, 0), *keys.values()))
    return ListPlan(layout, numbers, keys, marks, whole, width)


def _kept(layout: Layout, what: str) -> int | None:
    named = [index for index, column in enumerate(layout.columns) if column.kept == what]
    usable = [index for index in named if not (layout.columns[index].objection or layout.columns[index].base)]
    return min(usable, key=lambda index: layout.columns[index].rank, default=None)


def _rises(values: Sequence[float]) -> bool:
    return sum(a < b for a, b in pairwise(values)) > 0.9 * len(values)


def _is_observable(values: Sequence[float], sizes: Sequence[float]) -> bool:
    """A column T may also be a temperature or a clock."""
    constant = len(set(values)) == 1 < len(set(sizes))
    return bool(values) and (len(values) < TELLING or not (constant or _rises(values)))


def _count(
    layout: Layout,
    names: list[str],
    sizes: list[float],
    distinct: bool,
    values: Callable[[int], list[float]],
    earlier: ListPlan | None,
) -> dict[str, int]:
    """The column that makes it a histogram, if there is one. In a histogram the sizes are `distinct`."""
    columns = layout.columns
    if len(sizes) > 1 and len(set(sizes[:TELLING])) == 1 and sizes[0] > 1 and len(layout.having("size")) > 1:
        raise layout.refuse(
            f"the column {columns[layout.having('size')[0]].name!r} may be the size of the system; if so, "
            "name it L"
        )
    distinct = COUNT in earlier.numbers if earlier else distinct and len(sizes) > 2
    counts = layout.having("weight") or [
        i for i, name in enumerate(names) if distinct and _MAY_COUNT.fullmatch(name)
    ]
    count = min(counts, key=lambda index: columns[index].rank, default=None)
    if count is not None and not (len(values(count)) >= TELLING and _rises(values(count))):
        if re.search("cdf|cumul", names[count]) or any(value % 1 and value < 1 for value in values(count)):
            raise layout.refuse(
                f"the column {columns[count].name!r} holds no counts, and errors need those; give the count "
                "of each size"
            )
        return {COUNT: count}
    ordered, unknown = sorted(sizes), any(column.name and not column.role for column in columns)
    dense = distinct and len(sizes) >= TELLING and ordered[len(sizes) // 4] - ordered[0] <= len(sizes) / 2
    if (_rises(sizes) and len(columns) > 1) or (dense and unknown):
        raise InputError(
            "no size is there twice, as in a histogram; if it is one, name its column of counts 'count', "
            "or say what each column holds, as in --columns size,count"
        )
    return {}
