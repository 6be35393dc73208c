"""The tables of what a whole class shares: scaling relations and moment ratios."""

import numpy as np

from dasp.core.observable import SIZE

from ..measured import Estimates
from ..notation import (
    MISSING,
    Table,
    bracket,
    brackets_are,
    brackets_note,
    exponent,
    marked,
    number,
    plain_numbers,
)
from ..results import ModelData

MOST_RATIOS = 4


def relation_table(model: ModelData, sigmas: float) -> Table:
    relations = (model.relations or {}).values()
    rows = tuple(
        (
            one.claim,
            exponent(one.value, one.error, one.reliable, sigmas),
            bracket(one.expected, one.expected_error, sigmas),
            one.verdict,
            one.reason.removeprefix("to within ") if one.verdict == "holds" else MISSING,
        )
        for one in relations
    )
    notes = (
        brackets_note(rows, sigmas)
        + " gamma is measured from <s|T> ~ T^gamma." * ("gamma" in (model.relations or {})),
        *(
            f"{one.claim} {'is ' * (one.verdict == 'undecided')}{one.verdict}: {one.reason}."
            for one in relations
            if one.verdict != "holds"
        ),
    )
    return Table("Scaling relations", ("relation", "left", "right", "verdict", "to within"), rows, notes)


def ratio_table(model: ModelData, sigmas: float) -> Table:
    """The ratios of the fitted orders, with the deviation from each exact one, above their limits."""
    of, ratios = model.observable, model.ratios
    title = "Moment ratios" + f" of {of.name!r}" * (of.name != SIZE.name)
    if not ratios:
        return Table(title, (), ())
    measured = np.isfinite(ratios.mean)
    shown = np.flatnonzero(np.isin(ratios.orders, model.plain.orders) & measured.any(axis=0))[:MOST_RATIOS]
    far = ratios.extrapolated or Estimates(np.nan * ratios.limit, np.nan * ratios.limit, ratios.limit)
    fitted, limits = (bool(np.isfinite(values[shown]).any()) for values in (far.mean, ratios.limit))
    doubtful = measured & ~ratios.reliable
    header, cells = (
        ["L"],
        [[*map(str, plain_numbers(ratios.heights)), *["fitted"] * fitted, *["limit"] * limits]],
    )
    for n in shown:
        values = zip(ratios.mean[:, n], ratios.error[:, n], doubtful[:, n], strict=True)
        header.append(f"g_{ratios.orders[n]}")
        cells.append([marked(bracket(mean, error, sigmas), doubt) for mean, error, doubt in values])
        cells[-1] += [bracket(far.mean[n], far.error[n], sigmas)] * fitted + [
            number(ratios.limit[n], "#.6g")
        ] * limits
        if np.isfinite(ratios.exact[:, n]).any():
            header.append("dev")
            cells.append(
                [number(value, "+.1f") for value in ratios.deviation[:, n]] + [""] * (fitted + limits)
            )
    notes = {
        f"g_n = <{of.symbol}^n> <{of.symbol}>^(n-2) / <{of.symbol}^2>^(n-1). {brackets_are(sigmas)}": True,
        "dev is (estimate - exact) / error, with the exact ratio of that height.": "dev" in header,
        "The fitted value is for infinite L.": fitted,
        "The limit is the exact value for infinite L.": limits,
        "Errors are upper bounds where the correlation of the orders is not known.": ratios.bounded.any(),
        "? marks an unreliable error.": doubtful[:, shown].any(),
    }
    rows = tuple(zip(*cells, strict=True)) if len(shown) else ()
    return Table(title, tuple(header), rows, tuple(note for note, needed in notes.items() if needed))
