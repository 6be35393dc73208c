"""Lists of avalanche sizes, one avalanche a row, as sums for each rule and height."""

import re
from dataclasses import dataclass

from dasp.core.exceptions import InputError

from ..source import Source
from ..statements import UNCLEAR
from ..text.rows import Scanner
from .list_plan import ListPlan
from .size_sums import MAX_CHUNKS, SizeSums
from .stream import Key, Stream

MAX_SERIES = 100  # heights, times rules, in one file


@dataclass(frozen=True)
class Series:
    """The avalanches of one height in one file."""

    source: str
    height: int
    sums: SizeSums

    @property
    def replica(self) -> str:
        """The files part1, part2 and so on continue one pile."""
        return re.sub(r"(?i)(?<![a-z])(part|chunk)[-_=]?\d+", r"\1", self.source)


@dataclass(frozen=True)
class SizeList:
    """The avalanches of one model."""

    series: tuple[Series, ...]
    name: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def lists_in(source: Source, max_chunks: int = MAX_CHUNKS) -> list[SizeList]:
    """One list, unless a column or the comments name several rules."""
    stream, scanner = Stream(source), source.scanner
    sums: dict[Key, SizeSums] = {}
    for key, (sizes,) in stream:
        if key not in sums:
            if len(sums) == MAX_SERIES:
                raise InputError(
                    f"there are more than the limit of {MAX_SERIES} heights and rules in one list; check "
                    "which column is the height, or split the file"
                )
            sums[key] = SizeSums(max_chunks)
        sums[key].add(sizes)
    if len(sums) > 1 and all(one.count == 1 for one in sums.values()):
        raise InputError(
            "there is one size for each height, so this is no list of avalanches; for means, add their "
            "errors and name the columns, as in --columns L,s1,ds1"
        )
    scanner.compare_heights(heights := {height for _, height in sums})
    for plan in stream.plans.values():
        _describe(plan, heights, scanner)
    rules: dict[str, list[Series]] = {}
    for (rule, height), one in sums.items():
        rules.setdefault(rule, []).append(Series(source.name, height, one))
    notes, warnings = tuple(scanner.remarks.notes), tuple(scanner.remarks.warnings)
    return [SizeList(tuple(series), rule, (), notes, warnings) for rule, series in rules.items()]


def _describe(plan: ListPlan, heights: set[int], scanner: Scanner) -> None:
    layout, stated = plan.layout, scanner.stated.height
    if plan.height is not None and (name := layout.columns[plan.height].name) != "L" and layout.header.line:
        # Codes for the Oslo model and others write the pile's changing height beside each avalanche.
        drifts = any({height + 1, height + 2} <= heights for height in heights if height > 8)
        if drifts or (stated not in (None, UNCLEAR) and stated not in heights):
            raise InputError(
                f"the column {name!r} does not look like the system's height L; name it L if it is, or "
                "leave it out with - in --columns"
            )
    uses = {index: f"the {what} of one avalanche" for what, index in plan.numbers.items()}
    uses |= {index: "the height" if index == plan.height else "the rule" for index in plan.keys}
    scanner.describe(layout, uses, ["height"] * (plan.height is None))
