"""A table of exact values, as text, CSV or JSON."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..model.rule import Rule

Cell = int | float | Fraction | None


@dataclass(frozen=True)
class Table:
    """Every cell is a number, or None where there is none, so no format needs quoting."""

    rule: Rule
    quantity: str
    title: str
    columns: Mapping[str, Sequence[Cell]]
    note: str = ""  # under the text: what is not known

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*self.columns.values(), strict=True)

    def text(self) -> str:
        """Aligned columns, with the twelve digits that every method delivers."""
        columns = [[name, *map(_rounded, cells)] for name, cells in self.columns.items()]
        widths = [max(map(len, column)) for column in columns]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
        return "\n".join([f"{self.rule.label}: {self.title}", *lines, *textwrap.wrap(self.note, 80)])

    def csv(self) -> str:
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in self.rows())
        return "\n".join([",".join(self.columns), *lines])

    def json(self) -> str:
        """A fraction becomes a string, such as "5/3"."""
        rows = [dict(zip(self.columns, row, strict=True)) for row in self.rows()]
        document = {**self.rule.facts(), "quantity": self.quantity, "rows": rows}
        return json.dumps(document, default=str, allow_nan=False)


def _rounded(cell: Cell) -> str:
    return "-" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)
