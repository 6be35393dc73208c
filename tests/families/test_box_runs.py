"""The undirected piles as a family: jobs, their start, the analysis, records, exact values and pictures."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from commands import call
from matplotlib.image import imread
from ranks import Process, command, dasp_run, drives_in, kill, run_here, wait_until

import dasp
from dasp import Parameters
from dasp.analysis import Options, analyse, to_json
from dasp.rules import btw, manna, oslo


def assert_same_sums(run, expected):
    assert (run.parameters, run.sums.keys()) == (expected.parameters, expected.sums.keys())
    for name, array in expected.sums.items():
        np.testing.assert_allclose(run.sums[name], array, rtol=1e-12, err_msg=name)


def says_not_stationary(model):
    return any("not stationary" in warning and "--warm-up" in warning for warning in model.warnings)


@pytest.mark.parametrize("rule", [oslo(), manna(), manna(3), btw()], ids=lambda rule: rule.label)
def test_a_stopped_run_continues_to_the_same_sums_on_another_kernel(rule, tmp_path):
    p = Parameters(rule, (3, 9), replicas=3, seed=1, chunks=4, warm_up=10)
    assert not run_here(p, tmp_path / "run.h5", stop_after=6, kernel="portable").finished
    run_here(p, tmp_path / "run.h5")
    assert_same_sums(dasp.load(tmp_path / "run.h5"), dasp.simulate(p))


def test_ranks_kills_and_extension_leave_the_numbers_alone(tmp_path):
    path, given = (
        tmp_path / "run.h5",
        ("--rule", "manna", "--dimension", 2, "-L", "7,20", "--chunks", 20, "--seed", 2),
    )
    with Process(
        command(*given, "--replicas", 12, "--checkpoint-every", "0.02s", "-o", path, ranks=3)
    ) as job:
        wait_until(lambda: drives_in(path), job)
        kill(job.family())
        job.result()
    assert "stopped" in call("status", path, status=0).out
    dasp_run("-o", path, "--replicas", 13, ranks=2)
    assert_same_sums(
        dasp.load(path), dasp.simulate(Parameters(manna(2), (7, 20), replicas=13, seed=2, chunks=20))
    )


@pytest.mark.parametrize("rule", ["oslo -L 2^17,", "btw -L 6000,"])
def test_a_stop_is_heard_inside_a_start_that_takes_long(rule, tmp_path):
    """Oslo's is one avalanche, of hours."""
    with Process(command("--rule", *rule.split(), "-o", tmp_path / "run.h5")) as job:
        wait_until((tmp_path / "run.h5").exists, job)
        job.send_signal(signal.SIGUSR1)
        assert job.result().returncode == 75


def test_each_l_has_its_share_of_drives_unless_a_chunk_size_is_given():
    shared, even = (Parameters(manna(), 256, replicas=16, seed=1, chunk_size=size) for size in (None, 500))
    assert even.drives_by_height == (500,) * 5
    assert shared.drives_by_height[0] > 4 * shared.drives_by_height[-1] == 4 * shared.chunk_size
    (model,) = analyse(run := dasp.simulate(shared))
    assert (
        model.moments.drives.tolist()
        == run.histogram.sum(axis=1).tolist()
        == [16 * n for n in shared.chunk_sizes]
    )
    assert np.abs(model.moments.deviation[:, 0]).max() < 4


def test_oslo_has_its_exponents_and_its_mean_height():
    (model,) = analyse(run := dasp.simulate(Parameters(oslo(), 256, replicas=32, seed=3)))
    for name, known in (("size", 9 / 4), ("duration", 10 / 7), ("area", 1)):
        best = model.observables[name].best
        assert abs(best.D - known) < 3 * best.D_error < 0.15
    assert model.best.reliable
    found = json.loads(to_json([model]))["models"][0]
    assert (found["name"], found["dimension"], found["drive"]) == ("oslo", 1, "edge")
    assert [row["exact"] for row in found["moments"] if row["order"] == 1] == [16, 32, 64, 128, 256]
    assert 1.71 < found["heights"][-1]["box"]["mean"] < 1.73
    forecast = analyse(run, Options(target=0.8 * model.best.D_error))[0].forecast
    assert re.fullmatch(r"dasp run --rule oslo .* -L 256 --replicas \d+ -o NEW.h5", forecast.command)


@pytest.mark.parametrize("rule", [oslo(), manna(), manna(2), btw(), btw(3)], ids=lambda rule: rule.label)
def test_the_check_of_the_start_fires_for_a_warm_up_that_is_too_short_and_only_then(rule):
    L = {1: 48, 2: 12, 3: 6}[rule.dimension]
    grains = L**2 if rule.name == "oslo" else 3 * L**rule.dimension

    def model(**start):
        return analyse(
            dasp.simulate(Parameters(rule, (L // 2, L), replicas=24, seed=4, chunk_size=4000, **start))
        )[0]

    short = model(init="empty", warm_up=L**rule.dimension // 4)
    assert says_not_stationary(short)
    assert not any(fit.reliable for fit in short.all_fits)
    assert not says_not_stationary(model(init="empty", warm_up=20 * grains))
    assert not says_not_stationary(model())


def test_btw_on_a_plane_gets_no_single_d_but_its_area_does():
    run = dasp.simulate(Parameters(btw(), (8, 12, 16, 24, 32, 48, 64), replicas=32, seed=5, chunk_size=8000))
    for options in (Options(), Options(blind=True)):
        (model,) = analyse(run, options)
        assert all("no single D" in fit.failure and np.isnan(fit.D) for fit in model.all_fits)
    assert "no single D" in model.warnings[0]
    first, _, last = map(float, re.findall(r"([\d.]+)\(", model.warnings[0]))
    assert 2.4 < first < last - 0.1 < 2.9
    area, middle = model.observables["area"].best, model.extras["heights"][-1]["middle"]
    assert abs(area.D - 2) < 3 * area.D_error < first - area.D  # 2, and told apart from the size's
    assert abs(middle["mean"] - middle["limit"]) < 4 * middle["error"] < 0.01


@pytest.mark.parametrize("suffix", ["csv", "h5"])
def test_records_have_all_three_observables(suffix, dasp_command):
    call(
        "sample",
        "--rule",
        "manna",
        "--drive",
        "edge",
        "-L",
        16,
        "--count",
        "2e5",
        "--seed",
        1,
        "-o",
        f"r.{suffix}",
        status=0,
    )
    records = dasp.avalanches(manna(drive="edge"), 16, 200_000, seed=1)
    (model,), (in_memory,) = analyse(f"r.{suffix}"), analyse(records)
    assert model.label == "Manna d=1 edge drive records"
    for name, one in model.observables.items():
        assert one.moments.mean[0, :3] == pytest.approx(dasp.moments(records[name], (1, 2, 3)))
        assert one.moments.error == pytest.approx(in_memory.observables[name].moments.error)


@pytest.mark.parametrize("rule", [oslo(), manna(2)], ids=lambda rule: rule.label)
def test_the_errors_of_records_are_the_scatter_between_piles(rule):
    found = [analyse(dasp.avalanches(rule, 12, 20_000, seed))[0].moments for seed in range(40)]
    means, errors = (np.array([getattr(one, name)[0, 1:3] for one in found]) for name in ("mean", "error"))
    assert np.allclose(means.std(axis=0, ddof=1) / errors.mean(axis=0), 1, atol=0.35)


def test_an_impossible_record_is_refused(dasp_command):
    call("sample", "--rule", "btw", "-L", 8, "--count", 100, "-o", "r.csv", status=0)
    Path("r.csv").write_text("\n".join([*Path("r.csv").read_text().splitlines()[:-1], "3,2,5", ""]))
    assert "avalanche 100 has the size 3" in call("analyse", "r.csv", status=2).err


def test_the_exact_mean_is_printed():
    (row,) = json.loads(call("exact", "--rule", "manna", "-L", 10, "--json", status=0).out)["rows"]
    assert row == {"height": 10, "order": 1, "moment": 11}


@pytest.mark.parametrize(
    "rule", ["oslo -L 40", "manna --dimension 2 -L 24 --sizes 300,1000", "btw --dimension 3 -L 12"]
)
def test_an_avalanche_is_drawn(rule, dasp_command):
    assert dasp_command("draw", f"--rule {rule} -o one.png").status == 0
    assert imread("one.png").std() > 0.2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run --rule oslo -K 3", "-K means nothing to Oslo"),
        ("run --rule btw -M 64", "--width means nothing to BTW"),
        ("run --rule manna --stochastic 2", "--stochastic means nothing"),
        ("run --rule manna --engine direct", "--engine means nothing"),
        ("run --rule oslo --dimension 2", "--dimension must be 1 for Oslo"),
        ("run --rule btw --dimension 1", "--dimension must be 2 or 3"),
        ("run --rule btw --drive top", "--drive must be"),
        ("run --rule btw -L 1", "-L must be from 2"),
        ("run --rule btw --dimension 3 -L 4096", "-L must be from 2 to 1024"),
        ("run --rule btw --verify", "--verify"),
        ("run --rule btw --init full", "init must be"),
        ("run -K 3 --drive edge", "--drive means nothing to K=3"),
        ("run --rule mana", "manna, oslo or btw"),
        ("sample --rule pile.py -o r.csv", "no rule of `dasp sample`"),
        ("exact flux --rule oslo", "only the mean size"),
        ("exact --rule oslo -n 2", "only the mean size"),
        ("draw --rule btw -M 8", "--width means nothing"),
        ("draw --rule btw -L 5000", "too large to draw"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(words, cause, dasp_command):
    status, _, errors = call(*words.split())
    assert (status, errors.count("\n"), cause in errors) == (2, 1, True), errors
    assert not list(Path().iterdir())


def test_a_box_that_does_not_fit_in_memory_is_refused_at_once(dasp_command, monkeypatch):
    monkeypatch.setattr("dasp.run.memory.cgroup_limit", lambda: 2**30)
    for words in ("run", "sample -o r.csv"):
        assert "of memory" in call(*words.split(), "--rule", "btw", "-L", 30_000, status=2).err
