"""From what the user asked for, and the file if there is one, to the parameters of the run."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..core.exceptions import InputError
from ..core.family import family_of
from ..core.parameters import DEFAULT_REPLICAS, Parameters, heights_of
from ..core.rule import AnyRule


@dataclass(frozen=True)
class Request:
    """Like `Parameters`, but what is None comes from the file that is continued, or from the defaults."""

    rule: Any = None
    height: int | tuple[int, ...] | None = None
    width: int | None = None
    replicas: int | None = None
    seed: int | None = None
    chunks: int | None = None
    chunk_size: int | None = None
    init: str | None = None
    warm_up: int | None = None
    engine: str | None = None
    independent: bool | None = None


def slug(rule: AnyRule) -> str:
    """The rule in a file's name: K3, rule1-2-1, d3-stochastic2, offsets0_1_3 or my_pile-p0.25."""
    label = re.sub(r"(?<=\d) (?=\d)", "_", rule.label)
    return re.sub(r"[^\w.+-]", "", re.sub(r",| (?=\D)", "-", label))[:100]


def default_output(request: Request | Parameters) -> Path:
    family = family_of(request.rule)
    rule, heights = (
        family.rule_of(request.rule),
        _given(request).get("height", family.default_height(request.rule)),
    )
    unusual = request.engine and request.engine != Parameters(rule, 2, seed=0).engine
    return Path(f"dasp-{slug(rule)}{f'-{request.engine}' * bool(unusual)}-L{heights_of(heights)[-1]}.h5")


def new_parameters(request: Request | Parameters, ranks: int) -> Parameters:
    if isinstance(request, Parameters):
        return request
    given = _given(request)
    given.setdefault("replicas", -(-DEFAULT_REPLICAS // ranks) * ranks)
    return Parameters(**given)


def continued_parameters(request: Request | Parameters, stored: Parameters, path: Path) -> Parameters:
    """The stored parameters, with more replicas if asked. Any other change is refused by name."""
    given, rule = _given(request), request.rule
    if rule is not None and (family := family_of(rule)) is stored.family:
        given["rule"] = family.continued(stored.rule, family.rule_of(rule))
    has = _given(stored) | {"replicas": max(stored.replicas, request.replicas or 0)}
    changes = [_change(name, has, value) for name, value in given.items() if _differs(name, has[name], value)]
    if changes:
        raise InputError(
            f"{path} has {'; '.join(changes)}. Only --replicas may change, and only grow; "
            "for a new run, name another file with -o"
        )
    return replace(stored, replicas=has["replicas"])


def _differs(name: str, stored: Any, asked: Any) -> bool:
    if name == "independent":  # the means are the same either way, so the file decides
        return False
    return heights_of(stored) != heights_of(asked) if name == "height" else stored != asked


def _change(name: str, has: dict[str, Any], asked: Any) -> str:
    if name == "rule":
        return has[name].contrast(family_of(asked).rule_of(asked))
    if name == "width" and not has[name]:
        return f"the {has['engine']} engine, and so no --width {asked}"
    old, new = (",".join(map(str, x)) if isinstance(x, tuple) else x for x in (has[name], asked))
    return f"--{name.replace('_', '-')} {old}, not {new}"


def _given(request: Request | Parameters) -> dict[str, Any]:
    values = {field.name: getattr(request, field.name) for field in fields(Request)}
    if isinstance(request, Parameters) and request.lower_heights is not None:
        values["height"] = request.heights
    return {name: value for name, value in values.items() if value is not None}
