"""`dasp exact`: the exact results as a table, CSV or JSON."""

import enum
import inspect
import math
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.exceptions import InputError
from ..families.directed.rule import Rule
from ..run import display
from .choosing import Given, chosen_rule
from .options import count

EXAMPLES = """\
dasp exact -K 4 -L 1000,2^20 -n 2,3
dasp exact flux --rule 1,2,1 -t 0-500 --csv
dasp exact sizes -L 3 --fractions --json
dasp exact --dimension 3 -L 4096
dasp exact -K 2 --stochastic 2 --fractions
dasp exact --rule btw -L 16,64
dasp exact --plot flux.pdf
"""
MAX_LIST = 1 << 21
MAX_PLOT_ROW = 1 << 20
_FLAGS = {"heights": "-L", "orders": "-n", "rows": "-t", "x": "-x", "at": "--at", "fractions": "--fractions"}


class Quantity(str, enum.Enum):
    moments = "moments"
    amplitudes = "amplitudes"
    size_distribution = "sizes"
    flux = "flux"
    g2 = "g2"
    g3 = "g3"
    coefficients = "f"
    characteristic = "characteristic"
    generating = "generating"


def _list(*names: str, help: str) -> Any:
    return typer.Option(*names, metavar="LIST", show_default=False, help=help)


def command(
    given: Given,
    quantity: Annotated[
        Quantity | None,
        typer.Argument(
            metavar="[QUANTITY]", case_sensitive=False, show_default=False,
            help="moments (the default), amplitudes or sizes of avalanches; flux, for K(t), F(t), the mean "
            "squared flux, its exponent and survival; g2, g3 or f; characteristic, the transform of G2; "
            "generating, the closed forms for K=3.",
        ),
    ] = None,
    heights: Annotated[
        list[str] | None, _list("-L", "--height", "--heights", help="Heights, such as 100,2^14 or 1-16.")
    ] = None,
    orders: Annotated[list[str] | None, _list("-n", "--order", "--orders", help="Orders of moments.")] = None,
    rows: Annotated[list[str] | None, _list("-t", "--row", "--rows", help="Rows, such as 0-500.")] = None,
    x: Annotated[
        list[str] | None, _list("-x", "--columns", help="Columns, such as -3..3, in place of the light cone.")
    ] = None,
    at: Annotated[
        list[str] | None, _list("--at", help="Values of k for characteristic, or of z for generating.")
    ] = None,
    fractions: Annotated[bool, typer.Option("--fractions", help="Fractions, for small t and L.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV in place of the table.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw the mean squared flux (the paper's Fig. 3) to a .pdf, .png, .svg or .eps file.",
        ),
    ] = None,
) -> None:  # fmt: skip
    """Print exact results: moments, flux, correlations and small size distributions."""
    rule = chosen_rule(given, "exact") or Rule.of(3)
    if csv and json:
        raise InputError("--csv and --json both go to standard output; give one of them")
    lists = {"heights": heights, "orders": orders, "rows": rows, "x": x}
    request: dict[str, Any] = {name: _whole_numbers(name, texts) for name, texts in lists.items() if texts}
    if at:
        request["at"] = _real_numbers(at)
    if fractions:
        request["fractions"] = True
    if quantity is None:
        quantity = Quantity.flux if rows or (plot and not heights and not orders) else Quantity.moments

    from ..exact import quantities

    tabulate = getattr(quantities, quantity.name)
    if not isinstance(rule, Rule):
        if plot or quantity is not Quantity.moments:
            raise InputError(f"only the mean size is known of {rule.label}; ask for moments, with no --plot")
        tabulate = quantities.mean_sizes
    takes = [name for name in inspect.signature(tabulate).parameters if name in _FLAGS]
    for name in request:
        if name not in takes:
            flags = ", ".join(_FLAGS[taken] for taken in takes)
            raise InputError(f"{_FLAGS[name]} does not apply to {quantity.value}, which takes {flags}")
    last_row = max(request.get("rows", [500])) if quantity is Quantity.flux else 500
    if plot:
        _check_plot(rule, plot, last_row)
    table = tabulate(rule, **request)
    # The figure first: it must not be lost to a reader that closes the pipe early.
    if plot:
        from ..analysis.output.figures import save
        from ..families.directed import figures

        for path in save(figures.flux_exponent(rule, last_row), plot):
            print(f"Wrote {path}", file=sys.stderr)
    print(table.csv() if csv else table.json() if json else table.text(display.width()))


def _check_plot(rule: Rule, path: Path, last_row: int) -> None:
    if rule.is_stochastic:
        raise InputError("--plot draws the mean squared flux, for which a stochastic rule has no formula")
    if not 3 <= last_row <= MAX_PLOT_ROW:
        raise InputError(f"--plot needs a last row from 3 to {MAX_PLOT_ROW} (2^20); got {last_row}")
    from ..analysis.output.figures.style import FORMATS

    if path.suffix and path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"--plot takes a name that ends in .{', .'.join(FORMATS)}; got {path}")


def _parts(texts: list[str]) -> list[str]:
    return " ".join(texts).replace(",", " ").split() or [""]


def _whole_numbers(name: str, texts: list[str]) -> list[int]:
    """The numbers that items such as 7, 1e3, 2^20, 1-8 and -3..3 name, in order and without repeats."""
    numbers: list[int] = []
    for part in _parts(texts):
        try:
            ends = [count(end) for end in re.split(r"\.\.|:|(?<=\d)-", part, maxsplit=1)]
        except typer.BadParameter:
            raise InputError(
                f"{_FLAGS[name]} takes whole numbers, such as 3,1e3,2^14 or 1-8; got {part!r}"
            ) from None
        if ends[0] > ends[-1]:
            raise InputError(f"{_FLAGS[name]} takes ranges that rise; got {part!r}")
        if len(numbers) + ends[-1] - ends[0] >= MAX_LIST:
            raise InputError(f"{_FLAGS[name]} is limited to {MAX_LIST} (2^21) values; {part!r} makes more")
        numbers.extend(range(ends[0], ends[-1] + 1))
    return list(dict.fromkeys(numbers))


def _real_numbers(texts: list[str]) -> list[float]:
    numbers = []
    for part in _parts(texts):
        try:
            numbers.append(float(part))
        except ValueError:
            numbers.append(math.nan)
        if not abs(numbers[-1]) < 1e15:
            raise InputError(f"--at takes real numbers below 1e15, such as 0,0.5; got {part!r}")
    return numbers
