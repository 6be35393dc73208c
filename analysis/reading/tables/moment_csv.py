"""Tables of moments in text files: those that other codes and spreadsheets save, and our own."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.exceptions import InputError
from dasp.storage import whole

from ...notation import plain_numbers
from ..source import Given, Source, naming, sources_in
from ..text.files import name_of
from ..text.rows import Remarks
from .moment_rows import FORMULA, MAX_MOMENTS, Moment, moments_of, on_lines

__all__ = ["MomentTable", "read_moments", "write_moments"]

COLUMNS = ("height", "order", "mean", "error")
MAX_BYTES = 16 << 20
MAX_MODELS = 1000
CUT_OFF_FACTOR = 4  # a lost digit is a factor of ten, and neighbouring heights differ by far less


@dataclass(frozen=True)
class MomentTable:
    """⟨s^order⟩ = mean ± error, one standard deviation, for one model; a row for each height and order."""

    height: NDArray[Any]  # integers, unless some are fractional
    order: NDArray[Any]  # likewise
    mean: NDArray[np.float64]
    error: NDArray[np.float64]  # NaN where there is none
    name: str = ""  # the text of the file's `rule` column, if it has one
    sources: tuple[str, ...] = ()  # the files, if the name is not simply that of one
    notes: tuple[str, ...] = ()  # which column was taken for what
    warnings: tuple[str, ...] = ()


def read_moments(path: str | os.PathLike[str], columns: Sequence[str] | None = None) -> list[MomentTable]:
    """Read a file's tables, each sorted by height and order: one, unless a `rule` column names several.

    `columns` says what each column holds, in place of a header. Raises InputError, with the line and the
    value, for anything that is ambiguous or cannot be a moment.
    """
    tables = []
    for source in sources_in(Given(Path(path), name_of(Path(path)), columns)):
        with naming(source.name):
            if source.is_list:
                raise InputError("this is a list of sizes, not a table of moments; give it to `dasp analyse`")
            tables += tables_in(source)
    return tables


def write_moments(tables: Sequence[MomentTable], path: str | os.PathLike[str]) -> None:
    """Write the four columns at full precision, and `rule`, from the names, if there are several tables.

    An error that is NaN, because it could not be estimated, becomes an empty cell.
    """
    several = len(tables) > 1
    lines, used = [",".join([*COLUMNS, "rule"] if several else COLUMNS)], set()
    for number, table in enumerate(tables, 1):
        name = " ".join(table.name.split()) or f"table {number}"
        while name in used:
            name += f" ({number})"
        used.add(name)
        for height, order, mean, error in zip(*(getattr(table, column) for column in COLUMNS), strict=True):
            cells = [*plain_numbers((height, order)), float(mean), "" if math.isnan(error) else float(error)]
            lines.append(",".join(map(str, [*cells, _as_text(name)] if several else cells)))
    whole.write(Path(path), "\n".join([*lines, ""]).encode(errors="replace"))


def tables_in(source: Source) -> list[MomentTable]:
    stretches, size, scanner = [], 0, source.scanner
    for stretch in source.stretches:
        if (size := size + stretch.nbytes) > MAX_BYTES or stretch.first + stretch.count > MAX_MOMENTS + 1:
            raise InputError(
                f"a table of moments has a limit of {MAX_MOMENTS:,} lines and {MAX_BYTES >> 20} MiB; if this "
                "is a list of avalanches, name its column of sizes 'size'"
            )
        stretches.append(stretch)
    rows = [row for stretch in stretches for row in stretch.rows(scanner)]
    scanner.finish()
    moments = moments_of(rows, scanner)
    models: dict[str, dict[tuple[float, float], Moment]] = {}
    for moment in moments:
        first = models.setdefault(moment.name, {}).setdefault((moment.height, moment.order), moment)
        if first is not moment:
            raise InputError(
                f"{moment.line}: height {moment.height}, order {moment.order} is already on "
                f"{first.line}; remove one of them, or tell the models apart in a column named rule"
            )
    if len(models) > MAX_MODELS:
        raise InputError(f"there are more than the limit of {MAX_MODELS:,} rules; split the file")
    if not stretches[-1].ended and moments[-1].line == stretches[-1].first:
        _check_last(moments, scanner.remarks)
    scanner.compare_heights({moment.height for moment in moments})
    if scanner.doubt:
        scanner.remarks.warn(
            f"{scanner.doubt}, but only the names of columns convert numbers; if it applies, put it in the "
            "name, as in 'error (%)' or 'error (3 sigma)'"
        )
    notes, tables = tuple(scanner.remarks.notes), []
    for name, model in models.items():
        keys = sorted(model)
        heights, orders = map(np.array, zip(*keys, strict=True))
        means, errors = np.array([(model[key].mean, model[key].error) for key in keys]).T
        warnings = (*scanner.remarks.warnings, *_doubts(list(model.values())))
        tables.append(MomentTable(heights, orders, means, errors, name, (), notes, warnings))
    return tables


def _as_text(name: str) -> str:
    """A cell that no spreadsheet runs as a formula, and of which no reader takes a part for a comment."""
    name = f"'{name}" if name.startswith(FORMULA) else name
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"#!%]|//', name) else name


def _check_last(moments: Sequence[Moment], remarks: Remarks) -> None:
    """A file without a last line end may be whole, or may have lost digits of an error or a mean."""
    last = moments[-1]
    others = [m for m in moments[:-1] if (m.name, m.order) == (last.name, last.order) and m.error > 0]
    if len(others) < 2:  # as in a file for one height
        others = [m for m in moments[:-1] if (m.name, m.height) == (last.name, last.height) and m.error > 0]
    if len(others) >= 2:
        near = min(others, key=lambda m: (abs(math.log(m.height / last.height)), abs(m.order - last.order)))
        usual, found = near.error / near.mean, last.error / last.mean
        if not usual / CUT_OFF_FACTOR < found < usual * 2 * CUT_OFF_FACTOR:
            raise InputError(
                f"{last.line} looks cut off: it has no line end, and a relative error of {found:.2g} "
                f"against {usual:.2g} on {near.line}; remove it, or if it is whole, end the line"
            )
    remarks.note("the last line has no line end, and was taken to be whole")


def _doubts(moments: Sequence[Moment]) -> Iterator[str]:
    """Signs that one model's numbers are not what their names say."""
    if lines := [m.line for m in moments if not m.error > 0 and (m.order > 1 or m.error != 0)]:
        yield f"there is no error above zero on {on_lines(lines)}, so no fit uses those moments"
    if 2 * sum(moment.error > moment.mean / 2 for moment in moments) > len(moments):
        yield (
            "most errors exceed half their mean; check that they are standard errors, not the scatter of s^n"
        )
    tallest = max(moment.height for moment in moments)
    top = sorted((m for m in moments if m.height == tallest), key=lambda m: m.order)
    for low, high in pairwise(top):
        # Lyapunov's inequality: the n-th root of ⟨s^n⟩ cannot fall as n rises.
        if high.mean ** (1 / high.order) < 0.9 * low.mean ** (1 / low.order):
            yield (
                f"the means of orders {low.order} and {high.order} at L={tallest} cannot be moments of one "
                "distribution; check that they are not logarithms, ratios or rescaled"
            )
            break
