"""From what the user asked for, and the file if there is one, to the parameters of the run."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..families.directed.defaults import DEFAULT_HEIGHT, DEFAULT_K, DEFAULT_REPLICAS
from ..families.directed.rule import Rule


@dataclass(frozen=True)
class Request:
    """Like `Parameters`, but what is None comes from the file that is continued, or from the defaults."""

    rule: Rule | None = None
    height: int | None = None
    width: int | None = None
    replicas: int | None = None
    seed: int | None = None
    chunks: int | None = None
    chunk_size: int | None = None
    init: str | None = None
    warm_up: int | None = None
    engine: str | None = None


def slug(rule: Rule) -> str:
    """The rule in a file's name: K3, rule1-2-1, d3-stochastic2 or offsets0_1_3."""
    label = re.sub(r"(?<=\d) (?=\d)", "_", rule.label).replace(" stochastic", "-stochastic")
    return label.replace("=", "").replace(" ", "").replace(",", "-")


def default_output(request: Request | Parameters) -> Path:
    rule = request.rule or Rule.of(DEFAULT_K)
    name = slug(rule) + "-direct" * (rule.in_papers_family and request.engine == "direct")
    return Path(f"dasp-{name}-L{DEFAULT_HEIGHT if request.height is None else request.height}.h5")


def new_parameters(request: Request | Parameters, ranks: int) -> Parameters:
    given = _given(request)
    given.setdefault("replicas", -(-DEFAULT_REPLICAS // ranks) * ranks)
    return Parameters(**given)


def continued_parameters(request: Request | Parameters, stored: Parameters, path: Path) -> Parameters:
    """The stored parameters, with more replicas if asked. Any other change is refused by name."""
    asked = replace(stored, replicas=max(stored.replicas, request.replicas or 0))
    changes = [
        _change(name, getattr(asked, name), value)
        for name, value in _given(request).items()
        if value != getattr(asked, name)
    ]
    if changes:
        raise InputError(
            f"{path} has {'; '.join(changes)}. Only --replicas may change, and only grow; "
            "for a new run, name another file with -o"
        )
    return asked


def _change(name: str, stored: Any, asked: Any) -> str:
    if name == "rule" and not (stored.in_papers_family and asked.in_papers_family):
        return f"{stored.flags}, not {asked.flags}"
    if name == "width" and not stored:
        return f"the direct engine, and so no --width {asked}"
    return f"--{name.replace('_', '-')} {stored}, not {asked}"


def _given(request: Request | Parameters) -> dict[str, Any]:
    values = {field.name: getattr(request, field.name) for field in fields(Request)}
    return {name: value for name, value in values.items() if value is not None}
