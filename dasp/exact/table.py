"""A table of exact values, as text, CSV or JSON."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..core.rule import AnyRule

Cell = int | float | Fraction | None


@dataclass(frozen=True)
class ExactTable:
    """Every cell is a number, or None where there is none, so no format needs quoting."""

    rule: AnyRule
    quantity: str
    title: str
    columns: Mapping[str, Sequence[Cell]]
    note: str = ""  # under the text: what is not known

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*self.columns.values(), strict=True)

    def text(self, room: int = 80) -> str:
        """Aligned columns, with the twelve digits that every method delivers, or as many as fit the room."""
        for digits in (12, 10, 8, 6, 4):
            columns = [[name, *(_rounded(c, digits) for c in cells)] for name, cells in self.columns.items()]
            widths = [max(map(len, column)) for column in columns]
            if sum(widths) + 2 * (len(widths) - 1) <= room:
                break
        lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
        title = textwrap.wrap(f"{self.rule.label}: {self.title}", room, subsequent_indent="  ")
        return "\n".join([*title, *lines, *textwrap.wrap(self.note, room)])

    def csv(self) -> str:
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in self.rows())
        return "\n".join([",".join(self.columns), *lines])

    def json(self) -> str:
        """A fraction becomes a string, such as "5/3"."""
        rows = [dict(zip(self.columns, row, strict=True)) for row in self.rows()]
        document = {**self.rule.facts(), "quantity": self.quantity, "rows": rows}
        return json.dumps(document, default=str, allow_nan=False)


def _rounded(cell: Cell, digits: int) -> str:
    return "-" if cell is None else f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell)
