"""The rows of a table as moments, each a plain mean with one standard error."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dasp.core.exceptions import InputError

from ..column_names import Column, meaning
from ..csv_numbers import Cell, is_missing, plain_value, read_numbers, with_error
from ..statements import MAX_ORDER, MAX_WHOLE, UNCLEAR
from ..text.cells import PLUS_MINUS, bare
from ..text.layout import Layout
from ..text.rows import Row, Scanner
from .table_plan import Pair, TablePlan, described, plan_of, uses

MAX_MOMENTS = 250_000
FORMULA = ("=", "+", "-", "@")
_MEND = "correct it or remove the row"


@dataclass(frozen=True)
class Moment:
    line: int
    name: str  # of its model
    height: int
    order: int
    mean: float
    error: float  # NaN if there is none


@dataclass(frozen=True)
class _Entry:
    """A moment whose numbers are still text, since the whole table decides what 1.234 means."""

    row: Row
    plan: TablePlan
    pair: Pair
    order: int
    height: Cell | None
    mean: Cell
    error: Cell | None
    percent: bool  # the error's own cell ends in %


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
    _refuse_short_rows(entries)
    cells = [cell for entry in entries for cell in (entry.height, entry.mean, entry.error) if cell]
    points = all(layout.separator in ", " for layout in plans) and not any("," in cell.text for cell in cells)
    values = dict(zip(cells, read_numbers(cells, points), strict=True))
    names = _model_names(entries)
    moments = [_moment(entry, name, values, scanner) for entry, name in zip(entries, names, strict=True)]
    left_out["a mean of zero"] = [moment.line for moment in moments if not moment.mean]
    moments = [moment for moment in moments if moment.mean]
    for reason, lines in left_out.items():
        if lines and not moments:
            raise InputError(
                f"no row is left to use: line {lines[0]} has {reason}; check which column is which"
            )
        if lines:
            tell = scanner.remarks.note if "order" in reason else scanner.remarks.warn
            tell(f"left out {on_lines(lines)}, with {reason}")
    for layout, plan in plans.items():
        _describe(layout, plan, scanner)
    return moments


def on_lines(lines: Sequence[int]) -> str:
    more = len(set(lines)) - 1
    return f"line {lines[0]}" + f" and {more:,} more" * bool(more)


def _describe(layout: Layout, plan: TablePlan, scanner: Scanner) -> None:
    taken = uses(layout, plan)
    text = described(layout, taken)
    if any(pair.error is None for pair in plan.pairs):
        text += "; an error written with its mean is one standard error"
    if plan.height is None:
        text += f"; the height is from {scanner.source_of('height')}"
    if plan.order is None and plan.pairs[0].order is None:
        text += f"; the order is from {scanner.source_of('order')}"
    scanner.remarks.note(text)
    for column in (layout.columns[index] for index in taken):
        if column.unit:
            scanner.remarks.warn(f"took {column.unit} in {column.name!r} for a unit, and converted nothing")


def _text(row: Row, index: int | None) -> str:
    return bare(row.cells[index]) if index is not None and index < len(row.cells) else ""


def _entries(row: Row, plan: TablePlan, left_out: dict[str, list[int]]) -> Iterator[_Entry]:
    height = None
    if plan.height is not None:
        height = Cell(row.line, "height", _text(row, plan.height), not row.layout.columns[plan.height].base)
    for pair in plan.pairs:
        order = _order(row, plan) if pair.order is None else pair.order
        mean, error = _text(row, pair.mean), PLUS_MINUS.sub("±", _text(row, pair.error)).removeprefix("±")
        if order < 1 or order % 1:
            left_out["an order that is not a whole number from 1 up"].append(row.line)
            continue
        if order > MAX_ORDER:
            raise InputError(
                f"line {row.line}: the order {order:g} is above the limit of {MAX_ORDER}; if it is a count, "
                "say what each column holds with --columns"
            )
        if pair.mean >= len(row.cells):
            raise InputError(f"line {row.line}: the row ends before its mean; complete it or remove it")
        if is_missing(mean):
            left_out["no finite mean"].append(row.line)
            continue
        if both := with_error(mean):
            if error:
                raise Cell(row.line, "mean", mean, False).refuse(f"has a second error, {error!r}; keep one")
            _refuse_shared_power(Cell(row.line, "mean", mean, False), *both)
            mean, error = both
        percent, error = error.endswith("%"), error.removesuffix("%").strip()
        error_cell = None if is_missing(error) else Cell(row.line, "error", error, False)
        yield _Entry(
            row, plan, pair, int(order), height, Cell(row.line, "mean", mean, False), error_cell, percent
        )


def _order(row: Row, plan: TablePlan) -> float:
    if plan.order is not None:
        cell = Cell(row.line, "order", _text(row, plan.order), False)
        if (order := plain_value(cell.text)) is None or not math.isfinite(order):
            raise cell.refuse(f"is not a finite number; {_MEND}")
        return order
    if row.stated.order is None or row.stated.order == UNCLEAR:
        counts = [column.name for column in row.layout.columns if column.role == "order"]
        found = f" (the numbers under {counts[0]!r} do not look like orders)" if counts else ""
        raise InputError(
            f"line {row.line}: nothing gives one order for this row{found}; add a column 'order', or a "
            "comment '# n = 2' above the rows, or n=2 to --columns"
        )
    return row.stated.order


def _refuse_shared_power(cell: Cell, mean: str, error: str) -> None:
    """In 2.73 ± 0.01e2 the power is for both numbers, but in 273 ± 1.0e0 it is the error's own."""
    digits, power, exponent = error.lower().partition("e")
    unscaled = (plain_value(digits) or 0) < 1 or ((plain_value(mean) or 0) < 10 and "-" not in exponent)
    if power and "e" not in mean.lower() and unscaled and plain_value(exponent):
        raise cell.refuse("may have one power of ten for both numbers; write it as (1.23 ± 0.05)e4")


def _refuse_short_rows(entries: Sequence[_Entry]) -> None:
    """A row that stops before its error is damaged, unless an editor has trimmed a table without errors."""
    short = [e for e in entries if not e.error and (e.pair.error or 0) >= len(e.row.cells)]
    if short and any(entry.error for entry in entries):
        raise InputError(
            f"line {short[0].row.line}: the error is empty, as the row ends early; complete it or remove it"
        )


def _model_names(entries: Sequence[_Entry]) -> list[str]:
    """A rule's column always names the models. A comment or a column `model` does if it tells some apart."""
    names, always = [], False
    for entry in entries:
        row, rule = entry.row, entry.plan.rule
        name = row.stated.rule if rule is None else " ".join("".join(row.cells[rule : rule + 1]).split())
        names.append(name[1:] if name.startswith("'") and name[1:].startswith(FORMULA) else name)
        always |= rule is not None and row.layout.columns[rule].name.casefold() != "model"
    if not always and len(set(names) - {""}) < 2:
        return [""] * len(names)
    if any(names) and not all(names):
        line = entries[names.index("")].row.line
        raise InputError(f"line {line}: the rule is empty; name it on every row or on none")
    return names


def _moment(entry: _Entry, name: str, values: dict[Cell, float], scanner: Scanner) -> Moment:
    columns = entry.row.layout.columns
    of_mean = columns[entry.pair.mean]
    if entry.height is None or entry.plan.height is None:
        height = scanner.height_of(entry.row)
    else:
        height = _height(entry.height, values[entry.height], columns[entry.plan.height].base)
    mean, error = _plain(entry.mean, values[entry.mean], of_mean.base), math.nan
    if entry.error:
        of_error = _inline(of_mean) if entry.pair.error is None else columns[entry.pair.error]
        error = _plain(entry.error, values[entry.error], None)
        error *= _error_scale(entry, error, mean, of_mean, of_error) / of_error.sigmas
    return Moment(entry.row.line, name, int(height), entry.order, mean, error)


def _inline(mean: Column) -> Column:
    """An error that is written with its mean is on the mean's scale."""
    return Column(mean.name, "error", base=mean.base) if mean.base else meaning("error")


def _plain(cell: Cell, value: float, base: float | None) -> float:
    if base:
        value = base**value if value * math.log(base) < 709 else math.inf
    if value < 0:
        raise cell.refuse(f"is not positive; {_MEND}")
    if math.isinf(value):
        raise cell.refuse(f"is too large{' for a logarithm' * bool(base)}; {_MEND}")
    return value


def _height(cell: Cell, value: float, base: float | None) -> float:
    height = _plain(cell, value, base)
    if height > MAX_WHOLE:
        raise cell.refuse(f"is too large; {_MEND}")
    if height < 0.5:
        raise cell.refuse(f"is not positive; {_MEND}")
    if abs(height - round(height)) > 0.1:
        raise cell.refuse("is not the logarithm of a whole number; give more digits, or the height itself")
    return round(height)


def _error_scale(entry: _Entry, error: float, mean: float, of_mean: Column, of_error: Column) -> float:
    """What an error of 1 in the table is as an error of the plain mean."""
    assert entry.error
    if entry.percent or of_error.fraction:
        return mean * (0.01 if entry.percent else of_error.fraction or 1)
    if of_error.base:
        if error * math.log(of_error.base) > 1:
            raise entry.error.refuse(
                f"under {of_error.name!r} is too large for the error of a logarithm; give the error itself"
            )
        return mean * math.log(of_error.base)
    if of_mean.base:
        raise InputError(
            f"{entry.row.layout.place}{of_mean.name!r} is a logarithm, and {of_error.name!r} does not say "
            "whether it is that logarithm's error; if so, name it likewise, as in 'error (log10)'"
        )
    return 1.0
