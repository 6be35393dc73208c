"""The lines of a file as rows, each with the names of its columns and what the comments above it say.

A row begins as most of its file's rows do: with a number, or with a word. It must then fit the columns, or it
is refused. Any other line is text, of which the user is told.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from dasp.core.exceptions import InputError

from ..csv_numbers import Value, is_missing, is_number
from ..statements import UNCLEAR, Stated, bare_height, is_height, stated_by_name, stated_in, template_for
from ..values import Cell
from .cells import bare, comment_in, count_numbers, is_open, likeliest, trimmed, without_comment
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
    """Feed it every line in order. It may look ahead in `head`. `keyed` is from a template or an array's
    key."""

    def __init__(self, path: str, head: Texts, columns: Sequence[str] | None, keyed: Stated) -> None:
        self.path, self.head, self.remarks, self.keyed = path, head, Remarks(), keyed
        self.given, self.forced = given_by(columns or (), path)
        self.by_name, self.by_comment = stated_by_name(path), Stated()
        self.layout: Layout | None = None
        self.texts: list[tuple[int, str]] = []  # since the last row
        self.idle = self.idle_bytes = 0  # since the last row
        self._said = Stated()  # likewise
        self.skipped: dict[
            bool, list[str]
        ] = {}  # the first texts among the rows, by whether they might be rows
        self.doubt = ""  # of a comment that may change what the numbers mean
        self.rival = 0  # a line that states another height than the one before, with no row between
        self._open: tuple[int, str] | None = None  # a row that goes on inside quotes
        self._first = self._first_header()
        below = (
            line for number, line in head[: 2 * SAMPLE_ROWS] if not self._first or number > self._first.line
        )
        leads = [_is_word(cells) for line in below if comment_in(line) is None and (cells := _filled(line))]
        self.wordy = 2 * sum(leads) > len(leads)  # whether the rows begin with a word

    @property
    def stated(self) -> Stated:
        return self.forced.over(self.keyed.over(self.by_comment.over(self.by_name)))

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
        for fits, (first, *more) in self.skipped.items():
            tell = self.remarks.warn if fits else self.remarks.note
            tell(f"skipped {first},{' and others like it' * bool(more)} as text")

    def height_of(self, row: Row, index: int | None, marks: str) -> float:
        """The height in this column, or else the stated one."""
        if index is not None:
            return row.cell(index, "height").height(marks)
        height = bare_height(self.path) if row.stated.height is None else row.stated.height
        if self.rival and self.forced.over(self.keyed).height is None:
            self.remarks.warn(f"{self.rival} states a second height for the same rows; took the last")
        if height is None or not is_height(height):
            found = "nothing gives the height" if height is None else "the stated height is not one number"
            cure = f"give the template {shlex.quote(t)}, or " if (t := template_for(self.path)) else ""
            raise InputError(
                f"{row.line}: {found}; {cure}add L64 to the file's name, a column L, or --columns L=64"
            )
        return height if height % 1 else int(height)

    def describe(self, layout: Layout, taken: dict[int, str], stated: Sequence[str], more: str = "") -> None:
        """Note what each column was taken for, and where a `stated` height or order comes from."""
        sources = {
            "--columns": self.forced,
            "the key or template": self.keyed,
            "the comments": self.by_comment,
        }
        for what in stated:
            names = (name for name, said in sources.items() if getattr(said, what) is not None)
            more += f"; the {what} is from {next(names, 'the path')}"
        self.remarks.note(layout.described(taken) + more)
        for column in (layout.columns[index] for index in taken):
            if column.unit:
                self.remarks.warn(f"took {column.unit} in {column.name!r} for a unit, and converted nothing")

    def compare_heights(self, heights: set[float]) -> None:
        """Warn if the file's name promises another height than the only one that it holds."""
        named = self.keyed.over(self.by_name).height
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
        if self.layout and is_number(line.split(self.layout.separator, 1)[0].strip()):
            return True
        cells, first = _filled(line, numbers=0), self._first
        numbers = count_numbers(cells)
        if not cells or (self.layout is None and self._is_pandas_head(number, line)):
            return False
        if first and number <= first.line:
            if number < first.line and numbers == len(cells) >= self._full_row:
                if first.comment and self._full_row < FULL_ROW:
                    return True
                raise InputError(f"{number}: numbers stand above the header; move them, or put # before them")
            return False
        if _is_word(cells):
            return self.wordy and numbers >= (min(first.roles, 2) if first else 1 if self.given else FULL_ROW)
        return bool(self.layout or first or self.given) or 2 * numbers >= len(cells)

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
            if comment is None and among_rows and stated_in(line) == Stated():
                alike = self.skipped.setdefault(
                    len(_filled(line, len(header.names) - 1 or 1)) == len(header.names), []
                )
                alike[1:] = [f"{number}, {line.strip()[:40]!r}"]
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


def _filled(line: str, numbers: int = 1) -> list[str]:
    """The cells that are not empty, if so many are numbers. A setting such as `a = 1` has none."""
    cells = [*filter(None, map(bare, likeliest(line)[1]))]
    return cells if count_numbers(cells) >= numbers and "=" not in cells[1:] else []


def _is_word(cells: list[str]) -> bool:
    """Of the first. What stands for a missing number is none, unless the line is a mere rule of dashes."""
    return not (
        re.match(r"[-+.−]*\d|#", cells[0])
        or (is_missing(cells[0]) and (cells[0][0].isalpha() or count_numbers(cells)))
    )
