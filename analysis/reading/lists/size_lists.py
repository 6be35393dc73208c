"""Lists of avalanches and histograms of their sizes, as sums for each rule, height and replica."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dasp.core.exceptions import InputError
from dasp.core.observable import DURATION

from ..column_names import BINNED
from ..source import Source
from ..statements import UNCLEAR
from ..text.rows import Scanner
from .list_plan import COUNT, ListPlan
from .size_sums import MAX_CHUNKS, CountedSums, DurationSums, Lines, Repeat, SizeSums
from .stream import Key, Rows, Stream

MAX_SERIES = 100  # heights, times rules, in one file
MOST_REPLICAS = 64  # of a height in one file; further ones are added to these in turn
LEAST_CHUNKS = 64
TOTAL_ROWS = 30  # with fewer, the last size may be the sum of the others by chance


@dataclass(frozen=True)
class Summing:
    """How lists are to be summed."""

    max_chunks: int = MAX_CHUNKS
    fractional: tuple[float, ...] = ()  # orders
    discard: int | Mapping[tuple[str, float], int] = (
        0  # first avalanches: of each replica, or by source and height
    )


@dataclass
class Series:
    """The avalanches of one height and replica in one file."""

    source: str
    height: float
    replica: str  # series with the same one continue one pile
    sums: Any  # SizeSums; or of a histogram, CountedSums
    others: dict[str, SizeSums] = field(default_factory=dict)  # by observable
    by_duration: DurationSums = field(default_factory=DurationSums)
    piles: int = 0  # more than one, where many replicas share it
    repeat: Repeat = field(default_factory=Repeat)
    lines: Lines = field(default_factory=Lines)

    @property
    def is_histogram(self) -> bool:
        return isinstance(self.sums, CountedSums)

    def add(self, batch: Rows, skip: int, max_chunks: int) -> None:
        columns = {name: values[skip:] for name, values in batch.columns.items()}
        if (COUNT in columns) != self.is_histogram:
            raise InputError(f"{batch.line}: a list and a histogram are in one file; put each in its own")
        if not len(sizes := columns.pop("size")):
            return
        if self.is_histogram:
            self.sums.add(sizes, columns[COUNT])
            return
        self.sums.add(sizes)
        self.repeat.add(sizes)
        self.lines.add(len(sizes), type(batch.line)(batch.line + skip))
        for name, values in columns.items():
            if name not in self.others:
                self.others[name] = SizeSums(max_chunks, self.sums.fractional)
            self.others[name].add(values)
        if DURATION in columns:
            self.by_duration.add(sizes, columns[DURATION])

    def has(self, name: str) -> bool:
        """Whether every avalanche has this observable."""
        return name in self.others and self.others[name].count == self.sums.count


@dataclass(frozen=True)
class SizeList:
    """The avalanches of one model."""

    series: tuple[Series, ...]
    name: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def lists_in(source: Source, summing: Summing = Summing()) -> list[SizeList]:
    """One list, unless a column or the comments name several rules."""
    stream, scanner = Stream(source), source.scanner
    found: dict[tuple[str, float], list[Series]] = {}
    places: dict[Key, tuple[Series, int]] = {}
    seen: Counter[Key] = Counter()
    for batch in stream:
        rule, height, _ = key = batch.key
        if key not in places:
            places[key] = _new_series(source, batch, found.setdefault((rule, height), []), summing)
        if len(found) > MAX_SERIES:
            raise InputError(
                f"there are more than the limit of {MAX_SERIES} heights and rules in one list; check "
                "which column is the height, or split the file"
            )
        (series, max_chunks), discard = places[key], summing.discard
        first = (
            0
            if series.is_histogram
            else discard
            if isinstance(discard, int)
            else discard.get((source.name, height), 0)
        )
        series.add(batch, max(first - seen[key], 0), max_chunks)
        seen[key] += len(batch.columns["size"])
    if len(found) > 1 and all(count == 1 for count in seen.values()):
        raise InputError(
            "there is one size for each height, so this is no list of avalanches; for means, add their "
            "errors and name the columns, as in --columns L,s1,ds1"
        )
    scanner.compare_heights(heights := {height for _, height in found})
    for plan in stream.plans.values():
        _describe(plan, heights, scanner, stream.dropped)
    rules: dict[str, list[Series]] = {}
    for (rule, _), some in found.items():
        rules.setdefault(rule, []).extend(map(_checked, some))
    notes, warnings = tuple(scanner.remarks.notes), tuple(scanner.remarks.warnings)
    return [SizeList(tuple(series), rule, (), notes, warnings) for rule, series in rules.items()]


def _new_series(source: Source, batch: Rows, alike: list[Series], summing: Summing) -> tuple[Series, int]:
    """For the first batch of a replica, with its number of chunks. `alike` are those of its rule and
    height."""
    place = sum(one.piles for one in alike) % MOST_REPLICAS
    max_chunks = max(summing.max_chunks >> place.bit_length(), LEAST_CHUNKS)
    if place == len(alike):
        # The files part1, part2 and so on continue one pile.
        pile = source.fields.get("replica") or re.sub(
            r"(?i)(?<![a-z])(part|chunk)[-_=]?\d+", r"\1", source.name
        )
        sums = (
            CountedSums(summing.fractional)
            if COUNT in batch.columns
            else SizeSums(max_chunks, summing.fractional)
        )
        alike.append(Series(source.name, batch.key.height, f"{pile} {batch.key.replica}", sums))
    alike[place].piles += 1
    return alike[place], max_chunks


def _checked(series: Series) -> Series:
    sums, where = series.sums, f"at L={series.height:g}"
    if not sums.count:
        raise InputError(f"no avalanche is left {where}" + ("" if series.is_histogram else "; discard fewer"))
    if series.is_histogram:
        if sums.is_binned:
            raise InputError(
                f"the gaps between its sizes {where} make this {BINNED}. If each size is exact, list those "
                "between with the count 0"
            )
    elif sums.last > sums.count > TOTAL_ROWS and 2 * sums.last == sums.chunks(1 << 62)[1][0, 0]:
        raise InputError(
            f"{series.lines.of(sums.count - 1)}: the last size is the total of the others; remove it"
        )
    return series


def _describe(plan: ListPlan, heights: set[float], scanner: Scanner, dropped: set[str]) -> None:
    layout, stated, height = plan.layout, scanner.stated.height, plan.keys.get("height")
    if height is not None and (name := layout.columns[height].name) != "L" and layout.header.line:
        # Codes for the Oslo model and others write the pile's changing height beside each avalanche.
        drifts = any({height + 1, height + 2} <= heights for height in heights if height > 8)
        if drifts or (stated not in (None, UNCLEAR) and stated not in heights):
            raise InputError(
                f"the column {name!r} does not look like the system's height L; name it L if it is, or "
                "leave it out with - in --columns"
            )
    of = "of a histogram" if COUNT in plan.numbers else "of one avalanche"
    uses = {index: f"the {what} {of}" for what, index in plan.numbers.items() if what not in dropped}
    uses |= {index: f"the {what}" for what, index in plan.keys.items()}
    scanner.describe(layout, uses, ["height"] * (height is None))
