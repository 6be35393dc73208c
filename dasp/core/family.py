"""A family of piles: all that running, storage and the analysis ask of the physics.

A new family overrides `rule` and `engine`, and whatever else differs from the defaults here. Those suit a
`NamedRule` for which each L is a pile of its own. docs/architecture.md has the recipe.
"""

import importlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .engine import Engine
from .exceptions import InputError
from .observable import Observable, sums_of
from .rule import AnyRule, NamedRule
from .streams import STREAM_VERSION
from .sums import COUNTS, Arrays, Sum
from .theory import NO_THEORY, Theory

# Each is a folder of dasp/families, and is imported when it is first needed. The first has every rule and
# every file that names no family.
BUILT_IN = ("directed", "undirected", "own")
_registered: dict[str, "Family"] = {}


@dataclass(frozen=True)
class Option:
    """An option of the command line that shapes a rule. Families may share one, by its `name`."""

    name: str
    metavar: str
    help: str
    kind: type = str  # int for a whole number, and list for text that may be given again
    flags: tuple[str, ...] = ()  # other than --name
    default: str = ""  # as the help shows it


class Family:
    """`p` is always a run's `Parameters`."""

    options: tuple[Option, ...] = (Option("rule", "RULE", ""),)
    commands: tuple[str, ...] = ("run",)  # that take its rules
    record: Any = None  # the type of the record of one avalanche, if `pieces` can make any
    about_records = ""  # for a person who opens a file of them

    def __init__(self, name: str) -> None:
        self.name = name

    # What is asked for

    def rule(self, given: Mapping[str, Any]) -> AnyRule | None:
        """The rule that the `given` options name, by their names; None if it is not of this family."""
        return None

    def rule_of(self, given: Any) -> AnyRule:
        """The rule that a value in Python names."""
        return given

    def default_height(self, rule: Any) -> int:
        return 256

    def settle(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        """Check the arguments of `Parameters`, and return those that were None or are to be replaced."""
        for name, neutral in (("width", 0), ("init", "random"), ("engine", self.name)):
            if asked[name] not in (None, neutral):
                raise InputError(f"--{name} means nothing to {asked['rule'].label}; leave it out")
        # The greatest L takes most of the time, so equal shares of drives cost the fit little.
        chunk_size = max(100_000, asked["warm_up"]) if asked["chunk_size"] is None else asked["chunk_size"]
        return {"width": 0, "engine": self.name, "chunk_size": chunk_size}

    def continued(self, stored: Any, asked: Any) -> AnyRule:
        """The rule with which this rank goes on. Unless it equals the `stored` one, the run is refused."""
        return stored if asked is None else asked

    # What is measured

    def observables(self, p: Any) -> tuple[Observable, ...]:
        """The size comes first."""
        return p.rule.observables

    def other_sums(self, p: Any) -> Iterable[Sum]:
        """Beside those of the observables."""
        return ()

    def axes(self, p: Any) -> dict[str, tuple[Any, str]]:
        """What the other sums are indexed by: whole numbers and a description, for the file."""
        return {}

    def sums(self, p: Any, stream_version: int = STREAM_VERSION) -> list[Sum]:
        """All of them. There is no need to override this."""
        own = sums_of(self.observables(p), len(p.heights))
        return [one for one in (*COUNTS, *own, *self.other_sums(p)) if one.since <= stream_version]

    def engine(self, p: Any, stream_version: int, kernel: str, verify: bool) -> Engine:
        raise InputError(f"the family {self.name!r} is not built in; run the program that registers it")

    def pieces(self, origin: Any, kernel: str) -> Iterator[Any]:
        """The records of that `Origin`, some at a time. Bad input is refused before the first piece."""
        raise InputError(f"{origin.rule.label} has no records of single avalanches")

    def theory(self, rule: Any, observable: Observable) -> Theory:
        return NO_THEORY

    def study(self) -> Any:
        """A `dasp.analysis.study.Study`, for findings and pictures. Import it here, as no rank needs it."""
        return None

    # What is stored

    def stored(self, p: Any) -> dict[str, Any]:
        """The rule and its other parameters, as attributes of the file: text, numbers or arrays."""
        return {"rule": p.rule.as_json()}

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Those as arguments of `Parameters`. Text comes as bytes. Nothing in the file may be run."""
        return {"rule": NamedRule.from_json(self.name, stored["rule"])}

    def laws(self, sums: Arrays) -> Iterable[tuple[str, Any]]:
        """What its sums must obey, in words, and whether they do. Only files without hashes need any."""
        return ()

    def record_facts(self, rule: Any) -> dict[str, str]:
        """How a file of records states the rule. A spreadsheet would part the text at a comma."""
        return {}

    def record_rule(self, stated: Mapping[str, str], height: int) -> AnyRule:
        """The inverse of `record_facts`."""
        raise InputError(f"the family {self.name!r} has no records of single avalanches")

    # What is said

    def details(self, p: Any) -> list[str]:
        """Phrases for its own parameters, in the line that describes a run."""
        return []

    def card(self, run: Any) -> dict[str, str]:
        """Rows of its own, in what a printed run shows."""
        return {"observables": ", ".join(one.name for one in self.observables(run.parameters))}

    def caveats(self, p: Any, stream_version: int, numpy: str, paused: bool) -> Iterable[str]:
        """For a job that continues a run. `numpy` is a clause that says so if earlier jobs had another."""
        return [f"{numpy}, which may draw other numbers. The run stays valid."] if numpy else []


def register(family: Family) -> None:
    """Make a family known to this process, for runs, files and the command line."""
    _registered[family.name] = family


def family_named(name: str | None = None) -> Family:
    """One that is not known gets the defaults, by which its files can be analysed."""
    name = name or BUILT_IN[0]
    if name in BUILT_IN and name not in _registered:
        register(importlib.import_module(f"dasp.families.{name}.family").FAMILY)
    return _registered.get(name) or Family(name)


def family_of(rule: object) -> Family:
    return family_named(rule.family if isinstance(rule, AnyRule) else None)


def families() -> list[Family]:
    return [family_named(name) for name in dict.fromkeys((*BUILT_IN, *_registered))]
