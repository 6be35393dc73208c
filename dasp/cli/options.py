"""Options and parsers that several commands share."""

from decimal import Context, Decimal, localcontext
from typing import Annotated

import typer

from ..errors import InputError
from ..model.rule import Rule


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


def chosen_rule(neighbours: int | None, weights: str | None) -> Rule | None:
    """The rule that -K or --rule names, or None when neither is given."""
    if weights is None:
        return None if neighbours is None else Rule.of(neighbours)
    rule = Rule.of(weights)
    if neighbours not in (None, rule.K):
        raise InputError(f"-K {neighbours} contradicts --rule {rule}, whose K is {rule.K}; give one of them")
    return rule
