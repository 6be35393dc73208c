"""`dasp reproduce` from end to end at its tiny size, and each of its verdicts on doctored evidence."""

import json
import re
import shlex
import shutil
import signal
from dataclasses import replace

import numpy as np
import pytest
import surface
from commands import call
from pages import Page
from ranks import Process, assert_same_numbers, command, complaint, drives_in, finish, wait_until

from dasp import Rule, load
from dasp.reproduce import claims, evidence, paper
from dasp.reproduce.plan import WEIGHTED, make_plan
from dasp.reproduce.runs import make_runs
from dasp.run import Options, simulate, start_job
from dasp.run.sums import Sums
from dasp.storage import layout

pytestmark = pytest.mark.slow

PLAN = make_plan("tiny", seed=1)
INTERRUPTED = "K2-L16384.h5"


def reproduce(directory, *arguments, ranks=None):
    words = "reproduce", "--size", "tiny", "--seed", 1, "-o", directory, *arguments
    return command(*words, ranks=ranks, program=("-m", "dasp"))


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """One process is stopped in the middle of a file, and two ranks finish the work."""
    directory = tmp_path_factory.mktemp("reproduction")
    with Process(reproduce(directory, "-q", "--checkpoint-every", "0.05s")) as process:
        wait_until(lambda: drives_in(directory / "runs" / INTERRUPTED), process)
        process.send_signal(signal.SIGTERM)
        stopped = process.result()
    left = sorted(path.name for path in directory.iterdir())
    return directory, stopped, left, finish(reproduce(directory, ranks=2))


@pytest.fixture(scope="module")
def directory(story):
    return story[0]


@pytest.fixture(scope="module")
def results(directory):
    return json.loads((directory / "results.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def found(directory):
    return evidence.gather(PLAN, directory)


def outcomes(found):
    return {v.name: v.outcome.value for v in (*claims.judge_paper(found), *claims.judge_targets(found))}


def test_an_interrupted_reproduction_goes_on_under_mpirun(story):
    directory, stopped, left, finished = story
    assert (stopped.returncode, left) == (75, ["runs"])
    assert "Stopped by SIGTERM" in stopped.stdout
    assert "Continuing" in finished.stderr
    assert "long-1.h5" not in finished.stderr
    assert finished.stdout.count("Table I\n") == finished.stdout.count("Report: ") == 1
    assert [line for line in finished.stdout.splitlines() if len(line) > 80 and "Report: " not in line] == []
    assert_same_numbers(load(directory / "runs" / INTERRUPTED), simulate(PLAN.files[INTERRUPTED]))


def test_ranks_stop_at_the_time_limit(tmp_path):
    result = finish(reproduce(tmp_path, "--max-time", "0.2s", ranks=2), status=75)
    assert result.stdout.count("Stopped by the time limit") == 1


def test_the_page_stands_alone_and_has_every_figure_and_verdict(directory, results):
    page = Page(directory / "report.html")
    page.assert_self_contained()
    assert {f"figure-{number}.pdf" for number in (1, 2, 3, 4)} <= set(page.links)
    assert "is left out" not in page.text
    for verdict in results["claims"] + results["targets"]:
        assert [verdict["claim"], verdict["outcome"], verdict["evidence"]] in page.rows


def test_the_summary_has_the_command_the_tables_and_its_figures(directory):
    text = (directory / "summary.md").read_text(encoding="utf-8")
    assert text.startswith("From `dasp reproduce --size tiny --seed 1`")
    assert "| K=3 | plain | 1.5141(38) | 1." in text
    pictures = re.findall(r"!\[.*]\((.*)\)", text)
    assert len(pictures) == 5
    assert all((directory / name).exists() for name in pictures)
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        assert len({line.count("|") for line in table.splitlines()}) == 1


def test_a_default_analysis_gives_the_fits_of_the_page(directory, results, monkeypatch):
    monkeypatch.chdir(directory)
    (line,) = re.findall("those of: dasp (.*)", Page(directory / "report.html").text)
    assert "--" not in line
    (model,) = json.loads(call(*shlex.split(line), "--json", status=0).out)["models"]
    for name, fit in results["models"][1]["fits"].items():
        assert model["fits"][name]["D"] == pytest.approx(fit["D"], abs=1e-9)
    (used,) = [trial for trial in results["models"][1]["bias"] if trial["used"]]
    joint = model["fits"]["joint"]
    assert (used["min_height"], used["terms"]) == (joint["heights"][0], len(joint["corrections"]))


def test_a_tiny_run_finds_the_exact_results_and_the_slips_but_claims_no_precision(results):
    got = {verdict["name"]: verdict["outcome"] for verdict in results["claims"] + results["targets"]}
    slips = {"sectors", "closed-form", "table-tau", "error-growth", "error-of-order-2"}
    assert {name for name, outcome in got.items() if outcome == "refuted"} == slips
    assert {got[name] for name in ("abelian", "mean-size", "flux-squared", "exact-moments")} == {"confirmed"}
    assert {got[name] for name in ("plain-K2", "plain-K3", "corrected")} == {"undecided"}


def test_a_greater_scale_extends_the_runs(directory, tmp_path):
    name, plan = "long-1.h5", make_plan("tiny", seed=1, scale=2)
    plan = replace(plan, main={}, deep={}, transient={}, long={name: plan.long[name]})
    shutil.copytree(directory / "runs", tmp_path / "runs")
    with start_job(Options(quiet=True)) as job:
        assert make_runs(job, plan, tmp_path) is None
    assert_same_numbers(load(tmp_path / "runs" / name), simulate(plan.long[name]))
    assert "greater --scale" in complaint(finish(reproduce(tmp_path), status=2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--seed 2", "another --size or --seed"),
        ("--size quick", "another --size or --seed"),
        ("--seed -1", "--seed must be at least 0"),
        ("--scale 0", "--scale must be above 0"),
        ("--scale nan", "--scale must be above 0"),
        ("-o summary.md", "cannot write into summary.md"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(directory, monkeypatch, arguments, cause):
    def contents():
        return {path: path.stat().st_mtime_ns for path in directory.rglob("*") if path.is_file()}

    before = contents()
    monkeypatch.chdir(directory)
    status, out, err = call("reproduce", "--size", "tiny", "--seed", "1", "-o", ".", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert contents() == before


def changed(thing, path, value):
    """A copy with the part at `path` replaced by `value`, or by what that function makes of it."""
    if not path:
        return value(thing) if callable(value) else value
    step, *rest = path
    if isinstance(thing, dict):
        return thing | {step: changed(thing[step], rest, value)}
    if isinstance(thing, list):
        return [changed(item, rest, value) if step(item) else item for item in thing]
    return replace(thing, **{step: changed(getattr(thing, step), rest, value)})


def of(rule, path):
    return "scaling", Rule.of(rule), *path.split(".")


def fit(rule, name, D, error=1e-4):
    path = "model.joint" if name == "joint" else f"raw.{name}"
    return of(rule, path), lambda old: replace(old, D=D, D_error=error)


def stage(init, warm_up, moment, value):
    path = "transient", lambda item: (item.init, item.warm_up) == (init, warm_up)
    return path, lambda old: replace(old, **{moment: value, f"{moment}_error": 1e-4})


def slope(rule, name, offset):
    return of(rule, name), lambda old: replace(old, D=old.exact + offset, error=1e-4)


def holes(K, height, **values):
    return ("holes", lambda item: (item.K, item.height) == (K, height)), lambda old: replace(old, **values)


def long(factor):
    return ("long",), lambda old: replace(old, true=factor, merged=1.0, true_doubt=0.02, merged_doubt=0.02)


def survival(rule, exponent):
    def power_law(flux):
        mean = (flux.depths + 1.0) ** exponent
        return replace(flux, survival=replace(flux.survival, mean=mean, error=1e-4 * mean))

    return of(rule, "model.flux"), power_law


def relative_error(value):
    def scaled(model):
        error = model.moments.mean * value * np.sqrt(paper.ERROR_DRIVES / model.drives)
        return replace(model, moments=replace(model.moments, error=error, reliable=error > 0))

    return of(3, "raw"), scaled


def noise_growth(exponent):
    def scaled(moments):
        mean = moments.mean.copy()
        mean[:, 3] = (mean[:, 1] * moments.heights**exponent) ** 2
        return replace(moments, mean=mean, error=1e-4 * mean)

    return of(3, "raw.moments"), scaled


def tenth_more(mean):
    return 1.1 * mean


KS = 2, 3, 4
AS_FULL = ("plan", "size"), make_plan("full").size
LATE = paper.SECOND_DRIFTING
DEEP_SLOPES = [slope(K, name, 0) for K in KS for name in ("paper_slope", "deep_slope")]
# For each verdict: changes after which it must be confirmed, and one more that must refute it.
DOCTORED = {
    "abelian": ([], (("order_matters", 3), True)),
    "sectors": (
        [(("sectors",), lambda old: old[:3])],
        (("sectors", lambda item: item.K == 3, "count"), 9),
    ),
    "holes": ([], holes(2, 64, with_holes=1)),
    "holes-fade": (
        [holes(K, L, share=1 / L, error=1e-4) for K in (3, 4) for L in (64, 1024)],
        holes(4, 1024, share=0.1),
    ),
    "mean-size": ([], (of(4, "model.moments.mean"), tenth_more)),
    "mean-flux": ([], (of(2, "model.flux.mean.mean"), tenth_more)),
    "flux-squared": ([], (of(WEIGHTED, "model.flux.squared.mean"), tenth_more)),
    "survival": ([survival(K, -0.5) for K in KS], survival(3, -0.45)),
    "plain-K2": ([fit(2, "plain", 1.5005)], fit(2, "plain", 1.502)),
    "plain-K3": ([fit(3, "plain", 1.512)], fit(3, "plain", 1.5)),
    "plain-K4": ([fit(4, "plain", 1.522)], fit(4, "plain", 1.533)),
    "plain-drift": ([fit(3, "plain", 1.51), fit(4, "plain", 1.52)], fit(4, "plain", 1.505)),
    "corrected": ([fit(K, "corrected", 1.5) for K in KS], fit(4, "corrected", 1.501)),
    "universality": ([fit(K, "joint", 1.5) for K in KS], fit(3, "joint", 1.499)),
    "rule-1-2-1": ([fit(WEIGHTED, "plain", 1.51), fit(WEIGHTED, "joint", 1.5)], fit(WEIGHTED, "joint", 1.51)),
    "transient-first": (
        [stage("empty", paper.FIRST_SETTLED, "first", 0.997)],
        stage("empty", paper.FIRST_SETTLED, "first", 0.98),
    ),
    "transient-second": ([stage("empty", LATE, "second", 1.02)], stage("empty", LATE, "second", 1.0)),
    "transient-ends": ([stage("empty", 10**12, "second", 1.0)], stage("empty", 10**12, "second", 1.01)),
    "random-start": (
        [stage("random", warm_up, moment, 1.0) for warm_up in (0, LATE) for moment in ("first", "second")],
        stage("random", 0, "second", 1.01),
    ),
    "error-growth": ([noise_growth(-0.25)], noise_growth(0.25)),
    "error-of-order-2": ([relative_error(0.00016)], relative_error(0.0009)),
    "error-of-order-8": ([relative_error(0.012)], relative_error(0.1)),
    "merging": ([long(1.0)], long(1.3)),
    "exact-moments": ([], (of(3, "model.moments.mean"), tenth_more)),
    "hedge": ([], (of(3, "model.hedge_check"), lambda old: replace(old, deviation=9.0))),
    "no-wrapping": ([], (of(3, "deep.moments.wrapped"), lambda counts: counts + 1)),
    "joint-goodness": ([], (of(4, "model.joint.q"), 1e-4)),
    "joint-bias": ([], (of(4, "model.joint"), lambda old: replace(old, bias=0.34 * old.D_error))),
    "joint-precision": (
        [AS_FULL, *(fit(K, "joint", 1.5, 3.3e-6 if K == 2 else 1.6e-5) for K in KS)],
        fit(4, "joint", 1.5, 1.7e-5),
    ),
    "deep-slopes": (DEEP_SLOPES, slope(3, "deep_slope", -0.002)),
}
# These compare what the paper prints with exact results, so it is the paper that is doctored.
MISPRINTED = {
    "closed-form": ("H_NUMERATOR", 3**0.5, "confirmed"),
    "figure-3": ("FLUX_FIT", (1.58, 0.5), "refuted"),
    "flux-exponent": ("D", 1.52, "refuted"),
    "table-tau": ("TABLE", dict.fromkeys(paper.TABLE, paper.TABLE[4, "plain"]), "confirmed"),
}


@pytest.mark.parametrize("name", DOCTORED)
def test_a_verdict_follows_its_evidence(found, name):
    confirming, refuting = DOCTORED[name]
    for change in confirming:
        found = changed(found, *change)
    assert outcomes(found)[name] == "confirmed"
    assert outcomes(changed(found, *refuting))[name] == "refuted"


@pytest.mark.parametrize("name", MISPRINTED)
def test_a_verdict_follows_what_the_paper_prints(found, monkeypatch, name):
    constant, value, outcome = MISPRINTED[name]
    assert outcomes(found)[name] != outcome
    monkeypatch.setattr(paper, constant, value)
    assert outcomes(found)[name] == outcome


def test_every_verdict_is_shown_to_go_both_ways(found):
    assert set(outcomes(changed(found, *AS_FULL))) == {*DOCTORED, *MISPRINTED}


def test_a_missing_fit_decides_nothing(found):
    for K in KS:
        found = changed(found, of(K, "model.joint"), lambda old: type(old)("joint", failure="singular"))
    assert {outcomes(found)[name] for name in ("universality", "joint-goodness")} == {"undecided"}


def test_no_released_key_of_the_results_has_gone(directory):
    assert sorted(surface.released("result") - set(surface.result_keys(directory / "results.json"))) == []


def test_the_papers_fits_are_raw_and_ours_hedged(results, found):
    for raw, hedged, scaling in zip(
        results["raw_models"], results["models"], found.scaling.values(), strict=True
    ):
        assert {moment["estimator"] for moment in raw["moments"]} == {"raw"}
        assert scaling.fits["plain"].D == raw["fits"]["plain"]["D"] != hedged["fits"]["plain"]["D"]
        assert (
            scaling.fits["joint"].D_error
            == hedged["fits"]["joint"]["D_error"]
            < raw["fits"]["joint"]["D_error"]
        )


@pytest.mark.parametrize(("version", "piles"), [(1, (8192, 80_000, 128)), (2, (32768, 65536, 256))])
def test_an_older_directory_continues_with_the_piles_that_it_began(version, piles, tmp_path):
    given, path = make_plan("quick", version=version).files[INTERRUPTED], tmp_path / "runs" / INTERRUPTED
    assert (given.width, given.chunk_size, given.replicas) == piles
    path.parent.mkdir()
    waiting = layout.Progress(version, (range(given.replicas),))
    layout.write(path, layout.Contents(given, Sums(given, version).arrays, 1, {}), waiting)
    assert "Stopped by" in call("reproduce", "-o", tmp_path, "--max-time", "0.5s", status=75).out
