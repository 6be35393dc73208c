"""Tables of moments in CSV files: those that other codes and spreadsheets save, and our own.

A table has the columns `height` (or `L`), `order` (or `n`), `mean` and `error`, in any order and letter
case, and others are ignored. An optional column `rule` (or `K`) tells several models in one file apart.
"""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dasp.errors import InputError

from .csv_numbers import Cell, read_numbers, spelled

__all__ = ["MomentTable", "read_moments", "write_moments"]

COLUMNS = ("height", "order", "mean", "error")
MAX_BYTES = 16 << 20
_ALIASES = {"l": "height", "n": "order", "k": "rule", "err": "error", "stderr": "error"}
_SEPARATORS = ",;\t| "
_COMMENT = re.compile(r'[ \t"]*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+ *')  # but #REF! is a spreadsheet's error
_FORMULA = ("=", "+", "-", "@")
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_PLAIN = str.maketrans("０１２３４５６７８９．", "0123456789.", "\ufeff\u200b\x1a")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class MomentTable:
    """⟨s^order⟩ = mean ± error, one standard deviation, for one model; a row for each height and order."""

    height: NDArray[np.int64]
    order: NDArray[np.int64]
    mean: NDArray[np.float64]
    error: NDArray[np.float64]
    name: str = ""  # the text of the file's `rule` column, if it has one


def read_moments(path: str | os.PathLike[str]) -> list[MomentTable]:
    """Read a file's tables, each sorted by height and order: one, unless a `rule` column names several.

    Raises InputError, with the line and the value, for anything that is ambiguous or cannot be a moment.
    """
    try:
        with Path(path).open("rb") as file:
            return _parse(_decode(file.read(MAX_BYTES + 1)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_moments(tables: Sequence[MomentTable], path: str | os.PathLike[str]) -> None:
    """Write the four columns at full precision, and `rule`, from the names, if there are several tables.

    An error that is NaN, because it could not be estimated, becomes an empty cell.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    several = len(tables) > 1
    writer.writerow([*COLUMNS, "rule"] if several else COLUMNS)
    used: set[str] = set()
    for number, table in enumerate(tables, 1):
        name = " ".join(table.name.split()) or f"table {number}"
        while name in used:
            name += f" ({number})"
        used.add(name)
        label = [f"'{name}" if name.startswith(_FORMULA) else name] if several else []
        for height, order, mean, error in zip(
            table.height, table.order, table.mean, table.error, strict=True
        ):
            writer.writerow([height, order, float(mean), "" if math.isnan(error) else float(error), *label])
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text.getvalue(), encoding="utf-8", errors="replace")
    except OSError as failure:
        raise InputError(f"cannot write {path}: {failure.strerror}") from None


def _decode(data: bytes) -> list[str]:
    """The file's lines. Only ASCII carries meaning, so a legacy code page need not be identified."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive, not a text table; save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 3:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
        text = data.decode(errors="surrogateescape").translate(_LEGACY)
    if "\0" in text or len(data) > MAX_BYTES:
        raise InputError("this is neither a run file nor a text table of moments")
    return re.split(r"\r*\n|\r", text.translate(_PLAIN))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _names(cells: Sequence[str]) -> list[str]:
    """Header cells as column names, without their case, padding or a unit in brackets."""
    names = [re.sub(r"\s+[(\[].*[)\]]$", "", cell.strip()).strip("'\"*: ").casefold() for cell in cells]
    return [_ALIASES.get(name, name) for name in names]


def _find_header(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """The header's line number, separator and column names. It may be a comment, as numpy writes it."""
    candidates = []
    for number, line in enumerate(lines[:1000], 1):
        comment = _COMMENT.match(line)
        for separator in _SEPARATORS:
            names = _names(_split(line[comment.end() :] if comment else line, separator))
            missing = [column for column in COLUMNS if column not in names]
            # A title or a comment can mention every column too, among other words.
            rank = (len(missing), bool(comment), separator == " ", len(names) if separator == " " else 0)
            candidates.append((rank, number, separator, names, missing))
    _, number, separator, names, missing = min(candidates, key=lambda candidate: candidate[0])
    wanted = "the columns height (or L), order (or n), mean and error"
    if len(missing) > 2:
        raise InputError(f"found no header line; a table of moments needs {wanted}")
    if missing:
        raise InputError(f"line {number}: the header has no {' or '.join(missing)}; it needs {wanted}")
    return number, separator, names


def _records(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each record after the first `start` lines, without comments."""
    # A comment at the end of a line follows a number; elsewhere # may be part of a name.
    body = ["" if _COMMENT.match(line) else re.sub(r'(?<=\d) +#[^"]*$', "", line) for line in lines[start:]]
    if separator == " ":
        body = [re.sub("[ \t]+", " ", line).strip() for line in body]
    reader = csv.reader((line + "\n" for line in body), delimiter=separator, skipinitialspace=True)
    number = start + 1
    try:
        for cells in reader:
            if any("\n" in cell and any(map(_is_data, cell.split("\n")[1:])) for cell in cells):
                raise InputError(f"line {number}: a quotation mark is not closed; close or remove it")
            yield number, [cell.strip() for cell in cells]
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number}: {error}; look for a stray quotation mark") from None


def _is_data(line: str) -> bool:
    """Whether the line holds a row's worth of numbers, whatever separates them."""
    return any(sum(map(_is_number, _split(line, separator))) >= len(COLUMNS) for separator in _SEPARATORS)


def _is_number(text: str) -> bool:
    return any(spelled(text.strip(), mark) is not None for mark in ".,")


def _rows(
    lines: Sequence[str], start: int, separator: str, names: list[str]
) -> Iterator[tuple[str, list[Cell]]]:
    """The name and the four cells of each row of data."""
    header = start
    for number, cells in _records(lines, start, separator):
        if set(COLUMNS) <= set(_names(cells)):  # files joined end to end
            header, names = number, _names(cells)
            continue
        if not any(map(_is_number, cells)) and not _is_data(lines[number - 1]):
            continue
        if separator == " " and cells[0].isalpha() and not _is_data(lines[number - 1]):
            continue
        for column in (*COLUMNS, "rule"):
            if names.count(column) > 1:
                raise InputError(f"line {header}: two columns stand for the {column}; rename or remove one")
        width = max(index for index, name in enumerate(names, 1) if name)
        if any(cells[width:]) or len(cells) < (width if separator == " " else 2):
            fix = "use the header's separator on every line"
            if separator == "," and len(cells) > width:
                fix = "if its numbers hold commas, quote them or separate the columns with semicolons"
            raise InputError(
                f"line {number}: {lines[number - 1].strip()[:60]!r} does not have the header's {width} "
                f"columns; {fix}"
            )
        row = dict(zip(names, cells, strict=False))
        name = " ".join(row.get("rule", "").split())
        if name.startswith("'") and name[1:].startswith(_FORMULA):
            name = name[1:]
        texts = [re.sub(r"^'(.*?)'?$|^=\"(.*)\"$", r"\1\2", row.get(column, "")) for column in COLUMNS]
        yield name, [Cell(number, c, text, c in COLUMNS[:2]) for c, text in zip(COLUMNS, texts, strict=True)]


def _parse(lines: Sequence[str]) -> list[MomentTable]:
    start, separator, names = _find_header(lines)
    for number, line in enumerate(lines[: start - 1], 1):
        if not _COMMENT.match(line) and sum(map(_is_number, _split(line, separator))) >= len(COLUMNS):
            raise InputError(
                f"line {number}: numbers stand above the header; move them, or put # before them"
            )
    rows = list(_rows(lines, start, separator, names))
    if not rows:
        raise InputError(f"there are no rows of numbers under the header on line {start}")
    cells = [cell for _, row in rows for cell in row]
    values = read_numbers(cells, separator in ", " and not any("," in cell.text for cell in cells))
    for cell, value in zip(cells, values, strict=True):
        if value <= 0:
            raise cell.refuse("is not positive; correct it or remove the row")
        if value > (2.0**53 if cell.whole else np.finfo(float).max):
            raise cell.refuse("is too large; correct it or remove the row")

    groups: dict[str, dict[tuple[int, int], tuple[int, float, float]]] = {}
    named = any(name for name, _ in rows)
    for (name, row), (height, order, mean, error) in zip(rows, np.reshape(values, (-1, 4)), strict=True):
        line_number, key = row[0].line, (int(height), int(order))
        if named and not name:
            raise InputError(f"line {line_number}: the rule is empty; name it on every row or on none")
        group = groups.setdefault(name, {})
        if key in group:
            raise InputError(
                f"line {line_number}: height {key[0]}, order {key[1]} is already on line {group[key][0]}; "
                "remove one of them, or tell the models apart in a column named rule"
            )
        group[key] = (line_number, mean, error)
    tables = []
    for name, group in groups.items():
        keys = sorted(group)
        heights, orders = np.array(keys, dtype=np.int64).T
        _, means, errors = np.array([group[key] for key in keys]).T
        tables.append(MomentTable(heights, orders, means, errors, name))
    return tables
