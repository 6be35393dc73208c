"""Which columns of a list of avalanches are taken for what."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from dasp.core.exceptions import InputError

from ..csv_numbers import spelled
from ..text.layout import Layout
from ..text.rows import Row
from ..values import marks_of_list


@dataclass(frozen=True)
class ListPlan:
    """The columns of a list, and how its sizes are written."""

    layout: Layout
    numbers: dict[str, int]  # the column of each observable, the size first
    height: int | None
    rule: int | None
    marks: str
    whole: bool  # whether every size must be a whole number
    width: int  # the cells that a row must have

    @property
    def keys(self) -> list[int]:
        return [index for index in (self.rule, self.height) if index is not None]


def list_plan(rows: Sequence[Row], others: Sequence[str], earlier: ListPlan | None) -> ListPlan:
    """`rows` are the first ones under a header. If a later header has too few, it follows the `earlier`."""
    layout, columns = rows[0].layout, rows[0].layout.columns
    names = [column.name.strip("'").casefold() for column in columns]
    size = layout.chosen(layout.having("size"), "size")
    if size is None or not layout.is_list or any(names.count(name) != 1 for name in others):
        raise layout.refuse("this header is not that of a list of sizes; put its rows in another file")
    height = layout.chosen(layout.having("height"), "height")
    if height is not None and columns[height].base:
        raise layout.refuse(f"a list needs the height itself, not {columns[height].name!r}")
    rule = layout.chosen(layout.having("rule") or [i for i, c in enumerate(columns) if c.name == "K"], "rule")
    cells = [row.cell(size, "size").value for row in rows if size < len(row.cells)]
    marks = earlier.marks if earlier else marks_of_list(cells)
    values = [value for cell in cells if (value := spelled(cell, marks[0])) is not None]
    if not others:
        _refuse_other_data(layout, size, values)
    # Among whole numbers, a fraction in text is more likely a spoilt cell. One that came as a number is not.
    fractions = any(value % 1 for value in values) or not all(isinstance(cell, str) for cell in cells)
    whole = earlier.whole if earlier else layout.assumed or marks != "." or not fractions
    numbers = {"size": size} | {name: names.index(name) for name in others}
    # Beside the size, the next column could pass for a duration if a separator is lost.
    width = 1 + (layout.named[-1] if others else max(size, height or 0, rule or 0))
    return ListPlan(layout, numbers, height, rule, marks, whole, width)


def _refuse_other_data(layout: Layout, size: int, values: Sequence[float]) -> None:
    columns = layout.columns
    if len(values) > 1 and len(set(values[:20])) == 1 and values[0] > 1 and len(layout.having("size")) > 1:
        raise layout.refuse(
            f"the column {columns[size].name!r} may be the size of the system; if so, name it L"
        )
    signs = [f"has a column {columns[index].name!r}" for index in layout.having("weight")]
    if sum(a < b for a, b in pairwise(values)) > 0.9 * len(values) and len(columns) > 1:
        signs.append("has sizes that rise from row to row")
    if signs:
        raise InputError(
            f"this {signs[0]}, like a histogram, which holds no order in time to take errors from; list each "
            "avalanche in a row, or if it does so, say what each column holds with --columns"
        )
