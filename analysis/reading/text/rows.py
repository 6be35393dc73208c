"""The lines of a file as rows, each with the names of its columns and what the comments above it say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from dasp.core.exceptions import InputError

from ..csv_numbers import Value, is_missing, is_number
from ..statements import UNCLEAR, Stated, is_height, stated_by_name, stated_in
from ..values import Cell
from .cells import bare, comment_in, count_numbers, is_open, likeliest, split_row, trimmed, without_comment
from .headers import MAX_COLUMNS, PIVOTED_ORDERS, Header, headers_in
from .layout import Layout
from .naming import Texts, fitted, given_by, named_layout, overruled, unnamed_layout

MAX_IDLE_LINES = 10_000  # in a row, without data
MAX_IDLE_BYTES = 1 << 20
SAMPLE_ROWS = 200
FULL_ROW = 4  # so many numbers are never a title

_WORD = re.compile(r"[^\W\deEdD_]|%")
_UNNAMED = re.compile(r"(?:,0|0,1,2,3)(?:,\d+)*")  # how pandas heads columns that have no names
_ABOUT_ERRORS = re.compile(
    r"\b(?:err|uncertaint)\w*\b.{0,40}?(?:%|percent|relative|varianc|confidence|\b[2-9] ?-?(?:sigma|σ))"
    r"|(?:relative|percent\w*|%|\b[2-9] ?-?(?:sigma|σ)) (?:err|uncertaint)|\blog(?:10|arithms?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Row:
    line: int  # of a kind that prints as the user would name it: "line 5"
    cells: list[Value]
    layout: Layout
    stated: Stated

    def cell(self, index: int, what: str) -> Cell:
        value = bare(self.cells[index]) if index < len(self.cells) else ""
        return Cell(self.line, what, value, self.layout.columns[index])

    def rule(self, index: int | None) -> str:
        """The name in this column, or else the stated one."""
        if index is None:
            return self.stated.rule
        return " ".join(str(self.cells[index]).split()) if index < len(self.cells) else ""

    def having(self, cells: dict[int, Value]) -> "Row":
        return replace(self, cells=[cells.get(index, cell) for index, cell in enumerate(self.cells)])


@dataclass
class Remarks:
    """What the user is told of the reading. Dictionaries, as ordered sets."""

    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str) -> None:
        self.warnings[text] = None


class Scanner:
    """Feed it every line in order. `head` is the start of the same file, in which it may look ahead."""

    def __init__(self, path: str, head: Texts, columns: Sequence[str] | None) -> None:
        self.head, self.remarks = head, Remarks()
        self.given, self.forced = given_by(columns or (), path)
        self.by_name, self.by_comment = stated_by_name(path), Stated()
        self.layout: Layout | None = None
        self.texts: list[tuple[int, str]] = []  # since the last row
        self.idle = self.idle_bytes = 0  # since the last row
        self._said = Stated()  # likewise
        self.skipped: list[str] = []  # the first lines of text among the rows
        self.doubt = ""  # of a comment that may change what the numbers mean
        self.rival = 0  # a line that states another height than the one before, with no row between
        self._open: tuple[int, str] | None = None  # a row that goes on inside quotes
        self._first = self._first_header()

    @property
    def stated(self) -> Stated:
        return self.forced.over(self.by_comment.over(self.by_name))

    @property
    def settled(self) -> bool:
        """Whether the next row is sure to have the last one's layout."""
        return self.layout is not None and not self.texts and self._open is None

    def feed(self, number: int, line: str) -> Row | None:
        if self._open:
            if count_numbers(likeliest(line)[1]) >= self._full_row or len(self._open[1]) > 10_000:
                self.finish()
            number, line, self._open = self._open[0], f"{self._open[1]} {line}", None
        elif not line.strip(" \t,;") or comment_in(line) is not None or not self._is_row(number, line):
            self._take_text(number, line)
            return None
        separator = self._settled_at(number, line).separator
        if is_open(without_comment(line, separator), separator):
            self._open = number, line
            return None
        return self.row(number, line)

    def row(self, number: int, line: str, cells: Sequence[Value] | None = None) -> Row:
        """Of a line that is known to be a row. If it comes with its cells, it only helps to find a header."""
        layout = self._settled_at(number, line)
        if (placed := layout.cut(line) if cells is None else layout.placed(cells)) is None:
            raise layout.misfit(number, line)
        self.idle = self.idle_bytes = 0
        return Row(number, placed, layout, self.stated)

    def finish(self) -> None:
        if self._open:
            raise InputError(f"{self._open[0]}: a quotation mark is not closed; close or remove it")
        if self.layout is None and self._first:
            raise InputError(f"{self._first.line}: there are no rows of numbers under the header")
        if self.layout is None:
            raise InputError("found no header line and no rows of numbers; give a table or a list of sizes")
        self._settle_texts(self.layout.header)
        if self.skipped:
            more = " and others like it" * (len(self.skipped) > 1)
            self.remarks.note(f"skipped {self.skipped[0]},{more} as text")

    def height_of(self, row: Row, index: int | None, marks: str) -> int:
        """The height in this column, or else the stated one."""
        if index is not None:
            return row.cell(index, "height").height(marks)
        height = row.stated.height
        if self.rival and self.forced.height is None:
            self.remarks.warn(f"{self.rival} states a second height for the same rows; took the last")
        if height is None or not is_height(height):
            found = (
                "nothing gives the height" if height is None else "the stated height is not one whole number"
            )
            raise InputError(
                f"{row.line}: {found}; add a column L, or a comment '# L = 64' above the rows, or L64 "
                "to the file's name, or L=64 to --columns (L=name takes the number in the file's name)"
            )
        return int(height)

    def describe(self, layout: Layout, taken: dict[int, str], stated: Sequence[str], more: str = "") -> None:
        """Note what each column was taken for, and where a `stated` height or order comes from."""
        sources = {"--columns": self.forced, "the comments": self.by_comment, "the path": self.by_name}
        for what in stated:
            names = (name for name, said in sources.items() if getattr(said, what) is not None)
            more += f"; the {what} is from {next(names, 'nowhere')}"
        self.remarks.note(layout.described(taken) + more)
        for column in (layout.columns[index] for index in taken):
            if column.unit:
                self.remarks.warn(f"took {column.unit} in {column.name!r} for a unit, and converted nothing")

    def compare_heights(self, heights: set[int]) -> None:
        """Warn if the file's name promises another height than the only one that it holds."""
        named = self.by_name.height
        if named not in (None, UNCLEAR) and len(heights) == 1 and heights != {named}:
            self.remarks.warn(f"the path says L={named:g}, but the rows were taken for L={min(heights)}")

    @property
    def _full_row(self) -> int:
        header = self.layout.header if self.layout else self._first
        return min(FULL_ROW, len(header.names)) if header else FULL_ROW

    def _first_header(self) -> Header | None:
        """What stands above it is a title, whatever numbers it holds."""
        for number, line in self.head[:1000]:
            if _WORD.search(line) and not line[:1].isdigit():
                plain = [header for header in headers_in([(number, line)]) if header.is_plain]
                if plain:
                    return max(plain, key=lambda header: header.roles)
        return None

    def _is_row(self, number: int, line: str) -> bool:
        header = self.layout.header if self.layout else self._first or self.given
        separator = self.layout.separator if self.layout else header.separator if header else ""
        if self.layout and is_number(line.split(separator, 1)[0].strip()):
            return True
        best, cells = likeliest(line)
        numbers, filled = count_numbers(cells), [bare(cell) for cell in cells if cell]
        setting = best == " " and "=" in filled[1:]
        if not filled or setting or (self.layout is None and self._is_pandas_head(number, line)):
            return False
        if self._first and number <= self._first.line:
            if number < self._first.line and numbers >= self._full_row and numbers == len(filled):
                if self._first.comment and self._full_row < FULL_ROW:
                    return True
                raise InputError(f"{number}: numbers stand above the header; move them, or put # before them")
            return False
        if not numbers:  # a spoilt entry in a single column must not pass for a title
            alone = self.layout is not None and len(self.layout.columns) == len(filled) == 1
            return alone and (is_missing(filled[0]) or bool(re.match(r"[-+.#]?\d|#", filled[0])))
        if is_number(filled[0]) and (header or 2 * numbers >= len(filled)):
            return True
        if numbers >= FULL_ROW or header is None:
            return numbers >= FULL_ROW
        if separator not in ("", " "):
            return count_numbers(split_row(line, separator)) > 0
        return (
            len(cells) == len(header.names) > 1
            and numbers >= header.roles
            and (best != " " or not filled[0].endswith(":"))
        )

    def _is_pandas_head(self, number: int, line: str) -> bool:
        """Under names for as many columns, the same digits are a first row."""
        first = self._first
        names = first.names if first and first.line < number and first.separator == "," else ()
        named = len(names) == line.count(",") + 1
        return bool(PIVOTED_ORDERS.fullmatch(line) or (_UNNAMED.fullmatch(line) and not named))

    def _take_text(self, number: int, line: str) -> None:
        self.idle, self.idle_bytes = self.idle + 1, self.idle_bytes + len(line)
        if self.idle > MAX_IDLE_LINES or self.idle_bytes > MAX_IDLE_BYTES:
            raise InputError(
                f"{number}: more than the limit of {MAX_IDLE_LINES:,} lines in a row, or of "
                f"{MAX_IDLE_BYTES >> 20} MiB, hold no data; remove them"
            )
        if not _WORD.search(text := comment_in(line) or line):
            return
        self.texts.append((number, line))
        said, earlier = stated_in(text), self._said
        if said.height is not None and earlier.height not in (None, UNCLEAR, said.height):
            if said.in_words and not earlier.in_words:
                said = replace(said, height=None)
            elif said.in_words == earlier.in_words:
                self.rival = self.rival or number
        self._said = earlier if said.height is None else said
        self.by_comment = said.over(self.by_comment)

    def _settle_texts(self, header: Header) -> None:
        for number, line in self.texts:
            if header.line <= number < header.line + header.lines:
                continue
            comment = comment_in(line)
            if not self.doubt and _ABOUT_ERRORS.search(comment or line):
                self.doubt = f"{number} says {(comment or line).strip()[:60]!r}"
            among_rows = number > header.line > 0 or number > self.idle
            if comment is None and among_rows and len(self.skipped) < 2 and stated_in(line) == Stated():
                self.skipped.append(f"{number}, {line.strip()[:40]!r}")
        self.texts, self._said = [], Stated()

    def _settled_at(self, number: int, line: str) -> Layout:
        if self.layout is None or self.texts:
            self.layout = self._layout_at(number, line)
            self._settle_texts(self.layout.header)
        return self.layout

    def _layout_at(self, number: int, line: str) -> Layout:
        if len(line) > 2 * MAX_COLUMNS and len(trimmed(likeliest(line)[1])) > MAX_COLUMNS:
            raise InputError(
                f"{number} has more than the limit of {MAX_COLUMNS:,} columns; write one row, or one "
                "avalanche, on each line, and drop the columns that are not needed"
            )
        rows = [line, *islice(self._rows_after(number), SAMPLE_ROWS)]
        found = named_layout(self.texts, rows, self.layout)
        if self.given is None:
            return found or self.layout or unnamed_layout(self.texts, number, rows, self.stated)
        for theirs, ours in overruled(found.header, self.given) if found else ():
            self.remarks.warn(f"--columns takes the column {theirs!r} for {ours!r}")
        return self.layout or fitted(self.given, rows)[1]

    def _rows_after(self, number: int) -> Iterator[str]:
        """As far as the block goes."""
        for _, line in self.head[number : number + 2 * SAMPLE_ROWS]:
            if comment_in(line) is None and re.search(r"\d", line):
                yield line
            elif _WORD.search(line):
                return
