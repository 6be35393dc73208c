"""Which columns of a table of moments are taken for what."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dasp.core.exceptions import InputError

from ..column_names import Column
from ..csv_numbers import plain_value, with_error
from ..statements import MAX_ORDER
from ..text.cells import bare
from ..text.layout import BY_HAND, Layout
from ..text.rows import Row, Scanner

LOWEST_ORDER = 10  # a column of orders starts at or below this; a count hardly does


@dataclass(frozen=True)
class Pair:
    """The columns of a mean and of its error."""

    mean: int
    error: int | None
    order: float | None  # if their names give it


@dataclass(frozen=True)
class TablePlan:
    height: int | None
    order: int | None
    rule: int | None
    pairs: tuple[Pair, ...]


def plan_of(layout: Layout, rows: Sequence[Row]) -> TablePlan:
    columns = layout.columns
    means = layout.having("mean")
    orders = layout.having("order", "moment") if means else layout.having("order")
    means = means or layout.having("moment")
    heights, sizes = layout.having("height"), layout.having("size")
    if not heights and means and rows[0].stated.height is None:
        heights = [index for index in sizes if columns[index].name.casefold() == "size"]  # of the system
    if not means or all(columns[index].order is not None for index in means):
        means = sorted(means + [index for index in sizes if index not in heights])
    if not means:
        raise _lacks(layout, "mean and no size")
    height = layout.chosen(heights, "height")

    general = [index for index in means if columns[index].order is None]
    wide = len(general) < len(means) and (not orders or all(columns[index].of_size for index in general))
    order = None if wide else _order_column(layout, orders, height, rows)
    pairs = _wide_pairs(layout, means) if wide else [_long_pair(layout, general, order)]
    inline = any(with_error(bare(cell)) for row in rows[:100] for cell in row.cells)
    if not inline and all(pair.error is None for pair in pairs):
        raise _lacks(layout, "error")
    # K is the rule, unless it has turned out to be the order.
    rules = [i for i in orders if i != order and columns[i].name.strip("'\"*: ")[:1] in ("k", "K")]
    return TablePlan(height, order, layout.chosen(layout.having("rule") + rules, "rule"), tuple(pairs))


def describe(layout: Layout, plan: TablePlan, scanner: Scanner) -> None:
    """Tell the user what each column that is used stands for."""
    columns = layout.columns
    keys = ((plan.height, "the height"), (plan.order, "the order"), (plan.rule, "the rule"))
    taken = {index: _logarithm(columns[index]) + what for index, what in keys if index is not None}
    for pair in plan.pairs:
        mean = "the mean" if pair.order is None else f"<s^{pair.order:g}>"
        taken[pair.mean] = _logarithm(columns[pair.mean]) + mean
        if pair.error is not None:
            error = columns[pair.error]
            size = "the standard error" if error.sigmas == 1 else f"{error.sigmas:g} standard errors"
            scale = {None: "", 1.0: " as a fraction", 0.01: " in per cent", 1e-6: " in ppm"}[error.fraction]
            taken[pair.error] = f"{size} of {_logarithm(error)}{mean}{scale}"
    stated = ["height"] * (plan.height is None) + ["order"] * (plan.order is plan.pairs[0].order is None)
    inline = any(pair.error is None for pair in plan.pairs)
    scanner.describe(layout, taken, stated, "; an error written with its mean is one standard error" * inline)


def _logarithm(column: Column) -> str:
    return {None: "", 10.0: "log10 of ", 2.0: "log2 of "}.get(column.base, "ln of ")


def _lacks(layout: Layout, what: str) -> InputError:
    strange = [repr(column.name) for column in layout.columns if column.name and column.role is None]
    unknown = f" (not understood: {', '.join(strange)[:80]})" if strange else ""
    return layout.refuse(
        f"the header has no {what}{unknown}; a table of moments needs L, n, mean and error, "
        f"and a list needs size: rename the columns, {BY_HAND}"
    )


def _long_pair(layout: Layout, means: list[int], order: int | None) -> Pair:
    columns = layout.columns
    mean = layout.chosen(means, "mean")
    assert mean is not None
    errors = [index for index in layout.having("error") if columns[index].order is None]
    if len(errors) > 1 and mean + 1 in errors and len({columns[index].name for index in errors}) == 1:
        errors = [mean + 1]  # each quantity is followed by its own "error"
    first = order is None and columns[mean].of_size
    return Pair(mean, layout.chosen(errors, "error"), 1.0 if first else None)


def _wide_pairs(layout: Layout, means: list[int]) -> list[Pair]:
    """An error belongs to the order in its name, or else to the column just before it."""
    columns = layout.columns
    by_order: dict[float, list[int]] = defaultdict(list)
    for index in means:
        by_order[1.0 if (order := columns[index].order) is None else order].append(index)
    errors: dict[float, list[int]] = defaultdict(list)
    for index in layout.having("error"):
        before = max((other for other in layout.named if other < index), default=None)
        order = 1.0 if columns[index].of_size else columns[index].order
        if order is None:
            order = next((order for order, group in by_order.items() if before in group), None)
        elif order not in by_order:
            raise layout.refuse(
                f"the column {columns[index].name!r} is the error of order {order:g}, which "
                f"has no column; rename it, {BY_HAND}"
            )
        if order is not None:
            errors[order].append(index)
    pairs = []
    for order, group in by_order.items():
        mean = layout.chosen(group, f"mean of order {order:g}")
        assert mean is not None
        pairs.append(Pair(mean, layout.chosen(errors[order], f"error of order {order:g}"), order))
    return pairs


def _order_column(layout: Layout, orders: list[int], height: int | None, rows: Sequence[Row]) -> int | None:
    """N, n and k are also counts and rules, so their numbers have a say."""
    columns = layout.columns
    if plain := [index for index in orders if columns[index].rank == 0 and columns[index].role == "order"]:
        return layout.chosen(plain, "order")
    letters = {index: columns[index].name.strip("'\"*: ")[:1] for index in orders}
    possible = [index for index in orders if _may_be_orders(index, rows)]
    varying = [index for index in possible if _varies_at_one_height(index, height, rows)]
    if rows[0].stated.order is not None and not varying and all(letters[index] != "n" for index in possible):
        return None
    # Only n, N and q are orders on their name alone. A capital K beside one of them is the rule.
    usual = [index for letter in "nNq" for index in possible if letters[index] == letter]
    if usual and usual[0] in varying:
        return layout.chosen(usual[:1], "order")
    rivals = [index for index in varying if not (usual and letters[index] == "K")]
    candidates = usual[:1] + rivals or [index for index in possible if letters[index] == "k"]
    if len(candidates) > 1:
        one, other = (columns[index].name for index in candidates[:2])
        raise layout.refuse(
            f"either {one!r} or {other!r} could be the order; name that one 'order', {BY_HAND}"
        )
    return layout.chosen(candidates, "order")


def _may_be_orders(index: int, rows: Sequence[Row]) -> bool:
    texts = {bare(row.cells[index]) for row in rows if index < len(row.cells)}
    values = [value for text in texts if (value := plain_value(text)) is not None]
    return bool(values) and min(values) <= LOWEST_ORDER and max(values) <= 10 * MAX_ORDER


def _varies_at_one_height(index: int, height: int | None, rows: Sequence[Row]) -> bool:
    keys = [
        (row.stated.height if height is None else row.cells[height], row.cells[index])
        for row in rows
        if max(index, height or 0) < len(row.cells)
    ]
    return len(set(keys)) > len({height for height, _ in keys})
