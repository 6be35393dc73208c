"""Options and parsers that several commands share."""

import functools
import inspect
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, localcontext
from typing import Annotated, Any

import typer

from ..core.family import Option
from .choosing import families_of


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


def with_rule_options(command: Callable[..., Any], name: str) -> Callable[..., Any]:
    """`dasp NAME`, with its families' options in the place of its argument `given`."""
    signature, shared = inspect.signature(command), dict[str, list[Option]]()
    if "given" not in signature.parameters:
        return command
    for option in (option for family in families_of(name) for option in family.options):
        shared.setdefault(option.name, []).append(option)

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> Any:
        given = {name: arguments.pop(f"rule_{name}") for name in shared}
        return command(
            given={name: value for name, value in given.items() if value not in (None, [])}, **arguments
        )

    others = [
        one.replace(kind=one.KEYWORD_ONLY) for one in signature.parameters.values() if one.name != "given"
    ]
    wrapped.__signature__ = signature.replace(parameters=[*map(_argument, shared.values()), *others])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {
        one.name: one.annotation for one in inspect.signature(wrapped).parameters.values()
    }
    return wrapped


def _argument(alike: Sequence[Option]) -> inspect.Parameter:
    first = alike[0]
    option = typer.Option(
        *sorted((f"--{first.name}", *first.flags), key=lambda flag: flag.startswith("--")),
        metavar=first.metavar,
        help=" ".join(filter(None, (one.help for one in alike))),
        parser=count if first.kind is int else None,
        show_default=first.default or False,
    )
    kind: Any = list[str] if first.kind is list else first.kind
    return inspect.Parameter(
        f"rule_{first.name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
