"""Records that come as rows: the CSV of `dasp sample`, however it was saved again, and plain arrays."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.records import ImpossibleRecord
from dasp.storage.records import FORMAT, origin_of

from ...ensemble import Ensemble
from ...study import study_of, summed
from ..arrays.objects import Arrays
from ..source import Given, Source, naming, sources_in
from ..statements import is_height
from .size_lists import Series, SizeList, Summing, lists_in
from .size_sums import Lines
from .stream import Stream

HEAD_LINES = 50
FIELDS = {"size", "duration", "peak_flux", "reached_bottom"}
_MARK = re.compile(rf"\W*#\s*{FORMAT}\b", re.IGNORECASE)
_FACT = re.compile(r"\W*#\s*(\w+)\s*=([^,;\t|\"]*)")
_HEADER = re.compile(r"(?=.*\bsize\b).*\bduration\b", re.IGNORECASE)


def holds_records(source: Source) -> bool:
    return any(_MARK.match(line) for _, line in source.head[:HEAD_LINES])


def records_in(source: Source, fractional: Sequence[float]) -> Ensemble:
    if source.columns:
        raise InputError("records name their own columns; leave --columns out, or give it other files only")
    head = [line for _, line in source.head[:HEAD_LINES]]
    if (end := next((index for index, line in enumerate(head) if _HEADER.match(line)), None)) is None:
        raise InputError("records need a header with the columns size and duration; copy the file again")
    origin = origin_of({match[1]: match[2].strip() for line in head[:end] if (match := _FACT.match(line))})
    lines = Lines()

    def pieces() -> Iterator[Arrays]:
        for batch in Stream(source, study_of(origin.rule).record_columns[1:], ["peak_flux"]):
            lines.add(len(batch.columns["size"]), batch.line)
            yield batch.columns
        for warning in source.scanner.remarks.warnings:
            raise InputError(f"{warning}, but every line of records must be one; copy the file again")

    try:
        return summed(source.name, origin, pieces(), fractional)
    except ImpossibleRecord as error:
        raise InputError(f"{lines.of(error.index)}: {error}") from None


def record_lists(tables: Sequence[tuple[str, Arrays]], summing: Summing) -> list[SizeList]:
    """Records that do not say where they are from, as lists of sizes in the order of time.

    Those with empty drives and those without differ by a factor in every moment, and are kept apart.
    """
    groups: dict[str, list[Series]] = {}
    for name, arrays in tables:
        try:
            heights = np.unique(arrays["duration"][arrays["reached_bottom"].astype(float) > 0].astype(float))
        except (TypeError, ValueError):
            raise InputError(f"{name}: records must hold numbers") from None
        if len(heights) != 1 or not is_height(heights[0]) or heights[0] % 1:
            raise InputError(
                f"{name}: the avalanches that reached the bottom do not show one height; "
                "give {'L': height, 'size': sizes}"
            )
        columns = {name: arrays[name] for name in ("size", "duration")}
        for source in sources_in(Given(columns, name, [f"L={heights[0]:.0f}"])):
            with naming(name):
                (series,) = lists_in(source, summing)[0].series
        groups.setdefault(f"records of {'drives' if series.sums.zeros else 'avalanches'}", []).append(series)
    note = "these records do not name their rule, so they were taken for lists of sizes of one unknown model"
    return [
        SizeList(tuple(series), label, tuple(one.source for one in series), notes=(note,))
        for label, series in groups.items()
    ]
