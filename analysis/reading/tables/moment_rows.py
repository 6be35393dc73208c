"""The rows of a table as moments, each a plain mean with one standard error."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from dasp.core.exceptions import InputError

from ..column_names import Column
from ..csv_numbers import is_missing, plain_value, with_error
from ..statements import MAX_ORDER, UNCLEAR
from ..text.cells import PLUS_MINUS
from ..text.layout import Layout
from ..text.rows import Row, Scanner
from ..values import Cell, mark_of_table
from .table_plan import TablePlan, describe, plan_of

MAX_MOMENTS = 250_000
FORMULA = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Moment:
    line: int
    name: str  # of its model
    height: float
    order: float
    mean: float
    error: float  # NaN if there is none


@dataclass(frozen=True)
class _Entry:
    """A moment whose numbers may still be text, since the whole table decides what 1.234 means."""

    row: Row
    plan: TablePlan
    order: float
    mean: Cell
    error: Cell | None
    short: bool  # the row ends before the column of its error

    def cells(self) -> Iterator[Cell]:
        if self.plan.height is not None:
            if (height := self.row.cell(self.plan.height, "height")).value == "":
                raise InputError(f"{height.line}: the height is empty; fill it in or remove the row")
            yield height
        yield from filter(None, (self.mean, self.error))

    def moment(self, name: str, mark: str, scanner: Scanner) -> Moment:
        height = scanner.height_of(self.row, self.plan.height, mark)
        mean, error = self.mean.number(mark, self.mean.column.base), math.nan
        if self.error:
            error = self.error.number(mark, None)
            error *= self._scale(self.error, error, mean) / self.error.column.sigmas
        return Moment(self.row.line, name, height, self.order, mean, error)

    def _scale(self, cell: Cell, error: float, mean: float) -> float:
        """What an error of 1 in the table is as an error of the plain mean."""
        of_mean, of_error = self.mean.column, cell.column
        if of_error.fraction:
            return mean * of_error.fraction
        if of_error.base:
            if error * math.log(of_error.base) > 1:
                reason = f"under {of_error.name!r} is too large for the error of a logarithm"
                raise cell.refuse(reason, "give the error itself")
            return mean * math.log(of_error.base)
        if of_mean.base:
            raise self.row.layout.refuse(
                f"{of_mean.name!r} is a logarithm, and {of_error.name!r} does not say whether it is that "
                "logarithm's error; if so, name it likewise, as in 'error (log10)'"
            )
        return 1.0


def moments_of(rows: Sequence[Row], scanner: Scanner) -> list[Moment]:
    """Rows that no fit could use are left out, with a remark."""
    by_layout: dict[Layout, list[Row]] = defaultdict(list)
    for row in rows:
        by_layout[row.layout].append(row)
    plans = {layout: plan_of(layout, group) for layout, group in by_layout.items()}
    if sum(len(plans[layout].pairs) * len(group) for layout, group in by_layout.items()) > MAX_MOMENTS:
        raise InputError(f"there are more than the limit of {MAX_MOMENTS:,} moments; keep those to be fitted")
    left_out: dict[str, list[int]] = defaultdict(list)
    entries = [entry for row in rows for entry in _entries(row, plans[row.layout], left_out)]
    # A row that stops before its error is damaged, unless an editor has trimmed a table without errors.
    if (short := [e.row.line for e in entries if e.short and not e.error]) and any(e.error for e in entries):
        raise InputError(f"{short[0]}: the error is empty, as the row ends early; complete it or remove it")
    cells = [cell for entry in entries for cell in entry.cells()]
    mark = mark_of_table(cells, all(layout.separator in ", " for layout in plans))
    moments = [e.moment(name, mark, scanner) for e, name in zip(entries, _model_names(entries), strict=True)]
    left_out["a mean of zero"] = [moment.line for moment in moments if not moment.mean]
    moments = [moment for moment in moments if moment.mean]
    for reason, lines in left_out.items():
        if lines and not moments:
            raise InputError(f"no row is left to use: {lines[0]} has {reason}; check which column is which")
        if lines:
            tell = scanner.remarks.note if "order" in reason else scanner.remarks.warn
            tell(f"left out {on_lines(lines)}, with {reason}")
    for layout, plan in plans.items():
        describe(layout, plan, scanner)
    return moments


def on_lines(lines: Sequence[int]) -> str:
    more = len(set(lines)) - 1
    return f"{lines[0]}" + f" and {more:,} more" * bool(more)


def _entries(row: Row, plan: TablePlan, left_out: dict[str, list[int]]) -> Iterator[_Entry]:
    for pair in plan.pairs:
        order, mean = _order(row, plan) if pair.order is None else pair.order, row.cell(pair.mean, "mean")
        if order < 1:
            left_out["an order under 1"].append(row.line)
        elif order > MAX_ORDER:
            raise InputError(
                f"{row.line}: the order {order:g} is above the limit of {MAX_ORDER}; if it is a count, "
                "say what each column holds with --columns"
            )
        elif pair.mean >= len(row.cells):
            raise InputError(f"{row.line}: the row ends before its mean; complete it or remove it")
        elif is_missing(mean.value):
            left_out["no finite mean"].append(row.line)
        else:
            # An error that is written with its mean is on the mean's scale.
            inline = Cell(row.line, "error", "", Column(mean.column.name, "error", base=mean.column.base))
            error = inline if pair.error is None else row.cell(pair.error, "error")
            yield _Entry(
                row,
                plan,
                order if order % 1 else int(order),
                *_apart(mean, error),
                (pair.error or 0) >= len(row.cells),
            )


def _order(row: Row, plan: TablePlan) -> float:
    if plan.order is not None:
        cell = row.cell(plan.order, "order")
        if math.isinf(order := min(cell.readings().values())):
            raise cell.refuse("is not a finite number")
        return order
    if row.stated.order is None or row.stated.order == UNCLEAR:
        counts = [column.name for column in row.layout.columns if column.role == "order"]
        found = f" (the numbers under {counts[0]!r} do not look like orders)" if counts else ""
        raise InputError(
            f"{row.line}: nothing gives one order for this row{found}; add a column 'order', or a "
            "comment '# n = 2' above the rows, or n=2 to --columns"
        )
    return row.stated.order


def _apart(mean: Cell, error: Cell) -> tuple[Cell, Cell | None]:
    """A mean and its error as one number each, also of 1.23(5), ±0.05 and 4%."""
    value, column = error.value, error.column
    if isinstance(value, str):
        value = PLUS_MINUS.sub("±", value).removeprefix("±")
    if both := with_error(mean.value):
        if value != "":
            raise mean.refuse(f"has a second error, {value!r}", "keep one")
        _refuse_shared_power(mean, *both)
        mean, value = replace(mean, value=both[0]), both[1]
    if isinstance(value, str) and value.endswith("%"):
        value, column = value[:-1].strip(), replace(column, fraction=0.01)
    return mean, None if is_missing(value) else Cell(error.line, "error", value, column)


def _refuse_shared_power(cell: Cell, mean: str, error: str) -> None:
    """In 2.73 ± 0.01e2 the power is for both numbers, but in 273 ± 1.0e0 it is the error's own."""
    digits, power, exponent = error.lower().partition("e")
    unscaled = (plain_value(digits) or 0) < 1 or ((plain_value(mean) or 0) < 10 and "-" not in exponent)
    if power and "e" not in mean.lower() and unscaled and plain_value(exponent):
        raise cell.refuse("may have one power of ten for both numbers", "write it as (1.23 ± 0.05)e4")


def _model_names(entries: Sequence[_Entry]) -> list[str]:
    """A rule's column always names the models. A comment or a column `model` does if it tells some apart."""
    names, always = [], False
    for entry in entries:
        name = entry.row.rule(rule := entry.plan.rule)
        names.append(name[1:] if name.startswith("'") and name[1:].startswith(FORMULA) else name)
        always |= rule is not None and entry.row.layout.columns[rule].name.casefold() != "model"
    if not always and len(set(names) - {""}) < 2:
        return [""] * len(names)
    if any(names) and not all(names):
        line = entries[names.index("")].row.line
        raise InputError(f"{line}: the rule is empty; name it on every row or on none")
    return names
