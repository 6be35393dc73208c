"""Options and parsers that several commands share."""

from decimal import Context, Decimal, localcontext
from typing import Annotated

import typer

from ..core.exceptions import InputError
from ..families.directed.defaults import DEFAULT_K
from ..families.directed.rule import Rule


def count(text: str | int) -> int:
    """A whole number written as 1000000, 1_000_000, 1e6 or 2^20. Its range is for the caller to check."""
    base, power, exponent = str(text).partition("^")
    try:
        with localcontext(Context(prec=100)):
            value = Decimal(base) ** int(exponent) if power else Decimal(base)
        if value.is_finite() and value.adjusted() < 100 and value == int(value):
            return int(value)
    except (ArithmeticError, ValueError):
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number such as 1000, 1e6 or 2^20")


Neighbours = Annotated[
    int | None,
    typer.Option(
        "-K", "--neighbours", "--neighbors", parser=count, metavar="K", show_default="3",
        help="Downward neighbours, 2 to 16.",
    ),
]  # fmt: skip
Weights = Annotated[
    str | None, typer.Option("--rule", metavar="WEIGHTS", help="Weights such as 1,2,1, in place of -K.")
]
Dimension = Annotated[
    int | None,
    typer.Option(
        parser=count, metavar="D", help="Dhar and Ramaswamy's rule in 2 to 5 dimensions, in place of -K."
    ),
]
Offsets = Annotated[
    str | None,
    typer.Option(metavar="LIST", help='Any rule: an offset for each grain, such as "0,0 1,0 0,1".'),
]
Stochastic = Annotated[
    int | None,
    typer.Option(parser=count, metavar="N", help="A toppling sends N grains, each to a random neighbour."),
]


def chosen_rule(
    neighbours: int | None,
    weights: str | None,
    dimension: int | None = None,
    offsets: str | None = None,
    stochastic: int | None = None,
) -> Rule | None:
    """The rule that the options name, or None when none is given."""
    named: dict[str, Rule] = {}
    if weights is not None:
        named[f"--rule {Rule.of(weights)}"] = Rule.of(weights)
    if dimension is not None:
        named[f"--dimension {dimension}"] = Rule.hypercubic(dimension)
    if offsets is not None:
        named["--offsets"] = Rule.from_offsets(offsets)
    if len(set(named.values())) > 1:
        raise InputError(f"{' and '.join(named)} name different rules; give one of them")
    for option, rule in named.items():
        if neighbours not in (None, rule.K):
            raise InputError(f"-K {neighbours} contradicts {option}, whose K is {rule.K}; give one of them")
    if not named and neighbours is None and stochastic is None:
        return None
    rule = next(iter(named.values())) if named else Rule.of(DEFAULT_K if neighbours is None else neighbours)
    return rule if stochastic is None else rule.stochastic(stochastic)
