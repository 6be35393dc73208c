"""Models from the data of other codes."""

from dataclasses import replace
from typing import Any

from .assembly import assemble
from .errors.estimates import table_estimates
from .errors.series import measure_series
from .model import Model
from .options import Options
from .reading.inputs import Foreign
from .reading.lists.size_lists import SizeList


def analyse_foreign(data: Foreign, options: Options) -> Model:
    sources = data.sources or ((data.name,) if data.name else ())
    known: dict[str, Any] = {
        "label": data.name or "moments",
        "rule": None,
        "sources": sources,
        "stationary": True,
    }
    if not isinstance(data, SizeList):
        known |= {"replicas": None, "drives": None, "notes": data.notes, "warnings": data.warnings}
        return assemble(table_estimates(data), None, options, **known)
    found = measure_series(data.series)
    drives = int(found.moments.drives.sum())
    norm = (
        f"{data.name}: moments are averages over all {drives:,} rows, {found.zeros:,} of them of size 0; "
        "rows are taken to be in the order of time, each a chunk, and files to be independent replicas"
    )
    model = assemble(
        found.moments,
        None,
        options,
        replicas=int(found.moments.replicas.sum()),
        drives=drives,
        mergings=found.mergings,
        sizes=found.sizes,
        notes=(*data.notes, norm),
        **known,
    )
    return replace(model, warnings=(*data.warnings, *found.warnings(model.plain.orders), *model.warnings))
