"""Which columns of a list of avalanches are taken for what."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from dasp.core.exceptions import InputError

from ..csv_numbers import spelled
from ..tables.table_plan import chosen, having
from ..text.cells import bare
from ..text.layout import Layout
from ..text.rows import Row


@dataclass(frozen=True)
class ListPlan:
    """The columns of a list, and how its sizes are written."""

    layout: Layout
    size: int
    height: int | None
    rule: int | None
    mark: str  # the decimal mark, or none if sizes are bare digits, among which 1.234 is a thousand and more
    whole: bool  # whether every size must be a whole number
    float_heights: bool  # as pandas may write them, 64.0, beside sizes that are bare digits


def list_plan(layout: Layout, rows: Sequence[Row], earlier: ListPlan | None) -> ListPlan:
    """`rows` are the first ones. If a later header has too few, it follows the `earlier` plan."""
    columns = layout.columns
    size = chosen(layout, having(layout, "size"), "size")
    if size is None or having(layout, "mean", "moment", "error"):
        raise InputError(
            f"{layout.place}this header is not that of a list of sizes; put its rows in another file"
        )
    height = chosen(layout, having(layout, "height"), "height")
    if height is not None and columns[height].base:
        raise InputError(f"{layout.place}a list needs the height itself, not {columns[height].name!r}")
    rule = chosen(
        layout, having(layout, "rule") or [i for i, c in enumerate(columns) if c.name == "K"], "rule"
    )
    texts = [bare(row.cells[size]) for row in rows if size < len(row.cells)]
    mark = earlier.mark if earlier else _decimal_mark(texts)
    values = [value for text in texts if (value := spelled(text, mark or ".")) is not None]
    if len(values) > 1 and len(set(values[:20])) == 1 and values[0] > 1 and len(having(layout, "size")) > 1:
        raise InputError(
            f"{layout.place}the column {columns[size].name!r} may be the size of the system; if so, name it L"
        )
    rising = sum(a < b for a, b in pairwise(values)) > 0.9 * len(values) and len(columns) > 1
    if (weights := having(layout, "weight")) or rising:
        sign = (
            f"has a column {columns[weights[0]].name!r}" if weights else "has sizes that rise from row to row"
        )
        raise InputError(
            f"this {sign}, like a histogram, which holds no order in time to take errors from; list each "
            "avalanche in a row, or if it does so, say what each column holds with --columns"
        )
    whole = layout.assumed or mark != "." or not any(value % 1 for value in values)
    heights = {cell for row in rows if height is not None for cell in row.cells[height : height + 1]}
    float_heights = bool(heights) and all("." in text and spelled(text, ",") is None for text in heights)
    return ListPlan(layout, size, height, rule, mark, earlier.whole if earlier else whole, float_heights)


def _decimal_mark(texts: Sequence[str]) -> str:
    for mark, other in (".,", ",."):
        marked = [text for text in texts if mark in text and spelled(text, mark) is not None]
        if len(marked) == len(texts) or any(spelled(text, other) is None for text in marked):
            return mark
    return ""
