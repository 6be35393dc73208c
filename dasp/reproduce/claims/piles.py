"""The paper's claims about the model and the shape of its avalanches."""

from collections.abc import Iterator

import numpy as np

from ...analysis import bracket
from ..evidence import Evidence
from ..verdict import Verdict, above, holds


def judge(evidence: Evidence) -> Iterator[Verdict]:
    changed = [str(K) for K, matters in evidence.order_matters.items() if matters]
    yield Verdict(
        "abelian",
        "The order of the drives does not matter",
        holds(not changed),
        "shuffled drives leave "
        + (f"other heights for K={', '.join(changed)}" if changed else "the same heights"),
    )
    yield Verdict(
        "sectors",
        "Driving the top row splits the states into K^(L−1) sectors",
        holds(all(found.count == found.K ** (found.height - 1) for found in evidence.sectors)),
        "; ".join(
            f"K={found.K}, L={found.height}, M={found.width} has {found.count}"
            + (f", not {claimed}" if found.count != (claimed := found.K ** (found.height - 1)) else "")
            for found in evidence.sectors
        ),
    )

    def holed(K: int) -> tuple[int, int]:
        samples = [holes for holes in evidence.holes if holes.K == K]
        return sum(holes.with_holes for holes in samples), sum(holes.clusters for holes in samples)

    yield Verdict(
        "holes",
        "Clusters are compact for K=2, and typically have holes for K>2",
        holds(holed(2)[0] == 0 and all(2 * holed(K)[0] > holed(K)[1] for K in (3, 4))),
        "large clusters with holes: " + "; ".join("K={}: {} of {}".format(K, *holed(K)) for K in (2, 3, 4)),
    )
    # From the second height, since at the first the holes have not had room to form.
    series = [[holes for holes in evidence.holes if holes.K == K] for K in (3, 4)]
    ends = [(samples[1], samples[-1]) for samples in series]
    yield Verdict(
        "holes-fade",
        "At large scales the clusters of K>2 become compact too",
        above(
            [small.share - large.share for small, large in ends],
            [np.hypot(small.error, large.error) for small, large in ends],
            0,
            ends[0][0].clusters,
        ),
        "; ".join(
            f"K={small.K}: holes fill {bracket(100 * small.share, 100 * small.error)}% at L={small.height} "
            f"and {bracket(100 * large.share, 100 * large.error)}% at L={large.height}"
            for small, large in ends
        ),
    )
