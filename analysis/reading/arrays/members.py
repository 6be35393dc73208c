"""Which arrays of a tree are the columns of one table or list, and of which height that is.

A key may name a column, a height or a replica, or several of them: `L64/size`, `sizes/64`,
`duration_L64_run2`.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError

from ..column_names import meaning, refuse_binned
from ..statements import HEIGHT_IN_NAME, NUMBER, SERIAL, UNCLEAR, Stated, stated_by_name, template_for
from .objects import Arrays
from .tree import Keys, Leaf, Tree

_TOKEN = re.compile(rf"{HEIGHT_IN_NAME.pattern}|(?i:{SERIAL.pattern})|(?<=[a-z]_)(?:\d\d+|(?<=sizes_)\d)$")
_LISTED = 4


@dataclass(frozen=True)
class Member:
    """A table or a list. `leaf` has all its columns."""

    keys: Keys  # without the name of a column
    whole: Keys  # of its first array
    leaf: Leaf
    stated: Stated


def members_of(tree: Tree, name: str, template: str) -> tuple[list[Member], str]:
    """And a note on the arrays that are left out. If a `template` chose them, one without a name
    counts."""
    columns: dict[Keys, dict[str, Leaf]] = defaultdict(dict)
    tables, unnamed = [], []
    for leaf in tree.leaves:
        rest, column = _apart(leaf.keys)
        if leaf.is_table:
            tables.append((leaf.keys, [leaf], leaf))
        elif column:
            columns[rest][column] = leaf
        else:
            unnamed.append(leaf)
    refuse_binned([key for leaf in tree.leaves for key in leaf.keys[-1:]])
    named = [_table(rest, some) for rest, some in columns.items() if _has_data(some)]
    marked = [leaf for leaf in unnamed if template or len(tree.leaves) == 1 or _is_marked(leaf.keys)]
    lists = [(leaf.keys, [leaf], _table((), {"size": leaf})[2]) for leaf in marked]
    # A matrix beside columns with names is more likely a picture of the pile.
    found = named + [table for table in tables if not named or _has_names(table[2])] or lists
    used = {leaf for _, leaves, _ in found for leaf in leaves}
    left = ["/".join(leaf.keys) for leaf in tree.leaves if leaf not in used]
    shown = ", ".join(map(repr, left[:_LISTED])) + f" and {len(left) - _LISTED} more" * (len(left) > _LISTED)
    if not found:
        if not left:
            raise InputError("it holds no list of numbers and no table")
        way = (
            f"{name}/{template_for(left[0]) or left[0]}"
            if not left[0].startswith("arr_")
            else f"{name}/{left[0]}"
        )
        raise InputError(f"nothing says which of {shown} hold sizes; name them as in {shlex.quote(way)}")
    indices = {key for keys, _, _ in found for key in keys if key in ("0", "1")}
    members = [
        _member(tree, keys, leaves[0].keys, leaf, bool(indices) or "{replica}" in template)
        for keys, leaves, leaf in found
    ]
    heights, own = (
        {member.stated.height for member in members} - {None},
        stated_by_name(name.rpartition("/")[2]).height,
    )
    if heights and own not in (None, UNCLEAR, *heights) and not template:
        raise InputError(
            f"its name says L={own:g}, but its keys do not; give a template, such as "
            f"{shlex.quote(name + '/{replica}')}"
        )
    return members, f"left out {shown}" * bool(left)


def _apart(keys: Keys) -> tuple[Keys, str]:
    """The keys without the name of a column, and that name."""
    for index in reversed(range(len(keys))):
        word = _TOKEN.sub("", key := keys[index]).strip("-_= ")
        if meaning(word).role and not keys[-1].startswith("row "):
            rest = "_".join(match[0] for match in _TOKEN.finditer(key))
            return (*keys[:index], *[rest] * bool(rest), *keys[index + 1 :]), word
        if word and not NUMBER.fullmatch(word):  # an unknown array in a group of sizes is not one of them
            break
    return keys, ""


def _is_marked(keys: Keys) -> bool:
    marks = (NUMBER.fullmatch(key) or HEIGHT_IN_NAME.search(key) or SERIAL.search(key) for key in keys)
    return any(marks) and not keys[-1].startswith("row ")


def _has_data(columns: dict[str, Leaf]) -> bool:
    return any(meaning(name).role in ("size", "mean", "moment") for name in columns)


def _has_names(table: Leaf) -> bool:
    return any(isinstance(name, str) for name in next(table.pieces(), ()))


def _table(keys: Keys, columns: dict[str, Leaf]) -> tuple[Keys, list[Leaf], Leaf]:
    """A further observable of another length is left out, and a single value holds for every row."""
    rows = max(leaf.rows for name, leaf in columns.items() if _has_data({name: leaf}))
    kept = {
        name: leaf for name, leaf in columns.items() if leaf.rows == rows or meaning(name).role != "other"
    }
    if odd := [name for name, leaf in kept.items() if leaf.rows not in (1, rows)]:
        raise InputError(
            f"{'/'.join(kept[odd[0]].keys)!r} has {kept[odd[0]].rows:,} rows, and what is beside it {rows:,}"
        )
    return keys, list(kept.values()), Leaf(keys, rows, True, partial(_abreast, kept, rows))


def _abreast(columns: dict[str, Leaf], rows: int) -> Iterator[Arrays]:
    pieces = {name: leaf.pieces() for name, leaf in columns.items()}
    held: Arrays = {
        name: np.broadcast_to(next(pieces[name])[0], rows) if columns[name].rows == 1 else np.zeros(0)
        for name in columns
    }
    while rows:
        held = {name: rest if len(rest) else next(pieces[name])[0] for name, rest in held.items()}
        count = min(map(len, held.values()))
        yield {name: array[:count] for name, array in held.items()}
        held, rows = {name: array[count:] for name, array in held.items()}, rows - count


def _member(tree: Tree, keys: Keys, whole: Keys, leaf: Leaf, indexed: bool) -> Member:
    """A single value above it or beside it may state its height and its rule. Else the first bare number is
    the height, unless they are `indexed`. Other bare numbers are replicas'."""
    stated = Stated()
    for depth in range(len(whole) + 1):
        stated = _stated_at(tree, whole[:depth]).over(stated)
    stated = Stated(stated_by_name("/".join(keys)).height).over(stated)
    named: list[str] = []
    for key in keys:
        if (
            NUMBER.fullmatch(key)
            and stated.height in (None, float(key))
            and not (indexed and len(keys) == 1)
            and float(key) > 1
            and not any(map(NUMBER.fullmatch, named))
        ):
            stated = replace(stated, height=float(key))
        elif NUMBER.fullmatch(key):
            key = f"run{key}"
        named.append(key)
    return Member(tuple(named), whole, leaf, stated)


def _stated_at(tree: Tree, folder: Keys) -> Stated:
    stated = Stated()
    for name, value in tree.values.get(folder, {}).items():
        role, value = meaning(name).role, _single(value)
        if role == "height" and (name in ("L", "l") or stated.height is None) and isinstance(value, Real):
            stated = replace(stated, height=float(value))
        elif role == "rule" and isinstance(value, str):
            stated = replace(stated, rule=value)
    return stated


def _single(value: Any) -> Any:
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
