"""Records that come as rows: the CSV of `dasp sample`, however it was saved again, and plain arrays."""

import re
from collections.abc import Sequence

import numpy as np

from dasp.core.exceptions import InputError
from dasp.storage.records import FORMAT, origin_of

from ...ensemble import Ensemble
from ...study import study_of, summed
from ..arrays.objects import Arrays
from ..source import Source, opened_source
from ..statements import is_height
from .size_lists import Series, SizeList, lists_in
from .stream import Stream

HEAD_LINES = 50
FIELDS = {"size", "duration", "peak_flux", "reached_bottom"}
_MARK = re.compile(rf"\W*#\s*{FORMAT}\b", re.IGNORECASE)
_FACT = re.compile(r"\W*#\s*(\w+)\s*=([^,;\t|\"]*)")
_HEADER = re.compile(r"(?=.*\bsize\b).*\bduration\b", re.IGNORECASE)


def holds_records(source: Source) -> bool:
    return any(_MARK.match(line) for _, line in source.head[:HEAD_LINES])


def records_in(source: Source) -> Ensemble:
    if source.columns:
        raise InputError("records name their own columns; leave --columns out, or give it other files only")
    head = [line for _, line in source.head[:HEAD_LINES]]
    if (end := next((index for index, line in enumerate(head) if _HEADER.match(line)), None)) is None:
        raise InputError("records need a header with the columns size and duration; copy the file again")
    origin = origin_of({match[1]: match[2].strip() for line in head[:end] if (match := _FACT.match(line))})
    names = study_of(origin.rule).record_columns
    pieces = (dict(zip(names, columns, strict=True)) for _, columns in Stream(source, names[1:]))
    return summed(source.name, origin, pieces)


def record_lists(tables: Sequence[tuple[str, Arrays]]) -> list[SizeList]:
    """Records that do not say where they are from, as lists of sizes in the order of time.

    Those with empty drives and those without differ by a factor in every moment, and are kept apart.
    """
    groups: dict[str, list[Series]] = {}
    for name, arrays in tables:
        try:
            heights = np.unique(arrays["duration"][arrays["reached_bottom"].astype(float) > 0].astype(float))
        except (TypeError, ValueError):
            raise InputError(f"{name}: records must hold numbers") from None
        if len(heights) != 1 or not is_height(heights[0]):
            raise InputError(
                f"{name}: the avalanches that reached the bottom do not show one height; "
                "give {'L': height, 'size': sizes}"
            )
        with opened_source({"size": arrays["size"]}, name, [f"L={heights[0]:.0f}"]) as source:
            (series,) = lists_in(source)[0].series
        groups.setdefault(f"records of {'drives' if series.sums.zeros else 'avalanches'}", []).append(series)
    note = "these records do not name their rule, so they were taken for lists of sizes of one unknown model"
    return [
        SizeList(tuple(series), label, tuple(one.source for one in series), notes=(note,))
        for label, series in groups.items()
    ]
