"""The tables of `dasp exact`. Each checks the whole request before it computes any of it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import exact
from ..core.exceptions import InputError
from ..families.directed.exact import compact, enumeration, pairs, propagator, rational, sizes
from ..families.directed.exact.arguments import MAX_ROWS, papers_rule, row_count, row_index, whole
from ..families.directed.exact.flux import row_limit
from ..families.directed.rule import Rule
from ..families.undirected.rule import BoxRule
from .table import Cell, ExactTable

MAX_LINES = 1 << 21
_MAX_FRACTIONS = 1 << 13  # each may have thousands of digits
_MAX_COLUMN = 1 << 30
_MAX_WAVES = 1 << 17
_MAX_SWEEPS = 4  # a request may cost as much as so many of the deepest row alone
_GIVEN = "given that the driven site topples"

_UNKNOWN = {
    1: "No formula is known for a stochastic rule's moments above the first; small piles are enumerated.",
    2: "Orders above 2 are given only for small piles, which are enumerated.",
}

Numbers = Sequence[int]


def moments(rule: Rule, heights: Numbers = (), orders: Numbers = (), fractions: bool = False) -> ExactTable:
    solved = sizes.solved_order(rule)
    enumerated = rule.is_stochastic and max(heights, default=1) <= enumeration.max_height(rule)
    usual = 8 if compact.is_balanced(rule) else 3 if enumerated else solved
    orders = [sizes.checked_order(n) for n in orders or range(1, usual + 1)]
    if not heights and max(orders) > solved and not compact.is_compact(rule):
        heights = range(1, enumeration.max_height(rule) + 1)
    heights = heights or ([1, 2, 3, 4, 8] if fractions else [1 << k for k in range(4, 15)])
    most = _MAX_FRACTIONS if fractions else sizes.MAX_MOMENTS
    whole(len(heights) * len(orders), "the number of moments", 1, most, "in one table")
    source: Any = rational if fractions else sizes
    for order in orders:
        source.checked_heights(rule, heights, order)
    values = {order: list(source.moments(rule, heights, order)) for order in orders}
    theory = exact.theory_of(rule)
    limits = {order: theory.amplitude(order) for order in orders}
    rows = []
    for index, L in enumerate(heights):
        for n in orders:
            value, ratio = values[n][index], None
            if limit := limits[n]:
                # Order 1 has an amplitude even where D is unknown; NaN to the power 0 is 1.
                per_order = L**-theory.D * math.log(L) ** -theory.logarithm
                ratio = float(value) / limit / L * per_order ** (n - 1)
            rows.append((L, n, value, ratio))
    title = "<s^n> per drive, size 0 included"
    if rule.in_papers_family:
        title += f", and its ratio to the limit a_n {_growth(rule)}"
    table = _table(rule, "moments", title, "height order moment ratio", rows)
    if rule.in_papers_family:
        return table
    limit_text = "L/K" if rule.is_stochastic else f"a_n {_growth(rule)}"
    return replace(table, note=f"The ratio is to the limit {limit_text}. {_UNKNOWN[solved]}")


def mean_sizes(rule: BoxRule, heights: Numbers = (), orders: Numbers = (1,)) -> ExactTable:
    heights = heights or [1 << k for k in range(4, 11)]
    whole(len(heights), "the number of heights", 1, 1 << 10, "in one table")
    rows = [(L, n, exact.moment(rule, L, n)) for L in heights for n in orders]
    return _table(rule, "moments", "<s> per drive, size 0 included", "height order moment", rows)


def amplitudes(rule: Rule, orders: Numbers = range(1, 11)) -> ExactTable:
    orders = [whole(order, "the order n", 1, sizes.MAX_ORDER) for order in orders]
    theory = exact.theory_of(rule)
    rows = [(n, 1 + theory.D * (n - 1) if n > 1 else 1.0, exact.amplitude(rule, n)) for n in orders]
    title = "<s^n> tends to amplitude * L^exponent" + " / (ln L)^(n-1)" * (theory.logarithm == -1)
    if rule.in_papers_family and len(rule) > 2:
        title += "; above order 2, by a scaling argument"
    table = _table(rule, "amplitudes", title, "order exponent amplitude", rows)
    return table if rule.in_papers_family else replace(table, note="Above order 2, by a scaling argument.")


def _growth(rule: Rule) -> str:
    return {2: "L^((3n-1)/2)", 3: "L^(2n-1) / (ln L)^(n-1)"}.get(rule.dimension, "L^(2n-1)")


def size_distribution(rule: Rule, heights: Numbers = (3,), fractions: bool = False) -> ExactTable:
    heights = [enumeration.checked_height(rule, height) for height in heights]
    rows = [
        (height, size, p if fractions else float(p))
        for height in heights
        for size, p in exact.size_distribution(rule, height).items()
    ]
    return _table(rule, "sizes", "P(s) per drive", "height size probability", rows)


def flux(rule: Rule, rows: Numbers = (), fractions: bool = False) -> ExactTable:
    most, why = row_limit(rule)
    last = min(most - 1, 10, rational.max_row(rule)) if fractions else most - 1
    rows = rows or [t for t in (*range(5), 10, 20, 50, 100, 200, 500) if t <= last] or [0]
    rows = [rational.checked_row(rule, t) if fractions else row_index(t, MAX_ROWS - 1) for t in rows]
    source: Any = rational if fractions else exact
    count = row_count(max(rows) + 1, most, why)
    series = {
        "K": source.overlap(rule, count),
        "F": source.flux_increments(rule, count),
        "flux_squared": source.flux_squared(rule, count),
        "effective_exponent": exact.effective_exponent(rule, count),
    }
    if compact.is_compact(rule):
        series["survival"] = source.survival(rule, count)
    chosen = {name: np.asarray(values)[rows].tolist() for name, values in series.items()}
    return ExactTable(rule, "flux", f"the flux in row t, {_GIVEN}", {"t": rows, **chosen})


def g2(rule: Rule, rows: Numbers = (4,), x: Numbers = (), fractions: bool = False) -> ExactTable:
    papers_rule(rule, "G2")
    rows = [rational.checked_row(rule, t) if fractions else propagator.checked_row(t) for t in rows]
    _check_cost(rule, rows, x, sites=1, power=1, deepest=1 << 16 if fractions else propagator.MAX_ROW * 8)
    lines: list[Sequence[Cell]] = []
    for t in rows:
        at = _columns(rule, t, x)
        gaussian = exact.g2_gaussian(rule, at, t) if t else [None] * len(at)
        values = (rational.g2 if fractions else exact.g2)(rule, at, t)
        lines.extend(zip([t] * len(at), at, values, gaussian, strict=True))
    title = f"the probability that site (x,t) topples, {_GIVEN}, and its Gaussian limit"
    return _table(rule, "g2", title, "t x G2 gaussian", lines)


def g3(rule: Rule, rows: Numbers = (2,), x: Numbers = (), fractions: bool = False) -> ExactTable:
    lines: list[Sequence[Cell]] = []
    for t in _pair_rows(rule, rows, x, fractions, sites=2):
        at = _columns(rule, t, x)
        x1, x2 = np.repeat(at, len(at)), np.tile(at, len(at))
        values = (rational.g3 if fractions else exact.g3)(rule, x1, x2, t)
        lines.extend(zip([t] * len(x1), x1, x2, values, strict=True))
    title = f"the probability that sites (x1,t) and (x2,t) both topple, {_GIVEN}"
    return _table(rule, "g3", title, "t x1 x2 G3", lines)


def coefficients(
    rule: Rule, rows: Numbers = range(4), x: Numbers = (), fractions: bool = False
) -> ExactTable:
    lines: list[Sequence[Cell]] = []
    for t in _pair_rows(rule, rows, x, fractions, sites=1):
        at = _columns(rule, t, x)
        values = (rational.g3_coefficient if fractions else exact.g3_coefficient)(rule, at, t)
        lines.extend(zip([t] * len(at), at, values, strict=True))
    return _table(rule, "f", "the coefficients in G3 = sum over Y of f(Y) G2(X1-Y) G2(X2-Y)", "t x f", lines)


def characteristic(rule: Rule, rows: Numbers = (1,), at: Sequence[float] = ()) -> ExactTable:
    at = at or [math.pi * j / 8 for j in range(9)]
    rows = [row_index(t, MAX_ROWS) for t in rows]
    whole(len(rows) * len(at), "the number of lines", 1, _MAX_WAVES, "in this table")
    lines = [
        (t, k, value.real, value.imag)
        for t in rows
        for k, value in zip(at, exact.g2_characteristic(rule, at, t), strict=True)
    ]
    return _table(rule, "characteristic", "the sum over x of G2(x,t) exp(ikx)", "t k real imaginary", lines)


def generating(rule: Rule, at: Sequence[float] = (0.0, 0.25, 0.5, 0.75, 0.9, 0.99)) -> ExactTable:
    if rule != Rule.of(3):
        raise InputError(
            f"the closed forms are for K=3; for {rule.label}, `dasp exact flux` gives the series"
        )
    lines = zip(at, exact.H(at), exact.K_tilde(at), exact.F_tilde(at), strict=True)
    title = "the generating functions of G2(0,t), K(t) and F(t)"
    return _table(rule, "generating", title, "z H K_tilde F_tilde", lines)


def _pair_rows(rule: Rule, rows: Numbers, x: Numbers, fractions: bool, sites: int) -> list[int]:
    papers_rule(rule, "G3" if sites == 2 else "f")
    rows = [(rational.checked_pair_row if fractions else pairs.checked_row)(rule, t) for t in rows]
    deepest = rational.max_pair_row(rule) if fractions else pairs.max_row(rule)
    _check_cost(rule, rows, x, sites, power=3, deepest=deepest)
    return rows


def _check_cost(rule: Rule, rows: Numbers, x: Numbers, sites: int, power: int, deepest: int) -> None:
    """Each row costs t^power by itself, and has a line for each set of `sites` columns."""
    for column in (min(x), max(x)) if x else ():
        whole(column, "a column x", -_MAX_COLUMN, _MAX_COLUMN)
    lines = sum((len(x) or t * (len(rule) - 1) + 1) ** sites for t in rows)
    whole(lines, "the table", 1, MAX_LINES, "lines, so choose fewer rows with -t or columns with -x")
    total = "the sum of t" + (f"^{power}" if power > 1 else "")
    whole(sum(t**power for t in rows), total, 0, _MAX_SWEEPS * deepest**power, "over the rows of one table")


def _columns(rule: Rule, t: int, x: Numbers) -> np.ndarray:
    return np.array(x) if x else exact.light_cone(rule, t)


def _table(
    rule: Rule | BoxRule, quantity: str, title: str, names: str, rows: Iterable[Sequence[Any]]
) -> ExactTable:
    cells = (
        [cell.item() if isinstance(cell, np.generic) else cell for cell in column]
        for column in zip(*rows, strict=True)
    )
    return ExactTable(rule, quantity, title, dict(zip(names.split(), cells, strict=True)))
