"""Where the names of a block's columns come from: a header, `--columns`, or the numbers themselves."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from dasp.core.exceptions import InputError

from ..csv_numbers import is_missing, is_number, plain_value, with_error
from ..statements import UNCLEAR, Stated, number_in_name, value_of
from .cells import SEPARATORS, bare, count_numbers, likeliest, split_row, trimmed
from .headers import Header, headers_in
from .layout import Layout

Texts = Sequence[tuple[int, str]]  # numbered lines
MAX_TEXTS = 1000  # lines above a row that may hold its header
ROW_NAMES = "row names"
EXACT, LOOSE, NOT_AT_ALL = 2, 1, 0  # how well a row fits a header
_PLAUSIBLE_ORDER = 20
_EXAMPLES = {1: "size", 2: "L,size or size,-", 3: "L,mean,error,n=2 or size,-,-"}


def named_layout(texts: Texts, rows: Sequence[str], before: Layout | None) -> Layout | None:
    """A title or a comment can mention the columns too, so a header has to be the best of its lines."""
    # Further down, a comment with unknown words is a header only if it names nearly all that the last did.
    usual = before.header.kinds if before else frozenset()
    least = len(usual) - (len(usual) > 2)
    ranked = []
    for header in headers_in(texts[-MAX_TEXTS:]):
        if not header.known or (header.comment and header.unknown and len(header.kinds & usual) < least):
            continue
        fit, layout = fitted(header, rows)
        binding = header.is_plain and bool(fit or not header.comment or (not before and header.roles > 2))
        if binding or (fit == EXACT and not header.is_prose):
            sure = bool(fit) and (header.roles >= 2 or not header.comment)
            rank = (sure, not header.comment, header.roles, fit, -header.unknown, header.lines, header.line)
            ranked.append((rank, layout))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def unnamed_layout(texts: Texts, number: int, rows: Sequence[str], stated: Stated) -> Layout:
    """Nothing is assumed under what may be a header in unknown words."""
    width = len(trimmed(likeliest(rows[0])[1]))
    cause = f"found no header line, and the {width} columns of {number} could mean several things"
    for header in headers_in([text for text in texts[-1:] if "=" not in text[1]]):
        if len(header.names) == width and all(re.fullmatch(r"\S+", name) for name in header.names):
            cause = f"{header.line}: the names {', '.join(header.names)[:60]!r} are not understood"
            break
    else:
        if layout := _assumed(rows, stated.height is not None, stated.order is not None):
            return layout
    example = _EXAMPLES.get(width, "L,n,mean,error or L,s1,ds1,s2,ds2")
    raise InputError(f"{cause}; name the columns, as in --columns {example} (- ignores one)")


def overruled(header: Header, given: Header) -> Iterator[tuple[str, str]]:
    """The clear names in a file to which --columns gives another meaning, each with its new name."""
    if len(header.names) != len(given.names):
        return
    for theirs, ours in zip(header.columns, given.columns, strict=True):
        clear = theirs.role in ("height", "mean", "error") or theirs.name in ("n", "order")
        same = replace(theirs, name="", rank=0, unit="") == replace(ours, name="", rank=0, unit="")
        if clear and ours.role and not (same or theirs.objection):
            yield theirs.name, ours.name


def given_by(columns: Sequence[str], path: str) -> tuple[Header | None, Stated]:
    """The names in --columns, and apart from them its L=64 and n=2."""
    names, stated = [], Stated()
    for item in (item.strip() for item in columns):
        key, equals, text = (part.strip() for part in item.partition("="))
        if not equals:
            names.append(item or "-")
        elif key in ("L", "l", "height") and (text == "name" or value_of(text) != UNCLEAR):
            stated = replace(stated, height=number_in_name(path) if text == "name" else value_of(text))
        elif key in ("n", "order") and value_of(text) != UNCLEAR:
            stated = replace(stated, order=value_of(text))
        else:
            raise InputError(f"--columns can state L=64, L=name or n=2; got {item!r}")
    return Header(0, tuple(names)) if names else None, stated


def fitted(header: Header, rows: Sequence[str]) -> tuple[int, Layout]:
    """How well the first of these rows fits the header, and under which separator."""
    row, width = rows[0], len(header.names)
    ways = []
    # Blanks in a header allow any mixture of spaces and tabs below it.
    for separator in dict.fromkeys((header.separator or "\t") + SEPARATORS):
        cells = split_row(row, separator, strict=separator != header.separator or width == 1)
        if not (numbers := count_numbers(cells)) or (len(cells) == 1 and separator != " "):
            continue
        names = header.names
        if not names[0] and separator in "\t " and cells[0]:
            names = (ROW_NAMES, *names[1:])
        if separator == " ":
            names = tuple(filter(None, names))
        layout = Layout(replace(header, names=names), separator)
        cut = layout.cut(row)
        fit = NOT_AT_ALL if cut is None else EXACT if len(cut) == len(names) else LOOSE
        if not fit and _has_row_names(rows, separator):
            indexed = Layout(replace(header, names=(ROW_NAMES, *names)), separator)
            if len(indexed.cut(row) or ()) == len(names) + 1:
                fit, layout = LOOSE, indexed
        ways.append((bool(fit) and 2 * numbers >= min(header.roles, 4), numbers, fit, layout))
    if not ways:
        return NOT_AT_ALL, Layout(header, header.separator or " ")
    _, _, fit, layout = max(ways, key=lambda way: way[:3])
    return fit, layout


def _assumed(rows: Sequence[str], height_known: bool, order_known: bool) -> Layout | None:
    """The columns of a table without names, where its numbers allow one usual meaning only."""
    separator, first = likeliest(rows[0])
    width = len(first := [cell for cell in first if cell])
    table = [[bare(cell) for cell in split_row(row, separator) if cell] for row in rows]
    table = [cells for cells in table if len(cells) == width]
    ending = ("mean",) if with_error(first[-1]) else ("mean", "error")
    keys = [[plain_value(cell) or 0 for cell in cells[: -len(ending)]] for cells in table]
    names: tuple[str, ...] = ()
    if width == 1 and len(ending) == 2:
        names, separator = ("size",), " "
    elif len(ending) < width and len(set(map(tuple, keys))) == len(keys) and _are_moments(table, len(ending)):
        columns = list(zip(*keys, strict=True))
        tops = [max(column) for column in columns]
        whole = [2 * sum(value % 1 == 0 for value in column) >= len(keys) for column in columns]
        small = [top <= _PLAUSIBLE_ORDER for top in tops]
        if len(tops) == 2 and all(whole) and any(small) and max(tops) >= 2 * min(tops):
            names = ("L", "n", *ending) if tops[0] > tops[1] else ("n", "L", *ending)
        elif whole == [True] and height_known != order_known and small[0] == height_known:
            names = ("n" if height_known else "L", *ending)
    if not names:
        return None
    return replace(fitted(Header(0, names, separator), rows)[1], assumed=True)


def _are_moments(table: list[list[str]], cells_each: int) -> bool:
    """Whether the last two columns can be means and their errors, which whole numbers hardly are."""
    if cells_each == 1:
        return True
    pairs = [[plain_value(cell) for cell in cells[-2:]] for cells in table if not is_missing(cells[-1])]
    numbers = [(mean, error) for mean, error in pairs if mean is not None and error is not None]
    whole = all(mean % 1 == 0 and error % 1 == 0 for mean, error in numbers)
    return not whole and all(error <= mean for mean, error in numbers)


def _has_row_names(rows: Sequence[str], separator: str) -> bool:
    """R and pandas write a first column that the header does not name: quoted, words, or serial numbers."""
    firsts = [cells[0] for row in rows if (cells := split_row(row, separator))]
    if not firsts or len(set(firsts)) < len(firsts):
        return False
    if not any(map(is_number, firsts)) or (rows[0].startswith('"') and not rows[0].endswith('"')):
        return True
    if not all(first.isdecimal() and len(first) < 20 for first in firsts):
        return False
    serial = sorted(map(int, firsts))
    return serial == [0] or 2 * sum(b - a == 1 for a, b in pairwise(serial)) >= len(serial)
