"""A rule of the user's own, in one process: its numbers, its identity, its file and its analysis."""

import dataclasses
import hashlib
import json
import pickle
import re
import shutil
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import call
from own_rules import SOURCE, by_hand, functions, rule_file
from ranks import refusal, run_here

import dasp
from dasp import Parameters
from dasp.analysis import analyse, to_json
from dasp.core.sums import SIZE_EDGES
from dasp.run import Request

SMALL = ("-L", 32, "--replicas", 4, "--chunk-size", 300, "--seed", 1)


def own(**settings):
    return dasp.rules.own(*functions(), name="mine", **settings)


def stateless(drive, **given):
    rule = dasp.rules.own(lambda L, rng: np.zeros(L), drive)
    return Parameters(**{"rule": rule, "height": 32, "replicas": 32, "chunk_size": 2000, "seed": 1} | given)


def assert_same_sums(run, expected):
    assert (run.parameters, run.sums.keys()) == (expected.parameters, expected.sums.keys())
    for name, array in expected.sums.items():
        np.testing.assert_allclose(run.sums[name], array, rtol=1e-12, err_msg=name)


@pytest.mark.parametrize(("chunks", "chunk_size", "warm_up"), [(1, 40_000, 0), (3, 700, 300), (2, 5, 12)])
def test_the_sums_are_those_of_a_plain_loop(chunks, chunk_size, warm_up):
    p = Parameters(own(scale=0.75), (5, 600, 2000), None, 2, 7, chunks, chunk_size, warm_up=warm_up)
    run = dasp.simulate(p)
    assert run.heights.tolist() == [5, 600, 2000]
    for column, L in enumerate(p.heights):
        piles = [by_hand(p, replica, L, scale=0.75) for replica in range(2)]
        for name, end in (("size", ""), ("mark", "_mark")):
            values = np.array([pile[name] for pile in piles])
            powers = values[..., None] ** np.arange(1, 11)
            np.testing.assert_allclose(
                run.sums[f"replica_moments{end}"][:, column], powers.sum(1), rtol=1e-11
            )
            in_time = powers.reshape(2, chunks, chunk_size, 10).sum((0, 2))
            np.testing.assert_allclose(run.sums[f"chunk_moments{end}"][:, column], in_time, rtol=1e-11)
            assert (
                run.sums[f"histogram{end}"][column].tolist() == np.histogram(values, SIZE_EDGES)[0].tolist()
            )
            parts = [values[:, : chunks * chunk_size // part] for part in (64, 8, 2)]
            early = [[(len(part[r]), part[r].sum()) for part in parts] for r in range(2)]
            np.testing.assert_allclose(run.sums[f"replica_early{end}"][:, column], early, rtol=1e-11)


@pytest.mark.parametrize("kind", [np.int8, bool, [("z", "u1"), ("f", "f4")], ">f8"])
def test_a_state_of_any_type_and_order_is_restored(kind, tmp_path):
    def start(L, rng):
        return np.asfortranarray(np.zeros((3, L), kind))

    def drive(state, count, rng):
        assert state.flags.f_contiguous
        state[rng.integers(3), rng.integers(state.shape[1])] = 1
        return {"size": [sum(state[0].tobytes())] * count}

    p = Parameters(dasp.rules.own(start, drive), 16, replicas=2, seed=1, chunks=30, chunk_size=2)
    assert not run_here(p, tmp_path / "run.h5", stop_after=20).finished
    run_here(p, tmp_path / "run.h5")
    assert_same_sums(dasp.load(tmp_path / "run.h5"), dasp.simulate(p))


def test_a_saved_run_is_extended_and_a_pickle_has_no_code(tmp_path):
    p = Parameters(own(p=0.25), 32, replicas=3, seed=2, chunk_size=500)
    run = pickle.loads(pickle.dumps(dasp.simulate(dataclasses.replace(p, replicas=2))))
    assert "give --rule" in refusal(dasp.simulate, run.parameters)
    run.save(tmp_path / "run.h5")
    run_here(Request(own(), replicas=3), tmp_path / "run.h5")
    assert_same_sums(dasp.load(tmp_path / "run.h5"), dasp.simulate(p))
    assert "observables  size, mark" in repr(run)
    assert "p=0.25" in refusal(run_here, dataclasses.replace(p, rule=own()), tmp_path / "run.h5")


def test_the_file_has_the_source_and_opening_it_runs_nothing(dasp_command):
    source = f"open('ran', 'w').close()  # é\n{SOURCE}"
    Path("my_pile.py").write_text(source, "utf-8")
    call("run", "--rule", "my_pile.py", "--set", "p=0.25", *SMALL, status=0)
    Path("ran").unlink()
    with h5py.File(name := "dasp-my_pile-p0.25-L32.h5") as file:
        stored = file["parameters"].attrs
        assert file.attrs["format_version"] == 3
        assert stored["source"].decode() == source
        assert stored["sha256"].decode() == hashlib.sha256(source.encode()).hexdigest()
        assert json.loads(stored["rule"])["settings"] == {"p": 0.25, "scale": 1}
    for words in (("status", name), ("analyse", name, "--report", "report"), ("run", "-o", name)):
        call(*words, status=0)
    assert "give --rule my_pile.py --set p=0.25" in call("run", "-o", name, "--replicas", 5, status=2).err
    assert not Path("ran").exists()


def test_continuing_needs_the_same_source_however_it_is_saved(dasp_command):
    call("run", "--rule", rule_file("."), "--set", "p=0.25", *SMALL, "-o", "run.h5", status=0)
    windows = SOURCE.replace("\n", "\r\n")
    for replicas, encoding in enumerate(("utf-8", "utf-8-sig", "utf-16"), 5):
        Path("moved.py").write_bytes(windows.encode(encoding))
        call("run", "--rule", "moved.py", "--replicas", replicas, "-o", "run.h5", status=0)
    assert dasp.load("run.h5").parameters.rule.label == "my_pile p=0.25 scale=1"
    Path("edited.py").write_text(SOURCE + "# a comment\n")
    for words, cause in (
        (("--rule", "edited.py"), "has changed"),
        (("--rule", "my_pile.py", "--set", "p=0.3"), "not --rule my_pile.py --set p=0.3"),
        (("--rule", "my_pile.py", "-L", "24,32"), "--height 32, not 24,32"),
        (("-K", 3), "not -K 3"),
    ):
        assert cause in call("run", *words, "-o", "run.h5", status=2).err


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("-0.5", -0.5), ("1e5", 1e5), ("False", False), ("edge", "edge"), ("a=b", "a=b"), ("", "")],
)
def test_a_setting_that_looks_like_a_number_is_one(text, value, dasp_command):
    Path("rule.py").write_text(
        "import numpy\ndef start(L, rng):\n    return numpy.zeros(1)\ndef drive(state, count, rng, x):\n"
        f"    assert x == {value!r} and type(x) is {type(value).__name__}\n"
        "    return {'size': [1] * count}\n"
    )
    call("run", "--rule", "rule.py", "--set", f"x={text}", *SMALL, "-o", "run.h5", status=0)
    assert dasp.load("run.h5").parameters.rule.settings == (("x", value),)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--rule my_pile.py --set q=1", "setting 'q'; they have p, scale"),
        ("--rule my_pile.py --set p", "NAME=VALUE"),
        ("--rule my_pile.py --set p=1 --set p=2", "twice"),
        ("--rule my_pile.py --set p=nan", "must be a number"),
        ("--rule my_pile.py -K 3", "-K means nothing"),
        ("--rule my_pile.py -M 64", "--width means nothing"),
        ("--rule my_pile.py --init empty", "--init means nothing"),
        ("--rule my_pile.py --engine direct", "--engine means nothing"),
        ("--rule my_pile.py --verify", "--verify"),
        ("--rule my_pile.py -L 0,16", "L must be from 1"),
        ("--rule my_pile.py -L ,", "list of heights"),
        ("--rule absent.py", "cannot read the rule absent.py"),
        ("-K 3 --set p=1", "--set means nothing to K=3"),
        ("-K 3 -L 24,48", "no other list"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(words, cause, dasp_command):
    rule_file(".")
    status, _, errors = dasp_command("run", f"{words} -o run.h5")
    assert (status, errors.count("\n")) == (2, 1)
    assert cause in errors
    assert not Path("run.h5").exists()


def test_what_two_functions_refer_to_is_part_of_the_rule():
    def rule(factor, table=(1, 2), name="mine"):
        def scaled(values):
            return factor * values * weights[0]

        def drive(state, count, rng):
            return {"size": scaled(rng.random(count))}

        weights = np.array(table)
        return dasp.rules.own(functions()[0], drive, name)

    assert rule(1) == rule(1)
    assert len({rule(1), rule(2), rule(1, (1, 3)), rule(1, name="other")}) == 4
    start, drive = functions()
    assert len({dasp.rules.own(start, partial(drive, p=p)) for p in (0.1, 0.2, 0.1)}) == 2


def test_runs_are_one_model_if_source_and_settings_agree(dasp_command):
    shutil.copy(rule_file("."), "copy.py")
    Path("other").mkdir()
    Path("other/my_pile.py").write_text(SOURCE.replace("-2.0", "-2.5"))
    rules = (
        "my_pile.py",
        "my_pile.py --set p=0.5",
        "copy.py --warm-up 10",
        "my_pile.py --set p=0.4",
        "other/my_pile.py",
    )
    for seed, rule in enumerate((*rules, "1,1")):
        dasp_command("run", f"--rule {rule} -L 32 --replicas 4 --chunk-size 300 --seed {seed} -o {seed}.h5")
    models = analyse(sorted(Path().glob("*.h5")))
    assert [sorted(model.sources) for model in models] == [
        ["5.h5"],
        ["3.h5"],
        ["0.h5", "1.h5", "2.h5"],
        ["4.h5"],
    ]
    assert len({model.label for model in models}) == 4


def test_every_observable_is_fitted_and_shown_and_its_name_stays_text(tmp_path):
    odd = "a/<b>$x$ tau"

    def drive(state, count, rng):
        T = np.minimum((1 - rng.random(count)) ** -2.0, len(state) ** 2)
        return {"duration": T, "size": T**1.5, odd: T**0.75, "none": 0 * T, "one": np.ones(count, bool)}

    run = dasp.simulate(
        stateless(drive, height=(4, 6, 8, 12, 16, 24, 32, 48), replicas=48, chunk_size=40_000)
    )
    run.save(tmp_path / "run.h5")
    (model,) = analyse(tmp_path / "run.h5")
    found = json.loads(to_json([model]))["models"][0]
    assert list(found["observables"]) == ["size", "duration", odd, "none", "one"]
    assert found["observables"]["size"]["best"] == found["fits"]["best"]
    for name, D, tau in (("size", 3, 4 / 3), ("duration", 2, 3 / 2), (odd, 1.5, 5 / 3)):
        best = model.observables[name].best
        assert abs(best.D - D) < 3 * best.D_error < 0.3
        assert abs(best.tau - tau) < 3 * best.tau_error
        assert found["observables"][name]["best"]["D"] == best.D
    assert model.observables["none"].best.failure
    assert re.search(r"^  z  ", repr(model), re.MULTILINE)
    page = model.report(tmp_path / "report").read_text()
    assert "a/&lt;b&gt;$x$ tau" in page
    assert "<b>" not in page


@pytest.mark.parametrize(("warm_up", "fires"), [(0, True), (200, True), (1500, False)])
def test_a_warm_up_that_was_too_short_is_found(warm_up, fires):
    def drive(state, count, rng):
        """Sizes are a fifth too small while a pile fills, which takes 1000 drives at L=32."""
        filled = state[0] + np.arange(count) > len(state) ** 2
        state[0] += count
        return {"size": rng.exponential(len(state) * (0.8 + 0.2 * filled))}

    (model,) = analyse(dasp.simulate(stateless(drive, warm_up=warm_up, chunk_size=20_000)))
    assert any("longer --warm-up" in warning for warning in model.warnings) == fires


def test_stationary_heavy_tails_are_not_taken_for_a_transient():
    def drive(state, count, rng):
        return {"size": np.minimum((1 - rng.random(count)) ** -3.0, len(state) ** 3)}

    for seed in range(30):
        p = stateless(drive, height=128, replicas=4 << seed % 3, chunk_size=100 << seed % 5, seed=seed)
        assert not any("stationary" in warning for warning in analyse(dasp.simulate(p))[0].warnings)


def test_a_rule_that_ignores_its_rng_is_found():
    def drive(state, count, rng):
        state[0] += 1
        return {"size": np.random.default_rng([int(state[0]), rng.integers(1)]).exponential(100, count)}

    (model,) = analyse(dasp.simulate(stateless(drive)))
    assert any("31 replicas" in warning and "copies" in warning for warning in model.warnings)
    assert not model.best.reliable
