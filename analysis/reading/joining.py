"""Which files are parts of one model, as when a code writes a file for each height."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from string import digits

import numpy as np

from .lists.size_lists import SizeList
from .tables.moment_csv import COLUMNS, MomentTable

_SERIAL = re.compile(
    r"(?<![a-z])(?:seed|run|rep|replica|part|job|task|rank|chunk)[-_=]?\d+|(?<=\d)[-_]\d+(?=\.[a-z]+$|$)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"(K[-_=]?\d+|(?<![a-z])(?:d|dim)[-_=]?\d(?!\d)|\d[dD](?![a-z])|\d+\.\d+)|\d+")
_PACKING = re.compile(r"\.(gz|bz2|xz)$")


@dataclass(frozen=True, eq=False)
class FilePart:
    """What one file holds of one model."""

    path: str
    data: MomentTable | SizeList
    rule: str  # as its column or its comments name it
    alone: bool  # the file holds no other model

    @cached_property
    def keys(self) -> set[tuple[int, int]]:
        """The heights and orders that it has, so that another part must not."""
        if isinstance(data := self.data, SizeList):
            return {(one.height, 0) for one in data.series}
        return set(zip(data.height.tolist(), data.order.tolist(), strict=True))

    @property
    def heights(self) -> set[int]:
        return {height for height, _ in self.keys}

    @property
    def mark(self) -> int | None:
        """The one height that it has, or else the one order; None if it is a model in itself."""
        for values in (self.heights, {order for _, order in self.keys} - {0}):
            if len(values) == 1:
                return min(values)
        return None

    @property
    def pattern(self) -> str:
        """The path, with * for that height or order and for the number of a seed or a run."""
        path = _PACKING.sub("", self.path)
        if isinstance(self.data, SizeList):
            path = _SERIAL.sub(lambda match: match[0].rstrip(digits) + "*", path)
        return re.sub(rf"(?<![\dK])0*{self.mark}(?!\d)", "*", path)


def joined(parts: Sequence[FilePart]) -> list[MomentTable | SizeList]:
    """One table or list for each model, in the order of the files, and named after them."""
    groups = []
    for family in _grouped(parts, _family):
        if not _overlap(family):
            groups.append(family)
            continue
        for group in _grouped(family, lambda part: part.pattern):
            repeats = isinstance(group[0].data, SizeList)  # more avalanches of a height are welcome
            groups += [group] if repeats or not _overlap(group) else [[part] for part in group]
    models = [_merged(group) for group in sorted(groups, key=lambda group: parts.index(group[0]))]
    single = [group[0].path for group in groups if len({h for part in group for h in part.heights}) == 1]
    if len(apart := list(dict.fromkeys(single))) > 1:
        note = (
            f"{_listed(apart)} were not joined, as their paths, heights or rules suggest different models; "
            "to join them, name them alike, as in L64_run1.txt"
        )
        models[-1] = replace(models[-1], notes=(*models[-1].notes, note))
    return models


def _family(part: FilePart) -> Hashable:
    """Names that differ in letters, in K, a dimension or a fraction are taken to be of different models."""
    kind = isinstance(part.data, SizeList), part.rule, len(part.heights) == 1
    if "*" in part.pattern:
        return kind, _NUMBER.sub(lambda match: match[1] or "*", part.pattern)
    return kind if len(part.heights) == 1 else part


def _grouped(parts: Iterable[FilePart], key: Callable[[FilePart], Hashable]) -> list[list[FilePart]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return list(groups.values())


def _overlap(parts: Sequence[FilePart]) -> bool:
    keys = [key for part in parts for key in part.keys]
    return len(set(keys)) < len(keys)


def _merged(parts: Sequence[FilePart]) -> MomentTable | SizeList:
    first, paths = parts[0], tuple(dict.fromkeys(part.path for part in parts))
    label = _label(paths)
    if first.data.name and (isinstance(first.data, MomentTable) or not first.alone):
        label += f" ({first.data.name})"
    notes = _by_text((note, part.path) for part in parts for note in part.data.notes)
    warnings = _by_text((warning, part.path) for part in parts for warning in part.data.warnings)
    if len(paths) > 1:
        notes += (
            f"took {_listed(paths)} for one model; give files of different models in separate commands",
        )
    else:
        warnings = first.data.warnings  # they are shown under the label, which is the path
    data = replace(first.data, name=label, sources=paths, notes=notes, warnings=warnings)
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
