"""The undirected piles as a family."""

from collections.abc import Iterator, Mapping
from typing import Any

from dasp.core.engine import Engine
from dasp.core.exceptions import InputError
from dasp.core.family import Family, Option
from dasp.core.observable import Observable
from dasp.core.parameters import Parameters
from dasp.core.records import Origin, stated_number
from dasp.core.rule import NamedRule
from dasp.core.sums import Sum
from dasp.core.theory import Theory

from .rule import MODELS, RECORD, BoxRule, box_rule


class Undirected(Family):
    """Every rank reads its options, so the rest of the family is imported only for a rule that is of it."""

    commands = ("run", "sample", "draw", "exact")
    record = RECORD
    about_records = "the successive drives of one stationary pile"
    options = (
        Option("rule", "RULE", "Or an undirected pile: manna, oslo or btw."),
        Option("dimension", "D", "Or that of the box: 1 to 3 for manna, 2 or 3 for btw.", int),
        Option("drive", "bulk|edge", "Where an undirected pile is driven.", default="bulk; edge for oslo"),
    )

    def rule(self, given: Mapping[str, Any]) -> BoxRule | None:
        name = given.get("rule", "").lower()
        return box_rule(name, given.get("dimension"), given.get("drive")) if name in MODELS else None

    def default_height(self, rule: BoxRule) -> int:
        return {1: 1024, 2: 128, 3: 32}[rule.dimension]

    def settle(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        from .defaults import chunk_sizes

        if asked["init"] not in ("random", "empty"):
            raise InputError(f"init must be random or empty; got {asked['init']!r}")
        settled, heights = (
            super().settle({**asked, "init": None}),
            list(map(asked["rule"].checked, asked["heights"])),
        )
        if asked["chunk_size"] is None:
            sizes = chunk_sizes(asked["rule"], heights)
            settled |= {"chunk_size": sizes[-1], "chunk_sizes": sizes}
        return settled

    def other_sums(self, p: Parameters) -> Iterator[Sum]:
        about = (
            "snapshots, and the sums of their mean heights in the box and in its middle quarter [height, 3]"
        )
        yield Sum("snapshots", about, (len(p.heights), 3))

    def engine(self, p: Parameters, stream_version: int, kernel: str, verify: bool) -> Engine:
        from .engine import BoxEngine

        if verify:
            raise InputError(f"--verify checks a directed lattice, and not {p.rule.label}; leave it out")
        return BoxEngine(p, kernel)

    def pieces(self, origin: Origin, kernel: str) -> Iterator[Any]:
        from .pile import pieces

        return pieces(origin, kernel)

    def theory(self, rule: BoxRule, observable: Observable) -> Theory:
        from .exact import theory_of

        return theory_of(rule, observable.name)

    def study(self) -> Any:
        from .study import BoxStudy

        return BoxStudy()

    def stored(self, p: Parameters) -> dict[str, Any]:
        return super().stored(p) | {"init": p.init}

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        named = NamedRule.from_json(self.name, stored["rule"])
        settings: dict[str, Any] = dict(named.settings)
        return {"rule": box_rule(named.name, **settings), "init": stored["init"].decode()}

    def record_facts(self, rule: BoxRule) -> dict[str, str]:
        return {"model": rule.name, "dimension": str(rule.dimension), "drive": rule.drive}

    def record_rule(self, stated: Mapping[str, str], height: int) -> BoxRule:
        if stated.get("model") not in MODELS:
            raise InputError(
                "these records must state their model as manna, oslo or btw; copy the file again"
            )
        rule = box_rule(stated["model"], stated_number(stated, "dimension"), stated.get("drive", ""))
        rule.checked(height)
        return rule

    def details(self, p: Parameters) -> list[str]:
        return ["from an empty box"] * (p.init == "empty")

    def card(self, run: Any) -> dict[str, str]:
        return super().card(run) | {
            "start": "stationary" if run.parameters.init == "random" else "an empty box"
        }

    def caveats(self, p: Parameters, stream_version: int, numpy: str, paused: bool) -> list[str]:
        return []


FAMILY = Undirected("undirected")
