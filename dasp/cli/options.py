"""Options and parsers that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Context, Decimal, localcontext
from typing import Annotated, Any

import typer

from ..core.exceptions import InputError
from ..core.family import Family, Option, families

Given = Mapping[str, Any]  # the options of a rule that the user gave, by name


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


def with_rule_options(command: Callable[..., None], name: str) -> Callable[..., None]:
    """`dasp NAME`, with its families' options in the place of its argument `given`."""
    signature, shared = inspect.signature(command), dict[str, list[Option]]()
    if "given" not in signature.parameters:
        return command
    for option in (option for family in _families_of(name) for option in family.options):
        shared.setdefault(option.name, []).append(option)

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        given = {name: arguments.pop(f"rule_{name}") for name in shared}
        command(given={name: value for name, value in given.items() if value not in (None, [])}, **arguments)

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


def _families_of(command: str) -> list[Family]:
    return [family for family in families() if command in family.commands]


def chosen_rule(given: Given, command: str) -> Any:
    """The rule that the options name, or None without any. The first family takes what no other does."""
    if not given:
        return None
    first, *others = every = _families_of(command)
    family, rule = next(((family, rule) for family in others if (rule := family.rule(given))), (first, None))
    if rule is None and re.search("[A-Za-z]", given.get("rule", "")):
        kinds = " ".join(one.help for family in every for one in family.options if one.name == "rule")
        raise InputError(f"--rule {given['rule']!r} is no rule of `dasp {command}`. It takes: {kinds}")
    rule = rule or first.rule(given)
    flags = {one.name: (*one.flags, f"--{one.name}")[0] for other in every for one in other.options}
    for name in given:
        if rule and name not in (one.name for one in family.options):
            raise InputError(f"{flags[name]} means nothing to {rule.label}; leave it out")
    return rule
