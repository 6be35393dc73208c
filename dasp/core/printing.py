"""Results that show themselves: a small table as text, and the same table in a notebook."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

COLUMNS, MOST_LINES = 80, 25


class Card(NamedTuple):
    """Plain text, which may hold a user's file names."""

    title: str
    rows: Sequence[Sequence[str]]  # a name and a text; or under a header, a cell for each column
    notes: Sequence[str] = ()
    header: Sequence[str] = ()


class Shown:
    """A dataclass that derives from this needs `repr=False`."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows, notes, header = self._card()
        lines = _wrapped(title, "", 2, 2)
        widths = [max(map(len, column)) + 2 for column in zip(*filter(None, [header, *rows]), strict=True)]
        if header:
            lines += ["".join(map(str.rjust, row, widths)) for row in (header, *rows)]
        for name, text in () if header else rows:
            lines += _wrapped(text, f"  {name}".ljust(widths[0] + 2), widths[0] + 2, 3)
        for note in notes:
            lines += _wrapped(note, "", 2, 3)
        return "\n".join(lines if len(lines) <= MOST_LINES else [*lines[: MOST_LINES - 1], "..."])

    def _repr_html_(self) -> str:
        import html

        def safe(text: str) -> str:
            """A notebook also reads what is between dollar signs as mathematics, unless tags part them."""
            return html.escape(printable(text)).replace("$", "<span>$</span>")

        def row(cells: Sequence[str], heads: int) -> str:
            tags = ["th"] * heads + ["td"] * len(cells)
            pairs = zip(tags, map(safe, cells), strict=False)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align: left">{x}</{tag}>' for tag, x in pairs) + "</tr>"
            )

        title, rows, notes, header = self._card()
        cells = row(header, len(header)) * bool(header) + "".join(row(one, 1) for one in rows)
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
