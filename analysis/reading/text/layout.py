"""The columns under a header: how a row is cut into them, and which one is taken for what."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dasp.core.exceptions import InputError

from ..column_names import Column, Role
from ..csv_numbers import Value, with_error
from .cells import bare, split_row
from .headers import Header

BY_HAND = "or say what each column holds with --columns"


@dataclass(frozen=True)
class Layout:
    header: Header
    separator: str
    assumed: bool = False  # nothing names the columns

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.header.columns

    @cached_property
    def named(self) -> list[int]:
        return [index for index, name in enumerate(self.header.names) if name]

    @property
    def is_list(self) -> bool:
        return bool(self.having("size")) and not self.having("mean", "moment", "error")

    def having(self, *roles: Role) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role in roles]

    def chosen(self, indices: Sequence[int], what: str) -> int | None:
        """The one of these columns whose name says most plainly that it is `what`."""
        if not indices:
            return None
        best, *others = sorted(indices, key=lambda index: self.columns[index].rank)
        column = self.columns[best]
        if others and (rival := self.columns[others[0]]).rank == column.rank and not column.objection:
            raise self.refuse(
                f"two columns stand for the {what}, {column.name!r} and {rival.name!r}; rename one, {BY_HAND}"
            )
        if column.objection:
            raise self.refuse(f"the column {column.name!r} {column.objection}, {BY_HAND}")
        return best

    def described(self, taken: dict[int, str]) -> str:
        """Which column was taken for what, in words."""
        places = self.named if self.separator == "\t" else range(len(self.columns))  # tabs may only align
        names = ["" if self.assumed else f" {column.name!r}" for column in self.columns]
        parts = [f"column {places.index(i) + 1}{names[i]} as {what}" for i, what in sorted(taken.items())]
        ignored = [repr(self.columns[index].name) for index in self.named if index not in taken]
        start = "there is no header, so assumed " if self.assumed else "took "
        end = "; --columns can say otherwise" if self.assumed else ""
        more = f" and {len(ignored) - 8} more" * (len(ignored) > 8)
        end += f"; ignored {', '.join(ignored[:8])}{more}" if ignored else ""
        return start + ", ".join(parts) + end

    def refuse(self, reason: str) -> InputError:
        """A fault of the names, after where they are."""
        place = f"{self.header.line}: " if self.header.line else "--columns: " * (not self.assumed)
        return InputError(place + reason)

    def cut(self, line: str) -> list[Value] | None:
        """The cells in the header's columns, perhaps without the last ones; None if they do not fit."""
        width = len(self.columns)
        cells = split_row(line, self.separator)
        if self.separator == "\t":
            # Tabs that align leave empty cells anywhere, in the header too, and spaces may be among them.
            for way in ([cell for cell in cells if cell], split_row(line, " ") if " " in line else []):
                if len(filled := _spread(way, len(self.named))) == len(self.named):
                    places = dict(zip(self.named, filled, strict=True))
                    return [places.get(index, "") for index in range(width)]
                if len(cells) == width:
                    break
            if any(cell and not name for cell, name in zip(cells, self.header.names, strict=False)):
                return None
        return self.placed(cells)

    def placed(self, cells: Sequence[Value]) -> list[Value] | None:
        """Likewise, of cells that are already apart."""
        cells = _spread(cells, width := len(self.columns))
        fits = len(cells) >= (width if self.separator == " " else min(2, width))
        return cells[:width] if fits and set(cells[width:]) <= {""} else None

    def misfit(self, number: int, line: str) -> InputError:
        width = len(self.named if self.separator == "\t" else self.columns)
        owner = "the header's" if self.header.line else "the first row's" if self.assumed else "--columns'"
        cure = "give every line the same columns and the header's separator, or name them all with --columns"
        if self.separator == "," and len(split_row(line, ",")) > width:
            cure = "if its numbers hold commas, quote them or separate the columns with semicolons"
        if not (self.header.line or self.assumed):
            cure = "name every column, with - for one to ignore"
        shown = line.strip()[:60]
        return InputError(
            f"{number}: {shown!r} does not have {owner} {width} column{'s' * (width > 1)}; {cure}"
        )


def _spread(cells: Sequence[Value], width: int) -> list[Value]:
    """Where the header names an error that the row writes as 1.23(5), leave that column empty."""
    if len(cells) >= width:
        return list(cells)
    spread = [part for cell in cells for part in ([cell, ""] if with_error(bare(cell)) else [cell])]
    return spread if len(spread) == width else list(cells)
