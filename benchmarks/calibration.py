"""Are the errors honest, steady and small, and does the best fit know when not to answer?

python benchmarks/calibration.py [--seeds 40] [--held-out] [--keep DIR] [--baseline PYTHON] [PART ...]

Each part repeats its cases with the seeds 1, 2, ..., and compares with the exact answers. No constant of the
fit was chosen on those seeds, nor on the rules and tables of --held-out.
"""

import argparse
import os
import pickle
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import best_fit
import numpy as np

import dasp
from dasp import Parameters, Rule
from dasp.analysis import Fit, Options, analyse
from dasp.analysis.experiments import grouped, of_ensembles
from dasp.analysis.fitting.choice import attempt_best, fit_all
from dasp.analysis.fitting.task import Task
from dasp.analysis.samples import Samples
from dasp.exact import Theory

WRONG = 3.5  # errors
# "table" is the best fit of the moments alone, without their covariance or their rule.
WAYS = ("best", "blind", "table")
QUANTITIES = ("<s^2>", "<s^3>", "joint", *WAYS)

SHORT = Parameters(3, height=256, width=512, replicas=64, seed=0, chunk_size=8192)


def pile(rule: object, height: int, chunk_size: int) -> Parameters:
    return Parameters(rule, height, replicas=64, seed=0, chunk_size=chunk_size)


RUNS = {
    **{f"K{K}": pile(K, 4096, 8192) for K in (2, 3, 4)},
    "short": SHORT,  # 16 drives a column
    "long": replace(SHORT, replicas=32, chunks=8),  # 128 drives a column: replicas remember their start
    "sparse": replace(SHORT, chunk_size=500),  # so few avalanches that the fit is far from linear
    "single": replace(SHORT, replicas=1, chunks=32),  # the trap: only chunk merging gives an error
    **{f"d{d}": pile(Rule.hypercubic(d), 256, 4000) for d in (3, 4, 5)},
}
HELD_OUT_RUNS = {
    "1,2,1": pile("1,2,1", 2048, 8192),
    "2,1": pile("2,1", 1024, 8192),
    "K5": pile(5, 2048, 8192),
}
HARD = [
    *map(Rule.from_offsets, ("0 1 5", "0 1 10", "0 1 20", "0 3 7", "0,0 1,0 0,1 3,3")),
    *map(Rule.of, (8, 16)),
    *map(Rule.hypercubic, (3, 4, 5)),
]
HELD_OUT_HARD = [
    *map(Rule.from_offsets, ("0 1 40", "0 2 15", "0 1 2 12", "0 5 6")),
    *map(Rule.from_offsets, ("0,0 1,0 0,1 1,1", "0,0 1,0 0,1 5,2", "0,0,0 1,0,0 0,1,0 0,0,1 1,1,1")),
    *map(Rule.of, (12, "7,1,7", "15,1")),
    *(Rule.hypercubic(d).stochastic(2) for d in (3, 4)),
]
HARD_HEIGHTS, HARD_SEEDS = (256, 1024, 4096), (1, 2)
MANNA = Rule.of(2).stochastic(2)
# A first run; whether it is analysed blind; and by how much its error is to fall.
FORECASTS = [
    (pile(2, 4096, 8192), False, 3),
    (pile(3, 256, 8192), False, 10),
    (pile(3, 16384, 8192), False, 2),
    (pile(4, 1024, 8192), True, 4),
    (SHORT, True, 4),
    (pile(MANNA, 512, 4000), False, 4),
    (pile(Rule.hypercubic(4), 256, 4000), False, 4),
]
HELD_OUT_FORECASTS = [
    (pile("1,2,1", 1000, 8192), False, 6),
    (pile("2,1", 512, 8192), True, 5),
    (pile(5, 2048, 8192), True, 3),
    (pile(2, 512, 16384), True, 8),
    (pile(Rule.of(3).stochastic(2), 1024, 4000), False, 2.5),
    (pile(Rule.hypercubic(3), 512, 4000), False, 2),
]
GAINS = (1, 10, 100)  # by which the noise of a run is divided

# What release 0.2.0 makes of the same numbers, in a process of its own.
BASELINE = """
import pickle, sys
from dasp.analysis import Options
from dasp.analysis.fitting import best, mean_size, task
from dasp.analysis.model import Moments
from dasp.analysis.reading.samples import Samples
from dasp.exact import Theory
for moments, samples, theory in pickle.load(sys.stdin.buffer):
    one = task.Task(Moments(**moments), samples and Samples(*samples), Options(), Theory(**theory))
    first = mean_size.first_exponent(one)
    print(best.best_fit(one, one.affordable(one.orders), first.value, first.error).D_error)
"""


@dataclass(frozen=True)
class Outcome:
    """NaN for no fit."""

    deviation: float  # from the exact value, in units of the quoted error
    error: float  # relative, for a moment
    reliable: bool
    task: Task | None = None


@dataclass(frozen=True)
class Settings:
    seeds: int = 40
    held_out: bool = False
    keep: Path | None = None
    baseline: str | None = None

    def run(self, name: str, given: Parameters, seed: int) -> dasp.Run:
        given, path = replace(given, seed=seed), self.keep and self.keep / f"{name}-{seed}.h5"
        if not (path and path.exists() and (run := dasp.load(path)).parameters == given):
            run = dasp.simulate(given, progress=False)
            if path:
                run.save(path)
        return run


def of_fit(fit: Fit, D: float, task: Task | None = None) -> Outcome:
    return Outcome((fit.D - D) / fit.D_error, fit.D_error, fit.reliable, task)


def best_of(task: Task, D: float) -> Outcome:
    return of_fit(fit_all(task, only_best=True).best, D, task)


def tasks_of(run: dasp.Run, **options: object) -> dict[str, Task]:
    """What each of the `WAYS` is given."""
    size = of_ensembles(grouped([run])[0], "", Options(**options)).measurements[0]
    task = Task(size.moments, size.samples, Options(**options), size.theory)
    bare = replace(task, moments=replace(task.moments, exact=np.nan * task.moments.exact, raw=None))
    trusted = replace(
        bare.moments, reliable=bare.moments.error > 0
    )  # a table does not mark its doubtful errors
    table = replace(bare, moments=trusted, samples=None, theory=Theory())
    return {"best": task, "blind": replace(bare, theory=size.theory.blind()), "table": table}


def calibrate(
    given: Parameters, settings: Settings, quantities: Sequence[str] = QUANTITIES, name: str = ""
) -> dict[str, list[Outcome]]:
    found = defaultdict(list)
    for seed in range(1, settings.seeds + 1):
        tasks = tasks_of(settings.run(name, given, seed))
        moments, D = tasks["best"].moments, tasks["best"].theory.D
        for quantity in quantities:
            if quantity in WAYS:
                found[quantity].append(best_of(tasks[quantity], D))
            elif quantity == "joint":
                found[quantity].append(of_fit(fit_all(tasks["best"]).joint, D))
            else:
                at = -1, int(quantity[3]) - 1
                relative = moments.error[at] / moments.mean[at]
                found[quantity].append(Outcome(moments.deviation[at], relative, moments.reliable[at]))
    return found


def spread(found: Iterable[Outcome]) -> float:
    """The root mean square deviation: about the truth, not about the mean, so that a bias counts."""
    return float(np.sqrt(np.nanmean([one.deviation**2 for one in found])))


def unsteadiness(found: Sequence[Outcome]) -> float:
    low, high = np.nanpercentile([one.error for one in found], [10, 90])
    return high / low


def shrinkage(task: Task) -> float:
    """The most that leaving one height out shrinks the error by."""
    moments, errors = task.moments, []
    for dropped in (0, *moments.heights):
        mean = np.where(moments.heights[:, None] == dropped, np.nan, moments.mean)
        errors.append(attempt_best(replace(task, moments=replace(moments, mean=mean)))[1].fit.D_error)
    return errors[0] / np.nanmin(errors[1:])


def over_baseline(found: Sequence[Outcome], python: str | None) -> float:
    """The ratio of the median errors."""
    if not python:
        return np.nan
    plain = [
        (
            vars(task.moments),
            task.samples and (task.samples.weights, task.samples.sums),
            {"mu_1": task.theory.mu_1, "logarithm": task.theory.logarithm},
        )
        for task in (one.task for one in found)
    ]
    said = subprocess.run(
        [python, "-Ic", BASELINE], input=pickle.dumps(plain), capture_output=True, check=True
    )
    return np.nanmedian([one.error for one in found]) / np.nanmedian(np.array(said.stdout.split(), float))


HEADER = "in one  in two   mean    rms  reliable  wrong  median error   90/10  /joint  /0.2.0    drop"


def show(name: str, found: Sequence[Outcome], *ratios: float) -> bool:
    """Print a row. Returns whether the reliable results, if they are many, are within their errors."""
    z, reliable = np.array([one.deviation for one in found]), np.array([one.reliable for one in found])
    if np.isnan(z).all():
        return True
    cells = "".join(f"{'-':>8}" if np.isnan(ratio) else f"{ratio:8.2f}" for ratio in ratios)
    print(
        f"{name:18}{np.mean(abs(z) <= 1):6.0%}{np.mean(abs(z) <= 2):8.0%}{np.nanmean(z):+7.2f}"
        f"{spread(found):7.2f}{reliable.mean():10.0%}{np.sum(reliable & (abs(z) > WRONG)):7}"
        f"{np.nanmedian([one.error for one in found]):14.2g}{cells}",
        flush=True,
    )
    count = reliable.sum()  # an honest root mean square of that many is within this, to three errors
    return count < 10 or spread(one for one in found if one.reliable) < 1.1 + 3 / np.sqrt(2 * count)


def runs(settings: Settings) -> bool:
    """Ordinary runs. The drop is the worst of the first five."""
    print(f"{'':18}{HEADER}")
    honest = True
    for name, given in (HELD_OUT_RUNS if settings.held_out else RUNS).items():
        found = calibrate(given, settings, name=name)
        for quantity, some in found.items():
            ratios = [np.nan] * 3
            if quantity == "best" and name != "single":
                ratios[0] = np.nanmedian(
                    [a.error / b.error for a, b in zip(some, found["joint"], strict=True)]
                )
            if quantity in WAYS[1:]:
                ratios[1] = over_baseline(some, settings.baseline)
            if quantity in WAYS:
                ratios[2] = max(shrinkage(one.task) for one in some[:5])
            steady = np.isfinite([one.error for one in some]).any() and unsteadiness(some)
            honest &= show(f"{name} {quantity}", some, steady, *ratios)
    return honest


def precise(settings: Settings) -> bool:
    """The exact moments, with Gaussian noise that has the covariance of a run but is GAINS times smaller."""
    print(f"{'':18}{HEADER}")
    honest = True
    for K in ("1,2,1",) if settings.held_out else (2, 3, 4):
        tasks = tasks_of(settings.run(f"tall{K}", Parameters(K, 16384, replicas=128, chunk_size=16384), 1))
        exact, influence = tasks["best"].moments.exact, tasks["best"].samples.influence
        for gain in GAINS:
            found = defaultdict(list)
            for seed in range(1, settings.seeds // 2 + 1):
                noise = np.tensordot(np.random.default_rng(seed).normal(size=(256, 128)), influence, 1) * 16
                samples = Samples(np.ones(noise.shape[:2]), np.nan_to_num(exact) * (1 + noise / gain))
                known = {"mean": samples.mean, "error": samples.error}
                best, blind = (
                    replace(task, moments=replace(task.moments, **known), samples=samples)
                    for task in (tasks["best"], tasks["blind"])
                )
                fits = fit_all(best)
                found["best"].append(of_fit(fits.best, 1.5))
                found["joint"].append(fits.best.D_error / fits.joint.D_error)
                found["blind"].append(best_of(blind, 1.5))
            best, blind = found["best"], found["blind"]
            honest &= show(f"{K} /{gain} best", best, unsteadiness(best), np.median(found["joint"]))
            ratio = over_baseline(blind, settings.baseline)
            honest &= show(f"{K} /{gain} blind", blind, unsteadiness(blind), np.nan, ratio)
    return honest


def tables(settings: Settings) -> bool:
    """Tables of unknown models, one model a seed. 90/10 is the worst of three models, over their noise."""
    print(f"{'':18}{HEADER}")
    honest = True

    def outcome(case: best_fit.Case, model: int, seed: int) -> Outcome:
        D, moments = best_fit.table(case, model, seed)
        return best_of(Task(moments, None, Options(), Theory()), D)

    for name, case in (best_fit.HELD_OUT if settings.held_out else best_fit.CASES).items():
        found = [outcome(case, seed, seed) for seed in range(1, settings.seeds + 1)]
        alike = (
            [outcome(case, model, seed + 1) for seed in range(settings.seeds // 2)] for model in (1, 2, 3)
        )
        ratios = (
            np.nan,
            over_baseline(found, settings.baseline),
            max(shrinkage(one.task) for one in found[:5]),
        )
        honest &= show(name, found, max(map(unsteadiness, alike)), *ratios)
    return honest


def hard(settings: Settings) -> bool:
    """Gaps, wide rules and more dimensions, raw and hedged, up to each of HARD_HEIGHTS."""
    found, rules = defaultdict(list), HELD_OUT_HARD if settings.held_out else HARD
    for rule in rules:
        for seed in HARD_SEEDS:
            run = settings.run(rule.label, pile(rule, HARD_HEIGHTS[-1], 12000), seed)
            for top, estimator in ((top, one) for top in HARD_HEIGHTS for one in ("raw", None)):
                tasks = tasks_of(run, max_height=top, estimator=estimator)
                for way, task in tasks.items():
                    one = best_of(task, tasks["best"].theory.D)
                    found[way].append(one)
                    if one.reliable and abs(one.deviation) > WRONG:
                        print(f"{rule.label}, L={top}, {estimator or 'hedged'}, {way}: {one.deviation:+.1f}")
    wrong = {way: sum(one.reliable and abs(one.deviation) > WRONG for one in found[way]) for way in WAYS}
    for way, some in found.items():
        print(
            f"{way:6}{len(some)} analyses, {sum(one.reliable for one in some)} reliable, {wrong[way]} wrong"
        )
    solved = (one for one in found["best"] if one.task.known((2,)))
    return not any(one.reliable and abs(one.deviation) > WRONG for one in solved)


def forecast(settings: Settings) -> bool:
    """Run the command of a forecast. The time is that of its process, less that of one that only starts."""

    def seconds(command: str, folder: str) -> float:
        before = sum(os.times()[2:4])
        words = [sys.executable, "-m", *shlex.split(command)]
        subprocess.run(words, cwd=folder, capture_output=True, check=True)
        return sum(os.times()[2:4]) - before

    print(f"{'':18}limited by   error/target  CPU s  /named  command")
    found = []
    for seed, (given, blind, gain) in enumerate(HELD_OUT_FORECASTS if settings.held_out else FORECASTS, 1):
        with tempfile.TemporaryDirectory() as folder:
            dasp.simulate(replace(given, seed=seed), progress=False).save(path := Path(folder, "run.h5"))
            options = Options(blind=blind)
            target = analyse(path, options)[0].best.D_error / gain
            said = analyse(path, replace(options, target=target))[0].forecast
            name = f"{given.rule.label}{' blind' * blind}"[:17]
            if not said.command:
                print(f"{name:18}{said.advice}")
                continue
            is_new = "NEW.h5" in said.command
            spent = seconds(said.command + f" --seed {100 + seed}" * is_new, folder)
            spent -= seconds("dasp run -L 16 --replicas 1 --chunk-size 1 -o start.h5", folder)
            reached = analyse(Path(folder, "NEW.h5") if is_new else path, options)[0].best.D_error / target
        found.append((reached, spent / said.cpu_seconds))
        print(f"{name:18}{said.limited_by:13}{reached:12.2f}{spent:7.1f}{found[-1][1]:8.2f}  {said.command}")
    return bool((np.abs(np.log(found)) < np.log(2.5)).all())


PARTS = {part.__name__: part for part in (runs, precise, tables, hard, forecast)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=Settings.seeds)
    parser.add_argument("--held-out", action="store_true", help="take the second set of rules and tables")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the runs here, and reuse them")
    parser.add_argument(
        "--baseline", metavar="PYTHON", help="one that has dasp 0.2.0, to compare errors with"
    )
    arguments = vars(parser.parse_args())
    names, settings = arguments.pop("parts"), Settings(**arguments)
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    if settings.seeds < 2:
        parser.error("--seeds must be at least 2")
    if settings.keep:
        settings.keep.mkdir(parents=True, exist_ok=True)
    failed = []
    for name in names or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}")
        if not PARTS[name](settings):
            failed.append(name)
    print(f"\nFAILED: {', '.join(failed)}" if failed else "\nok")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
