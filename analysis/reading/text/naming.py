"""Where the names of a block's columns come from: a header, `--columns`, or the numbers themselves."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dasp.core.exceptions import InputError

from ..statements import UNCLEAR, Stated, number_in_name, value_of
from .cells import likeliest, trimmed
from .headers import Header, headers_in
from .layout import EXACT, Layout, assumed, fitted

Texts = Sequence[tuple[int, str]]  # numbered lines
MAX_TEXTS = 1000  # lines above a row that may hold its header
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
    cause = f"found no header line, and the {width} columns of line {number} could mean several things"
    for header in headers_in([text for text in texts[-1:] if "=" not in text[1]]):
        if len(header.names) == width and all(re.fullmatch(r"\S+", name) for name in header.names):
            cause = f"line {header.line}: the names {', '.join(header.names)[:60]!r} are not understood"
            break
    else:
        if layout := assumed(rows, stated.height is not None, stated.order is not None):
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
