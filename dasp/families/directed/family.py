"""The directed piles as a family."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dasp.core.engine import Engine
from dasp.core.exceptions import InputError
from dasp.core.family import Family, Option
from dasp.core.observable import SIZE, Observable
from dasp.core.parameters import Parameters
from dasp.core.records import Origin, stated_number
from dasp.core.streams import FIRST_ORDER_STREAM, RAW_STREAM
from dasp.core.sums import Arrays, Sum
from dasp.core.theory import NO_THEORY, Theory

from . import limits
from .defaults import DEFAULT_HEIGHT, DEFAULT_K
from .limits import RECORD
from .rule import Rule


class Directed(Family):
    """Each method imports its own part of the family, since a rank needs one engine and nothing else."""

    commands = ("run", "sample", "draw", "exact")
    record = RECORD
    about_records = "independent; each begins with a toppling"
    options = (
        Option(
            "neighbours", "K", "Downward neighbours, 2 to 16.", int, ("-K", "--neighbors"), str(DEFAULT_K)
        ),
        Option("rule", "RULE", "Weights such as 1,2,1, in place of -K."),
        Option("dimension", "D", "Dhar and Ramaswamy's rule in 2 to 5 dimensions, in place of -K.", int),
        Option("offsets", "LIST", 'Any directed rule: an offset for each grain, such as "0,0 1,0 0,1".'),
        Option("stochastic", "N", "A toppling sends N grains, each to a random neighbour.", int),
    )

    def rule(self, given: Mapping[str, Any]) -> Rule:
        named: dict[str, Rule] = {}
        if "rule" in given:
            named[f"--rule {Rule.of(given['rule'])}"] = Rule.of(given["rule"])
        if "dimension" in given:
            named[f"--dimension {given['dimension']}"] = Rule.hypercubic(given["dimension"])
        if "offsets" in given:
            named["--offsets"] = Rule.from_offsets(given["offsets"])
        if len(set(named.values())) > 1:
            raise InputError(f"{' and '.join(named)} name different rules; give one of them")
        K = given.get("neighbours")
        for option, rule in named.items():
            if K not in (None, rule.K):
                raise InputError(f"-K {K} contradicts {option}, whose K is {rule.K}; give one of them")
        rule = next(iter(named.values())) if named else self.rule_of(K)
        return rule.stochastic(given["stochastic"]) if "stochastic" in given else rule

    def rule_of(self, given: Any) -> Rule:
        return Rule.of(DEFAULT_K if given is None else given)

    def default_height(self, rule: Any) -> int:
        return DEFAULT_HEIGHT

    def settle(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        return limits.settled(asked)

    def observables(self, p: Parameters) -> tuple[Observable, ...]:
        """The hedge needs a stationary lattice. Of the duration there is the tail: the survival."""
        return Observable.named("size", hedged=p.init == "random"), Observable.named(
            "duration", moments=False
        )

    def other_sums(self, p: Parameters) -> Iterator[Sum]:
        """Depth 0 is always measured, so its survival counts the drives that toppled anything."""
        heights, depths = (len(p.heights),), (len(p.depths),)
        yield Sum(
            "wrapped", "avalanches that met themselves round the cylinder [height]", heights, "i8", by=()
        )
        yield Sum("survival", "drives with flux in the row [depth]", depths, "i8")
        yield Sum("flux", "sum of the flux [depth]", depths, "i8")
        yield Sum("flux_squared", "sum of the flux squared [depth]", depths)
        yield Sum("ended", "sum of the sizes that ended since the depth before [depth]", depths, since=3)
        if p.init == "random":
            wander = "sums over the hedge's steps, with one mean [change of the flux squared, its variance]"
            yield Sum("wander", wander, (2,), since=3)

    def axes(self, p: Parameters) -> dict[str, tuple[Any, str]]:
        return {"depths": (p.depths, "the rows t whose flux is measured; 0 is the top")}

    def engine(self, p: Parameters, stream_version: int, kernel: str, verify: bool) -> Engine:
        if p.independent:
            from .engine.independent import IndependentEngine

            return IndependentEngine(p, stream_version, kernel, verify)
        if p.engine == "lattice":
            from .engine.lattice_engine import LatticeEngine

            return LatticeEngine(p, stream_version, kernel, verify)
        if verify:
            raise InputError("--verify checks a lattice, and the direct engine has none; leave it out")
        from .engine.direct_engine import DirectEngine

        return DirectEngine(p, stream_version, kernel)

    def pieces(self, origin: Origin, kernel: str) -> Iterator[Any]:
        from .records import pieces

        return pieces(origin, kernel)

    def theory(self, rule: Rule, observable: Observable) -> Theory:
        from .exact.theory import theory_of

        return theory_of(rule) if observable.name == SIZE.name else NO_THEORY

    def study(self) -> Any:
        from .study import DirectedStudy

        return DirectedStudy()

    def stored(self, p: Parameters) -> dict[str, Any]:
        stored = {"rule": np.array(p.rule.weights, "i8"), "init": p.init, "width": np.int64(p.width)}
        if p.engine == "lattice":
            return stored | ({"independent": np.int64(1)} if p.independent else {})
        offsets, stochastic = np.array(p.rule.points, "i8"), np.int64(p.rule.threshold or 0)
        return stored | {"engine": p.engine, "offsets": offsets, "stochastic": stochastic}

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        rule, engine = Rule.of(stored["rule"].tolist()), stored.get("engine", b"lattice").decode()
        if "engine" in stored:
            sites = tuple(map(tuple, stored["offsets"].tolist()))
            rule = Rule(rule.weights, sites, int(stored["stochastic"]) or None)
        return {
            "rule": rule,
            "engine": engine,
            "init": stored["init"].decode(),
            "width": int(stored["width"]),
            "independent": bool(stored.get("independent", False)),
        }

    def laws(self, sums: Arrays) -> Iterator[tuple[str, Any]]:
        drives, alive, flux, squares = (
            sums[f"replica_{name}"].astype(float) for name in ("drives", "survival", "flux", "flux_squared")
        )
        for name in ("replica_moments", "chunk_moments", "replica_flux_squared"):
            yield "sums of whole numbers are whole", (sums[name] >= 0) & (sums[name] % 1 == 0)
        yield "the histogram holds every drive", sums["histogram"].sum(1, dtype=float) == drives.sum()
        yield "no more avalanches wrap than there are", sums["wrapped"] <= drives.sum()
        yield "no avalanche comes back to life", np.diff(alive, prepend=drives[:, None]) <= 0
        yield "a living avalanche has flux", (alive <= flux) & (flux <= squares)
        yield "the flux has no negative variance", flux**2 <= alive * squares * (1 + 1e-9)

    def record_facts(self, rule: Rule) -> dict[str, str]:
        grains = (
            point for point, weight in zip(rule.points, rule.weights, strict=True) for _ in range(weight)
        )
        offsets = " ".join(f"({' '.join(map(str, point))})" for point in grains)
        return {"offsets": offsets, "stochastic": str(rule.threshold or 0)}

    def record_rule(self, stated: Mapping[str, str], height: int) -> Rule:
        sites = re.findall(r"\(([-0-9 ]+)\)", stated.get("offsets", ""))
        rule = Rule.from_offsets(" ".join(",".join(site.split()) for site in sites))
        if grains := stated_number(stated, "stochastic"):
            rule = rule.stochastic(grains)
        limits.check_height(rule, height)
        return rule

    def details(self, p: Parameters) -> list[str]:
        return [
            "independent drives" if p.independent else f"M={p.width}" if p.width else "direct engine",
            *["from an empty lattice"] * (p.init == "empty"),
        ]

    def card(self, run: Any) -> dict[str, str]:
        p, wrapped = run.parameters, run.wrapped.max()
        return {
            "width": "infinite: independent drives"
            if p.independent
            else str(p.width or "infinite: the direct engine"),
            "start": "stationary" if p.init == "random" else "an empty lattice",
            "sums": "raw" if run.replica_hedged is None else "raw and hedged",
            "wrapped": f"{wrapped:,} avalanches, which bias the moments" if wrapped else "",
        }

    def caveats(self, p: Parameters, stream_version: int, numpy: str, paused: bool) -> Iterator[str]:
        if stream_version == RAW_STREAM and p.init == "random":
            yield "This file has raw sums only. A new one would have hedged sums, with far smaller errors."
        if stream_version == FIRST_ORDER_STREAM and p.init == "random":
            yield "This file is hedged to first order only. A new one would have far smaller errors."
        if numpy and p.warm_up:
            also = ", also for the paused replicas" * (stream_version == RAW_STREAM and paused)
            yield f"{numpy}, which may draw other warm-ups{also}. The run stays valid."


FAMILY = Directed("directed")
