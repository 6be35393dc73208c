"""Users' own rules as a family."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dasp.core.engine import Engine
from dasp.core.exceptions import InputError
from dasp.core.family import Family, Option
from dasp.core.observable import Observable
from dasp.core.parameters import MAX_HEIGHT, Parameters
from dasp.core.rule import NamedRule

if TYPE_CHECKING:
    from .rule import OwnRule


class Own(Family):
    """Every rank reads its options, so the rest of the family is imported only for a rule that is of it."""

    options = (
        Option("rule", "RULE", "Or a rule of your own: a .py file with the functions start and drive."),
        Option("set", "NAME=VALUE", "A setting of your own rule. It may be given again.", list),
    )

    def rule(self, given: Mapping[str, Any]) -> "OwnRule | None":
        if not given.get("rule", "").lower().endswith(".py"):
            return None
        from .rule import from_file, parsed_settings

        return from_file(Path(given["rule"]), parsed_settings(given.get("set", [])))

    def settle(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        """A rule's observables are what its first call returns, so that call is tried here."""
        from .engine import OwnPile

        settled, rule, L = super().settle(asked), asked["rule"], asked["heights"][0]
        if rule.observables or not 1 <= L <= MAX_HEIGHT:
            return settled
        pile = OwnPile(rule, asked["seed"], 0, L, settled["chunk_size"])
        names = pile.names(pile.count)
        settings = tuple(sorted((rule.code.defaults() | dict(rule.settings)).items()))
        observables = tuple(Observable.named(name, early=True) for name in names)
        return settled | {"rule": replace(rule, settings=settings, observables=observables)}

    def continued(self, stored: "OwnRule", asked: "OwnRule | None") -> "OwnRule":
        """Settings that are not given come from the file."""
        if asked and asked.source == stored.source and set(asked.settings) <= set(stored.settings):
            return replace(stored, code=asked.code)
        return asked or stored

    def engine(self, p: Parameters, stream_version: int, kernel: str, verify: bool) -> Engine:
        from .engine import OwnEngine

        if verify:
            raise InputError("--verify checks a directed lattice, and not a rule of your own; leave it out")
        return OwnEngine(p)

    def stored(self, p: Parameters) -> dict[str, Any]:
        return super().stored(p) | {"source": p.rule.source, "sha256": p.rule.sha256}

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        from .rule import OwnRule

        rule = OwnRule(
            **vars(NamedRule.from_json(self.name, stored["rule"])), source=stored["source"].decode()
        )
        if rule.sha256 != stored["sha256"].decode():
            raise ValueError("the source of its rule does not match its SHA-256")
        return {"rule": rule}


FAMILY = Own("own")
