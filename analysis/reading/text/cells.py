"""One line of text as a comment, or as cells."""

import csv
import re
from typing import TypeVar

from ..csv_numbers import Value, is_number

SEPARATORS = "\t;|&, "  # in order of preference; a space stands for any run of blanks
PLUS_MINUS = re.compile(r"\s*(?:±|\+/-|\+-|\\pm)\s*")
Kept = TypeVar("Kept", str, Value)

_NO_CELL_ERROR = r"(?!N/A|[A-Z/0]+[!?])"  # #REF! is a spreadsheet's error, not a comment
_COMMENT = re.compile(rf'[ \t"]*(?:#{_NO_CELL_ERROR}|%|//|!)+ *')
_MARK = rf"(?:#{_NO_CELL_ERROR}|//|!|% +[A-Za-z])"
# A comment at the end of a line follows a number; elsewhere # may be part of a name.
_AFTER_NUMBER = re.compile(rf"(?<![^\s,;|])[-+.\d][-+.\deEdD(]{{0,40}}(?<=[\d.])\)?(?=\s*{_MARK}|[,;] +# )")
_AFTER_BLANK = re.compile(rf"\s(?=#{_NO_CELL_ERROR})")
_AS_TEXT = re.compile(r"^'(.*?)'?$|^=\"(.*)\"$|^\$(.*)\$$")


def comment_in(line: str) -> str | None:
    """What the line says, if all of it is a comment."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def without_comment(line: str, separator: str) -> str:
    if "#" in line or "!" in line or "%" in line or "//" in line:
        for pattern in (_AFTER_NUMBER, _AFTER_BLANK) if separator == " " else (_AFTER_NUMBER,):
            ends = (match.end() for match in pattern.finditer(line))
            line = line[: next((end for end in ends if line.count('"', 0, end) % 2 == 0), None)]
    return line


def split(line: str, separator: str, strict: bool = False) -> list[str]:
    """The cells, without padding or quotes; none if the quotes make no sense under this separator."""
    if separator == " ":
        line = re.sub("[ \t]+", " ", line).strip()
    elif separator == "&":
        line = re.sub(r"\\\\.*", "", line)  # the end of a row in LaTeX
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        reader = csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict)
        return [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        return []


def split_row(line: str, separator: str, strict: bool = False) -> list[str]:
    """The cells of a row of data, in which 1.23 ± 0.05 and 1.23 (5) are one cell each."""
    line = without_comment(line, separator)
    if separator == " ":
        line = re.sub(r"(?<=\d) (?=\(\d[\d.,]*\)|%)", "", PLUS_MINUS.sub("±", " ".join(line.split())))
    return split(line, separator, strict)


def is_open(line: str, separator: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    if '"' not in line:
        return False
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return False
    return cells[-1].endswith("\n")


def bare(cell: Kept) -> Kept:
    """Without the marks by which a spreadsheet keeps a number as text, or LaTeX sets it as mathematics."""
    return _AS_TEXT.sub(r"\1\2\3", cell) if isinstance(cell, str) and cell[:1] in "'=$" else cell


def count_numbers(cells: list[str]) -> int:
    return sum(is_number(bare(cell)) for cell in cells)


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((index for index, cell in enumerate(cells, 1) if cell), default=0)]


def likeliest(line: str) -> tuple[str, list[str]]:
    """The separator that makes the most numbers of a line, and its cells."""
    present = [separator for separator in SEPARATORS if separator in line or separator == " "]
    ways = [(separator, split_row(line, separator)) for separator in present]
    return max(ways, key=lambda way: count_numbers(way[1]))
