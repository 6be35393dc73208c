"""Results that show themselves: a small table as text, and the same table in a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

COLUMNS, MOST_LINES = 80, 25


class Card(NamedTuple):
    """Plain text, which may hold a user's file names."""

    title: str
    rows: Sequence[tuple[str, str]]
    notes: Sequence[str] = ()


class Shown:
    """A dataclass that derives from this needs `repr=False`."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows, notes = self._card()
        width = max((len(name) for name, _ in rows), default=0) + 4
        lines = _wrapped(title, "", 2, 2)
        for name, text in rows:
            lines += _wrapped(text, f"  {name}".ljust(width), width, 3)
        for note in notes:
            lines += _wrapped(note, "", 2, 3)
        return "\n".join(lines if len(lines) <= MOST_LINES else [*lines[: MOST_LINES - 1], "..."])

    def _repr_html_(self) -> str:
        def safe(text: str) -> str:
            """A notebook also reads what is between dollar signs as mathematics, unless tags part them."""
            return html.escape(printable(text)).replace("$", "<span>$</span>")

        title, rows, notes = self._card()
        left = 'style="text-align: left"'
        cells = "".join(
            f"<tr><th {left}>{safe(name)}</th><td {left}>{safe(text)}</td></tr>" for name, text in rows
        )
        below = "".join(f"<p><small>{safe(note)}</small></p>" for note in notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{safe(title)}</strong></p>'
            f"<table>{cells}</table>{below}</div>"
        )


def printable(text: str) -> str:
    """A name from a file or the command line must not steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _wrapped(text: str, start: str, indent: int, most: int) -> list[str]:
    return textwrap.wrap(
        printable(text),
        COLUMNS,
        initial_indent=start,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
        max_lines=most,
        placeholder=" ...",
    )
