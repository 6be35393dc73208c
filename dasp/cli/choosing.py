"""From the options of a rule to the rule. Every rank does this, so it needs no typer."""

import re
from collections.abc import Mapping
from typing import Any

from ..core.exceptions import InputError
from ..core.family import Family, families

Given = Mapping[str, Any]  # the options of a rule that the user gave, by name


def families_of(command: str) -> list[Family]:
    return [family for family in families() if command in family.commands]


def chosen_rule(given: Given, command: str) -> Any:
    """The rule that the options name, or None without any. The first family takes what no other does."""
    if not given:
        return None
    first, *others = every = families_of(command)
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
