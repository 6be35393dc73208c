"""Which files are parts of one model, as when a code writes a file for each height."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from string import digits

import numpy as np

from dasp.core.exceptions import InputError

from .lists.size_lists import SizeList
from .statements import NUMBER, SERIAL
from .tables.moment_csv import COLUMNS, MomentTable

_SETTING = re.compile(r"K[-_=]?\d+|(?<![a-z])(?:d|dim)[-_=]?\d(?!\d)|\d(?=[dD](?![a-z]))|\d+\.\d+")
_PACKING = re.compile(r"\.(gz|bz2|xz)$")


@dataclass(frozen=True, eq=False)
class FilePart:
    """What one file, or one member of a file, holds of one model."""

    file: str
    path: str  # the file's, and then the member's keys
    data: MomentTable | SizeList
    rule: str  # as its column or its comments name it
    alone: bool  # it holds no other model
    model: str | None = None  # where the user has said which it is of

    @cached_property
    def keys(self) -> frozenset[tuple[float, float]]:
        """The heights and orders that it has."""
        if isinstance(data := self.data, SizeList):
            return frozenset((one.height, 0) for one in data.series)
        return frozenset(zip(data.height.tolist(), data.order.tolist(), strict=True))

    @cached_property
    def heights(self) -> set[float]:
        return {height for height, _ in self.keys}

    @property
    def kind(self) -> str:
        if isinstance(self.data, MomentTable):
            return "table"
        return "histogram" if self.data.series[0].is_histogram else "list"

    @cached_property
    def numbers(self) -> list[tuple[float, str]]:
        """Those in its path, each with what it is known to be: a "serial", a "setting", or neither."""
        path = _PACKING.sub("", self.path)
        ends = {match.end(): "setting" for match in _SETTING.finditer(path)}
        ends |= {match.end(): "serial" for match in SERIAL.finditer(path) if self.kind != "table"}
        return [(float(match[0]), ends.get(match.end(), "")) for match in NUMBER.finditer(path)]


def joined(parts: Sequence[FilePart]) -> list[MomentTable | SizeList]:
    """One table or list for each model, in the order of the files, and named after them."""
    places = {part: place for place, part in enumerate(parts)}
    groups = [group for family in _grouped(parts, _family) for group in _models(family)]
    groups.sort(key=lambda group: places[group[0]])
    models = [_merged(group, len(groups) == 1) for group in groups]
    guessed = (group for group in groups if group[0].model is None)
    single = [group[0].path for group in guessed if len({h for part in group for h in part.heights}) == 1]
    if len(apart := list(dict.fromkeys(single))) > 1:
        note = (
            f"{_listed(apart)} were not joined, as their paths, heights or rules suggest different models; "
            "to join them, give each the same --label, or use a template such as 'data/L{L}_run{replica}.txt'"
        )
        models[-1] = replace(models[-1], notes=(*models[-1].notes, note))
    return models


def _family(part: FilePart) -> Hashable:
    """Paths that differ in letters, in K, a dimension or a fraction are of different models.

    So is a part with several heights, unless its path has the number of a replica, or of its one order.
    """
    if part.model is not None:
        return part.kind, part.rule, part.model
    orders = {order for _, order in part.keys} - {0}
    numbered = any(kind == "serial" or orders == {value} for value, kind in part.numbers)
    settings = [value for value, kind in part.numbers if kind == "setting" and part.heights != {value}]
    words = NUMBER.sub("*", _PACKING.sub("", part.path))
    return (
        (part.kind, part.rule, len(part.heights) == 1, words, *settings)
        if len(part.heights) == 1 or numbered
        else part
    )


def _models(family: list[FilePart]) -> list[list[FilePart]]:
    """A number parts models if it differs between two files of the same height, and is no replica's."""
    if family[0].model is not None:
        if family[0].kind == "table" and _overlap(family):
            raise InputError(
                f"{_listed([p.path for p in family])} are to be one model, but repeat a height and order"
            )
        return [family]
    rivals: dict[tuple[float, float], list[FilePart]] = defaultdict(list)
    for part in family:
        for key in part.keys:
            rivals[key].append(part)
    telling = [
        place
        for place, (_, kind) in enumerate(family[0].numbers)
        if kind != "serial"
        and any(len({part.numbers[place] for part in some}) > 1 for some in rivals.values())
    ]
    groups = _grouped(family, lambda part: tuple(part.numbers[place] for place in telling))
    # More avalanches of a height are welcome, but no second table.
    return [
        one
        for group in groups
        for one in ([[p] for p in group] if group[0].kind == "table" and _overlap(group) else [group])
    ]


def _grouped(parts: Iterable[FilePart], key: Callable[[FilePart], Hashable]) -> list[list[FilePart]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return list(groups.values())


def _overlap(parts: Sequence[FilePart]) -> bool:
    keys = [key for part in parts for key in part.keys]
    return len(set(keys)) < len(keys)


def _merged(parts: Sequence[FilePart], only: bool) -> MomentTable | SizeList:
    first, paths = parts[0], tuple(dict.fromkeys(part.path for part in parts))
    files = tuple(dict.fromkeys(part.file for part in parts))
    label = first.model or _label(files if only else paths)
    if first.data.name and (isinstance(first.data, MomentTable) or not first.alone):
        label += f" ({first.data.name})"
    notes = _by_text((note, part.path) for part in parts for note in part.data.notes)
    warnings = _by_text((warning, part.path) for part in parts for warning in part.data.warnings)
    if len(paths) == 1:
        warnings = first.data.warnings  # they are shown under the label, which is the path
    elif first.model is None:
        notes += (f"took {_listed(paths)} for one model; --label or a template can say otherwise",)
    data = replace(first.data, name=label, sources=files, notes=notes, warnings=warnings)
    if isinstance(data, SizeList):
        lists = [part.data for part in parts if isinstance(part.data, SizeList)]
        return replace(data, series=tuple(series for one in lists for series in one.series))
    height, order, mean, error = (np.concatenate([getattr(p.data, name) for p in parts]) for name in COLUMNS)
    rows = np.lexsort((order, height))
    return replace(data, height=height[rows], order=order[rows], mean=mean[rows], error=error[rows])


def _label(paths: Sequence[str]) -> str:
    """What the paths share, with * for the rest."""
    if len(paths) == 1:
        return paths[0]
    start = _shared_start(paths)
    return f"{start}*{_shared_start([path[len(start) :][::-1] for path in paths])[::-1]}"


def _shared_start(texts: Sequence[str]) -> str:
    """Short of any number in which they part."""
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike).rstrip(digits)


def _by_text(remarks: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """Each remark once, after the files that it is about."""
    paths = defaultdict(list)
    for text, path in remarks:
        paths[text].append(path)
    return tuple(f"{_listed(about)}: {text}" for text, about in paths.items())


def _listed(paths: Sequence[str]) -> str:
    paths = sorted(paths, key=lambda path: (len(path), path))
    return ", ".join(paths) if len(paths) <= 3 else f"{paths[0]}, {paths[1]} and {len(paths) - 2} more files"
