"""The table of the moment ratios."""

import numpy as np

from ..notation import Table, bracket, marked, number
from ..results import ModelData

MOST_RATIOS = 4


def ratio_table(model: ModelData) -> Table:
    """The ratios of the fitted orders, with the deviation from each exact one, above their limits."""
    title, ratios = "Moment ratios", model.ratios
    if not ratios:
        return Table(title, (), ())
    measured = np.isfinite(ratios.mean)
    shown = np.flatnonzero(np.isin(ratios.orders, model.plain.orders) & measured.any(axis=0))[:MOST_RATIOS]
    limits, doubtful = bool(np.isfinite(ratios.limit[shown]).any()), measured & ~ratios.reliable
    header, cells = ["L"], [[*map(str, ratios.heights), *["limit"] * limits]]
    for n in shown:
        values = zip(ratios.mean[:, n], ratios.error[:, n], doubtful[:, n], strict=True)
        header.append(f"g_{ratios.orders[n]}")
        cells.append([marked(bracket(mean, error), doubt) for mean, error, doubt in values])
        cells[-1] += [number(ratios.limit[n], "#.6g")] * limits
        if np.isfinite(ratios.exact[:, n]).any():
            header.append("dev")
            cells.append([number(value, "+.1f") for value in ratios.deviation[:, n]] + [""] * limits)
    notes = {
        "g_n = <s^n> <s>^(n-2) / <s^2>^(n-1). Brackets are one standard deviation.": True,
        "dev is (estimate - exact) / error, with the exact ratio of that height.": "dev" in header,
        "The limit is the universal value, for infinite L.": limits,
        "Errors are upper bounds where the correlation of the orders is not known.": ratios.bounded.any(),
        "? marks an unreliable error.": doubtful[:, shown].any(),
    }
    rows = tuple(zip(*cells, strict=True)) if len(shown) else ()
    return Table(title, tuple(header), rows, tuple(note for note, needed in notes.items() if needed))
