"""What dasp itself costs a drive: a run of a user's rule that does nothing, beside its bare calls."""

import time
from statistics import median

import numpy as np

import dasp
from dasp.families.own.engine import OwnPile

DRIVES, REPLICAS, REPEATS = 100_000, 16, 7


def rule_of(names: tuple[str, ...]):
    sizes = np.random.default_rng(1).geometric(0.01, 256)

    def drive(state, count, rng):
        return dict.fromkeys(names, sizes[:count])

    return dasp.rules.own(lambda L, rng: np.zeros(1), drive), drive


def main() -> None:
    print("| L | Observables | The run, ns a drive | The bare calls | dasp's own |\n" + "|---" * 5 + "|")
    for L, names in (
        (16, ("size",)),
        (256, ("size",)),
        (4096, ("size",)),
        (256, ("size", "duration", "area")),
    ):
        (rule, drive), rounds = rule_of(names), []
        parameters = dasp.Parameters(rule, [L], replicas=REPLICAS, seed=1, chunk_size=DRIVES)
        count = OwnPile(rule, 1, 0, L, DRIVES).count
        for _ in range(REPEATS):
            started = time.process_time()
            dasp.simulate(parameters, progress=False)
            middle = time.process_time()
            for _ in range(parameters.drives // count):
                drive(None, count, None)
            rounds.append((middle - started, time.process_time() - middle))
        whole, bare = (1e9 * median(times) / parameters.drives for times in zip(*rounds, strict=True))
        print(f"| {L} | {len(names)} | {whole:.1f} | {bare:.1f} | {whole - bare:.1f} |")


if __name__ == "__main__":
    main()
