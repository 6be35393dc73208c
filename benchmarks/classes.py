"""Over seeds: do the errors of γ and of the ratios hold the truth, and are like models ever called different?

python benchmarks/classes.py [--seeds 40] [--pairs 100] [CASE ...]

Takes seven minutes. A cell has the percentages within one error and within two; honest errors give 68 and 95.
Exits 1 if two errors hold too few, or like models are different more than once in fifty.
"""

import argparse
import sys
from collections import Counter

import numpy as np
from scipy import stats

import dasp
from dasp import Parameters, Rule
from dasp.analysis import Options, analyse, compare
from dasp.rules import manna, oslo

FIRST_SEED = 101  # constants were chosen on seeds below it
HEIGHTS = (16, 32, 64, 128, 256, 512)


def run(rule: object, height: int, seed: int, **more: int) -> dasp.Run:
    return dasp.simulate(Parameters(rule, height, replicas=48, seed=seed, **more), progress=False)


def lists(seed: int) -> dict[int, dict[str, np.ndarray]]:
    found = {L: dasp.avalanches(2, L, 60_000, seed) for L in HEIGHTS}
    return {
        L: {name: np.asarray(records[name]) for name in ("size", "duration")} for L, records in found.items()
    }


# The data of a seed; γ; and the directed rule whose ratios they have. Those of γ outside the directed piles
# are
# the conjectured 9/4 over 10/7, and for the plane the published 2.75 over 1.53.
CASES = {
    "K=3, L=2048": (lambda seed: run(3, 2048, seed, chunk_size=16384), 1.5, 3),
    "K=4, one lattice, L=512": (lambda seed: run(4, 512, seed, width=1024, chunk_size=16384), 1.5, 4),
    "K=5, L=1024": (lambda seed: run(5, 1024, seed, chunk_size=8192), 1.5, 5),
    "directed Manna, L=1024": (
        lambda seed: run(Rule.of(2).stochastic(2), 1024, seed, chunk_size=4096),
        1.75,
        0,
    ),
    "lists of K=2, L=512": (lists, 1.5, 2),
    "Oslo, L=256": (lambda seed: run(oslo(), 256, seed, chunk_size=20_000), 63 / 40, 0),
    "Manna, d=1, L=256": (lambda seed: run(manna(), 256, seed, chunk_size=1024), 63 / 40, 0),
    "Manna, d=2, L=48": (lambda seed: run(manna(2), (8, 12, 16, 24, 32, 48), seed, chunk_size=2048), 1.8, 0),
}


def deviations(name: str, seed: int) -> list[float]:
    """In errors: of γ, of γ - D/z, and of g₃ at the greatest height and in the limit. Then the error of γ."""
    data, truth, K = CASES[name]
    (model,) = analyse(data(seed))
    gamma, ratios, found = model.relations["gamma"], model.ratios, [np.nan] * 2
    if K:
        moments = [dasp.exact.moment(K, int(ratios.heights[-1]), order) for order in (1, 2, 3)]
        amplitudes = [1 / K, *(dasp.exact.amplitude(K, order) for order in (2, 3))]
        exact, limit = (first * third / second**2 for first, second, third in (moments, amplitudes))
        far = ratios.extrapolated
        found = [
            (ratios.mean[-1, 0] - exact) / ratios.error[-1, 0],
            (far.mean[0] - limit) / far.error[0] if far else np.nan,
        ]
    trusted = 1 if gamma.reliable else np.nan
    return [trusted * (gamma.value - truth) / gamma.error, trusted * gamma.deviation, *found, gamma.error]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="the start of its name")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--pairs", type=int, default=100)
    arguments, good = parser.parse_args(), True
    print("| Case | γ is reliable | Its median error | γ | γ − D/z | g₃ | Its limit |\n" + "|---" * 7 + "|")
    for name in (name for name in CASES if name.startswith(tuple(arguments.cases or [""]))):
        *columns, errors = np.transpose(
            [deviations(name, FIRST_SEED + seed) for seed in range(arguments.seeds)]
        )
        cells = [f"{np.isfinite(columns[0]).mean():.0%}", f"{np.nanmedian(errors):.2g}"]
        for found in (np.abs(column[np.isfinite(column)]) for column in columns):
            cells.append(", ".join(f"{100 * np.mean(found <= k):.0f}" for k in (1, 2)) if len(found) else "")
            good &= not len(found) or stats.binom.cdf(np.sum(found <= 2), len(found), 0.95) > 0.001
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    for blind in (False, True):
        verdicts: Counter[str] = Counter()
        for pair in range(arguments.pairs):
            rules = [(2, 4), (3, 3), (2, 3), (4, "1,2,1")][pair % 4]
            runs = [
                run(rule, 1024, 1000 + 2 * pair + side, chunk_size=4096) for side, rule in enumerate(rules)
            ]
            verdicts[compare(analyse(runs, Options(blind=blind), labels=["a", "b"]))[0].verdict] += 1
        print(f"\nLike directed rules at L=1024{', blind' * blind}: {dict(verdicts)}", flush=True)
        good &= verdicts["different"] <= arguments.pairs / 50
    sys.exit(not good)


if __name__ == "__main__":
    main()
