"""`--target`: the command of a forecast must get there."""

import json
import math
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from commands import call
from synthetic import scaling_form, tabled

import dasp
from dasp import Parameters
from dasp.analysis import Options, analyse, to_json
from dasp.core.exceptions import InputError

pytestmark = pytest.mark.slow

GIVEN = Parameters(3, 256, replicas=64, seed=1, chunk_size=4096)
RULE = """
import numpy as np
def start(L, rng): return np.array([L])
def drive(state, count, rng): return {"size": rng.exponential(state[0] ** 1.5 + state[0], count)}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def asked(inputs, gain, **options):
    target = analyse(inputs, Options(**options))[0].best.D_error / gain
    return analyse(inputs, Options(target=target, **options))[0].forecast


def obeyed(forecast, *others, **options):
    """The error over the target, and the run."""
    _, *words = shlex.split(forecast.command)
    call(*words, *["--seed", "2"] * (words[-1] == "NEW.h5"), status=0)
    (model,) = analyse([words[-1], *others], Options(**options))
    assert model.best.reliable
    return model.best.D_error / forecast.target, dasp.load(words[-1])


@pytest.mark.parametrize("given", [GIVEN, replace(GIVEN, height=300, width=512)], ids=["default", "lattice"])
def test_a_short_pile_is_limited_by_corrections_and_is_told_a_greater_height(given):
    forecast = asked(dasp.simulate(given), 5)
    reached, run = obeyed(forecast)
    assert (forecast.limited_by, run.wrapped.any()) == ("corrections", False)
    assert run.parameters.height > given.height
    assert (run.parameters.width == 32768) == (given.width == 32768)
    assert 0.5 < reached < 1.6


def test_more_replicas_go_into_the_same_file_and_count_those_of_its_twin():
    runs = [dasp.simulate(replace(GIVEN, rule=2, seed=seed)) for seed in (1, 2)]
    for run, name in zip(runs, paths := ("my run.h5", "twin.h5"), strict=True):
        replace(run, provenance={"cpu_seconds": 32}).save(name)
    forecast = asked(list(paths), 1.5, max_height=256)
    reached, run = obeyed(forecast, "twin.h5")
    assert (forecast.limited_by, run.parameters.seed) == ("statistics", 1)
    assert forecast.cpu_seconds == pytest.approx((run.parameters.replicas - 64) / 2)
    assert 0.7 < reached < 1.2


def test_a_rule_of_ones_own_gets_a_command_too():
    Path("mine.py").write_text(RULE)
    call(
        *shlex.split(
            "run --rule mine.py -L 12,24,48,96,192 --replicas 32 --chunk-size 2000 --seed 1 -o a.h5"
        ),
        status=0,
    )
    forecast = asked("a.h5", 3)
    assert "--rule mine.py" in forecast.command
    assert 0.5 < obeyed(forecast)[0] < 1.6


def test_a_table_gets_a_factor_and_no_command():
    heights, orders = [2**k for k in range(4, 13)], (1, 2, 3)
    mean = scaling_form(heights, orders)
    error = tabled(heights, orders, mean, 1e-3 * mean).best.D_error
    forecast = tabled(heights, orders, mean, 1e-3 * mean, target=error / 2).forecast
    assert (forecast.command, math.isnan(forecast.cpu_seconds)) == (None, True)
    factor = float(forecast.advice.split()[2])
    assert 0.35 < tabled(heights, orders, mean, 1e-3 * mean / factor**0.5).best.D_error / error < 0.65


@pytest.mark.parametrize(
    ("changes", "target", "words", "seconds"),
    [
        ({}, 0.5, "there already", 0),
        ({}, 1e-12, "so far from these data", None),
        ({"replicas": 4}, 1e-4, "until the warnings", None),
        ({"height": 16}, 1e-4, "no best fit", None),
    ],
)
def test_where_there_is_no_command_it_says_why(changes, target, words, seconds):
    models = analyse(dasp.simulate(replace(GIVEN, **changes)), Options(target=target))
    said = json.loads(to_json(models))["models"][0]["forecast"]
    assert (said["command"], said["cpu_seconds"]) == (None, seconds)
    assert words in said["advice"]
    assert said["limited_by"] in ("statistics", "corrections")


def test_the_terminal_shows_it_only_if_asked():
    dasp.simulate(GIVEN).save("run.h5")
    forecast = analyse("run.h5", Options(target=1e-3))[0].forecast
    assert forecast.command in " ".join(call("analyse", "run.h5", "--target", "1e-3", status=0).out.split())
    assert forecast.limited_by in str(forecast)
    assert json.loads(call("analyse", "run.h5", "--json", status=0).out)["models"][0]["forecast"] is None


@pytest.mark.parametrize("target", [0, -1e-4, 2, math.nan, "1e-4"])
def test_a_target_that_is_no_error_is_refused(target):
    with pytest.raises(InputError, match="target"):
        Options(target=target)
