"""Which of the lines above a row names its columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from ..column_names import Column, meaning
from ..csv_numbers import is_number
from .cells import PLUS_MINUS, SEPARATORS, comment_in, split, trimmed

MAX_COLUMNS = 1000

PIVOTED_ORDERS = re.compile(r"(?:n|k|q|order)(?:,\d\d?){2,}")
_LEAD = re.compile(r"^[^:\t]*[A-Za-z)] ?:\s+|^(?i:columns?|cols|fields|format|variables)\s*[:=]?\s*")
_SETTING = re.compile(r"(?<!\w)\w+ ?= ?[^\s,;]+[,;:]?")
_POSITION = re.compile(r"(?<![^\s,;])(?:(?:col(?:umn)? ?)?(\d+)[:.)=](?!\d)|[(\[$](\d+)[)\]:=]?) *", re.I)
_LEGEND = re.compile(r"\s*(?:col(?:umn)?\.? ?|\$|\()?(\d{1,3})\s*[-:=.)]\s*(\D.*)", re.IGNORECASE)
_PROSE = frozenset({"of", "for", "the", "in", "and", "with", "from", "per", "is", "are", "each", "one", "vs"})


@dataclass(frozen=True)
class Header:
    """One way to read a line as the names of columns."""

    line: int  # 0 if the names are not from the file
    names: tuple[str, ...]
    separator: str = ""
    comment: bool = False
    lines: int = 1  # pandas and spreadsheets spread a name over two

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        # pandas and R tell a repeated name apart as err, err.1, err.2.
        stems = (re.sub(r"\.\d+$", "", name) for name in self.names)
        return tuple(
            meaning(stem if stem in self.names else name)
            for name, stem in zip(self.names, stems, strict=True)
        )

    @cached_property
    def kinds(self) -> frozenset[str | None]:
        """The kinds of column that it names and that can be used."""
        return frozenset(column.role for column in self.columns) - {None, "rule", "weight", "other"}

    @property
    def roles(self) -> int:
        return len(self.kinds)

    @cached_property
    def unknown(self) -> int:
        return sum(bool(column.name) and column.role is None for column in self.columns)

    @property
    def known(self) -> int:
        return sum(map(bool, self.names)) - self.unknown

    @property
    def is_plain(self) -> bool:
        """Whether it looks like a header by its words alone."""
        of_list = "size" in self.kinds and not (self.comment and self.unknown)
        enough = self.roles >= 2 or of_list
        return enough and not self.is_prose and (self.known >= self.unknown or self.separator != " ")

    @property
    def is_prose(self) -> bool:
        words = {name.casefold() for name in self.names}
        return self.separator == " " and bool(words & _PROSE) and self.roles < 4


def headers_in(lines: Sequence[tuple[int, str]]) -> Iterator[Header]:
    """Every reading of these numbered lines of text as a header."""
    said = [(number, comment_in(line), line) for number, line in lines]
    texts = [(number, line if text is None else text, text is not None) for number, text, line in said]
    for number, text, comment in texts:
        for separator, names in _splittings(text):
            yield Header(number, names, separator, comment)
    for (number, upper, comment), (below, lower, _) in pairwise(texts):
        if below == number + 1:
            for separator, names in _stacked(upper, lower):
                yield Header(number, names, separator, comment, lines=2)
    if len(texts) >= 3 and (names := _pivoted(*(text for _, text, _ in texts[-3:]))):
        yield Header(texts[-3][0], names, ",", lines=3)
    legend = [(number, match) for number, text, _ in texts if (match := _LEGEND.fullmatch(text))]
    if len(legend) > 1 and _counts_up([match[1] for _, match in legend]):
        yield Header(legend[0][0], tuple(match[2].strip() for _, match in legend), ",", True, len(legend))


@lru_cache(maxsize=1024)
def may_name_columns(text: str) -> bool:
    """Whether a comment in a list of sizes can be a new header."""
    return bool(_LEGEND.fullmatch(text)) or any(
        "size" in header.kinds or header.roles > 1 or (header.known and not header.unknown)
        for header in headers_in([(0, text)])
    )


@lru_cache(maxsize=1024)
def _splittings(text: str) -> tuple[tuple[str, tuple[str, ...]], ...]:
    positions = _POSITION.findall(text)
    if len(positions) > 1 and _counts_up([one or other for one, other in positions]):
        text = _POSITION.sub("", text)
    shorter = re.sub(r"\s+#.*", "", text)
    found = []
    for form in dict.fromkeys((text, shorter, _LEAD.sub("", shorter), _SETTING.sub("", shorter).strip())):
        ways = [(separator, split(form, separator)) for separator in SEPARATORS[:-1] if separator in form]
        ways += [(" ", _words(form)), (" ", re.split(r"\s\s+|\t", form.strip()))]
        for separator, cells in ways:
            names = _names(trimmed(cells[: MAX_COLUMNS + 1]))
            if len(names) == 1 and meaning(names[0]).role not in (None, "size", "other"):
                continue  # one column is never a table of moments
            if names and not any(is_number(name) or name == "=" for name in names[:1] + _loose(names)):
                found.append((separator, names))
    return tuple(dict.fromkeys(found))


def _loose(names: tuple[str, ...]) -> tuple[str, ...]:
    """The names among which a number would show a line to be something else than a header."""
    return () if sum(meaning(name).role is not None for name in names) >= 4 else names


def _words(text: str) -> list[str]:
    """Split at blanks, but keep `error (3 sigma)`, `avalanche size` and `< s^2 >` together."""
    if '"' in text:
        return split(text, " ")
    word = r"(?:<[^<>]{1,20}>|[(\[][^()\[\]]{0,60}[)\]]|\S)+"
    before = (
        r"(?i:(?:rel\.?|relative|standard|std\.?|stat\.?|abs\.?)\s(?=err)|(?:avalanche|system) (?=siz|dur))?"
    )
    after = r"(?:\s+(?:[(\[][^()\[\]]{0,60}[)\]]|%)(?!\S))*"
    return re.findall(before + word + after, re.sub(r"\s(?:±|\+/-|\+-) (?=[a-zσ\d])", "±", text))


def _names(cells: list[str]) -> tuple[str, ...]:
    """`mean ± error` makes two names, and L(1) n(2) lose their numbers."""
    ends = [re.fullmatch(r"(.+?)(?:[(\[](\d+)[)\]]|:(\d+))", cell) for cell in cells]
    if len(cells) > 1 and _counts_up([end[2] or end[3] if end else "0" for end in ends]):
        cells = [end[1] for end in ends if end]
    names: list[str] = []
    for cell in cells:
        parts = PLUS_MINUS.split(cell) if len(cell) < 100 else []
        pair = len(parts) == 2 and meaning(parts[0]).role in ("mean", "moment", "size") and parts[1]
        names += parts if pair else [cell]
    return tuple(names)


def _stacked(upper: str, lower: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Names over a row of units, and the two rows in which pandas writes grouped data."""
    for separator in SEPARATORS:
        if separator not in upper or separator not in lower:
            continue
        tops, units = (
            (_words(upper), lower.split())
            if separator == " "
            else (split(upper, separator), split(lower, separator))
        )
        if separator == " " and not all(re.fullmatch(r"[-%]+|[(\[].*[)\]]", unit) for unit in units):
            continue
        fits = len(tops) == len(units) <= MAX_COLUMNS and not any(map(is_number, set(units) - {"1"}))
        if fits and any(units[1:] if tops[0] else units):
            units = [unit.strip("()[]") for unit in units]
            names = [
                f"{a} ({b})" if a and b.strip("-:=") else a or b for a, b in zip(tops, units, strict=True)
            ]
            yield separator, tuple(trimmed(names))


def _pivoted(*lines: str) -> tuple[str, ...]:
    """The three lines of pandas: `,mean,mean`, `n,1,2` and `L,,`."""
    kinds, orders, index = (split(line, ",") for line in lines)
    if len(kinds) == len(orders) == len(index) > 1 and PIVOTED_ORDERS.fullmatch(lines[1]):
        return (index[0], *(f"{kind}_{order}" for kind, order in zip(kinds[1:], orders[1:], strict=True)))
    return ()


def _counts_up(numbers: list[str]) -> bool:
    return numbers == [str(number) for number in range(1, len(numbers) + 1)]
