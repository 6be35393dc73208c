"""A file or an object as its tables and lists, each in successive stretches of rows."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from dasp.core.exceptions import InputError

from .arrays.formats import is_json, json_tree, opened_tree
from .arrays.members import members_of
from .arrays.objects import Arrays
from .arrays.slices import Slice, slices_of
from .arrays.tree import Tree
from .statements import Stated
from .templates import Template
from .text.blocks import Block, blocks_of
from .text.files import STANDARD_INPUT, opened, whole_lines
from .text.rows import MAX_IDLE_LINES, SAMPLE_ROWS, Row, Scanner

# Each gives its rows one by one, or some of its columns at once, and can be halved.
Stretch = Block | Slice
HEAD_LINES = MAX_IDLE_LINES + 2 * SAMPLE_ROWS


@dataclass(frozen=True)
class Given:
    """One file or object. `columns` says what those of its tables hold."""

    item: Path | Arrays | Tree
    name: str
    columns: Sequence[str] | None = None
    template: Template | None = None


class Source:
    """One table or list. Its `name` is its file's, and then its keys if it has any."""

    def __init__(
        self, given: Given, stretches: Iterator[Stretch], name: str, stated: Stated, where: str = ""
    ) -> None:
        self.name, self.file, self.columns = name, given.name, given.columns
        self.fields = (given.template and given.template.fields(where or name)) or {}
        self._keyed = Stated(float(self.fields["L"])).over(stated) if "L" in self.fields else stated
        self._start = list(islice(stretches, 2))
        self.stretches = chain(self._start, stretches)  # to be read once, with the scanner
        self.head = list(islice((line for one in self._start for line in one.lines()), HEAD_LINES))
        self.scanner = self._scanner()

    def first_rows(self) -> Iterator[Row]:
        """A look ahead. The very last line may be cut off, which is for the reader to judge."""
        scanner = self._scanner()
        return (row for one in self._start if one.ended or one.first <= 2 for row in one.rows(scanner))

    @cached_property
    def first(self) -> Row | None:
        return next(self.first_rows(), None)

    @property
    def is_list(self) -> bool:
        """Whether it holds single avalanches, or their counts, rather than moments."""
        return self.first is not None and self.first.layout.is_list

    def _scanner(self) -> Scanner:
        return Scanner(self.name, self.head, self.columns, self._keyed)


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """A refusal within gains the name."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def sources_in(given: Given) -> Iterator[Source]:
    """Each is to be read, with `naming`, before the next is asked for."""
    item, name = given.item, given.name
    with contextlib.ExitStack() as stack:
        with naming(name):
            if isinstance(item, Path) and str(item) != STANDARD_INPUT and item.is_file():
                item = stack.enter_context(opened_tree(item, bool(given.columns))) or item
            if isinstance(item, Path):
                pieces = stack.enter_context(opened(item))
                pieces = chain([start := next(pieces, b"")], pieces)
                item = json_tree(pieces) if is_json(start) else item
            inner = given.template and given.template.reaches_into(Path(name)) and given.template
            if isinstance(item, Tree):
                if inner:
                    item = replace(
                        item,
                        leaves=[
                            leaf
                            for leaf in item.leaves
                            if inner.fields("/".join((name, *leaf.keys))) is not None
                        ],
                    )
                if inner and not item.leaves:
                    raise InputError(f"none of its arrays fits {inner.text}")
                members, note = members_of(item, name, inner.text if inner else "")
            elif inner:
                raise InputError(f"it is no folder and has no keys, so nothing fits {inner.text}")
            else:
                source = Source(
                    given,
                    blocks_of(whole_lines(pieces)) if isinstance(item, Path) else slices_of([item]),
                    name,
                    Stated(),
                )
        if not isinstance(item, Tree):
            yield source
            return
        for member in members:
            with naming(own := "/".join((name, *member.keys))):
                if not member.leaf.rows:
                    raise InputError("it is empty")
                source = Source(
                    given,
                    slices_of(member.leaf.pieces()),
                    own,
                    member.stated,
                    "/".join((name, *member.whole)),
                )
            if note:
                source.scanner.remarks.note(note)
            yield source
