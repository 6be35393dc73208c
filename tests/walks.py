"""A family that dasp does not know: first returns of a random walk, cut off after L² steps.

python walks.py run --rule walk ...
"""

from dataclasses import dataclass, replace

import numpy as np

from dasp import cli
from dasp.core import streams
from dasp.core.adding import Adder
from dasp.core.engine import RECORD_FIELDS
from dasp.core.family import Family, Option, register
from dasp.core.observable import SIZE, Observable
from dasp.core.rule import NamedRule
from dasp.core.sums import Sum
from dasp.core.theory import Theory

DURATION = Observable.named("duration")


@dataclass
class Walker:
    """Each chunk has streams of its own, so its number is the whole state."""

    p: object
    index: int
    chunks_done: int = 0

    def run_chunk(self, stop=None):
        p, adder = self.p, Adder(self.p, self.chunks_done)
        for column, L in enumerate(p.heights):
            rng = np.random.Generator(
                streams.bit_generator(p.seed, self.index, streams.PILES, L, self.chunks_done)
            )
            # P(T > t) = t^-1/2, and the area under the walk is T^(3/2).
            durations = np.minimum((1 - rng.random(p.chunk_size)) ** -2.0, L**2)
            adder.add(SIZE, column, dict(p.rule.settings)["stride"] * durations**1.5)
            adder.add(DURATION, column, durations)
            adder.tally["cut"][column] = np.count_nonzero(durations == L**2)
        self.chunks_done += 1
        return adder.tally

    def save(self):
        return np.array([(self.index, self.chunks_done)], RECORD_FIELDS)


@dataclass
class WalkEngine:
    p: object
    memory_needed = 1 << 20

    def start(self, index):
        return Walker(self.p, index)

    def restore(self, record):
        return Walker(self.p, *record.item())


class Walks(Family):
    options = (*Family.options, Option("stride", "N", "The length of a walk's step.", int))

    def rule(self, given):
        if given.get("rule") == "walk":
            return NamedRule(self.name, "walk", (("stride", given.get("stride", 1)),), (SIZE, DURATION))
        return None

    def other_sums(self, p):
        return [Sum("cut", "walks that were cut off [height]", (len(p.heights),), "i8", by=())]

    def engine(self, p, stream_version, kernel, verify):
        return WalkEngine(p)

    def theory(self, rule, observable):
        return Theory(D=3.0, mu_1=2.0) if observable == SIZE else Theory()

    def study(self):
        from dasp.analysis.study import Study

        class WalkStudy(Study):
            def complete(self, model, pool, options):
                return replace(
                    model, extras={"cut": pool.by_height(lambda one: one.sums["cut"]) / model.drives}
                )

        return WalkStudy()


if __name__ == "__main__":
    register(Walks("walks"))
    cli.main()
