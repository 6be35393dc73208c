"""A run with a warm-up, continued under a numpy whose multinomial draws other counts."""

import dataclasses

import h5py
import numpy as np
import pytest
from commands import call
from ranks import LONG, RAW_SUMS, assert_same_numbers, run_here

from dasp.core import streams
from dasp.run import keeper, simulate
from dasp.storage.runfile import load

WARM = dataclasses.replace(LONG, replicas=1, warm_up=12345)


@pytest.fixture
def change_numpy(monkeypatch):
    def change(draw=streams.warm_up_counts):
        monkeypatch.setattr(streams, "warm_up_counts", lambda *arguments: np.roll(draw(*arguments), 1))
        monkeypatch.setattr(np, "__version__", "9.9")

    return change


@pytest.mark.parametrize("init", ["random", "empty"])
def test_a_paused_replica_keeps_its_lattice(init, change_numpy, tmp_path):
    parameters = dataclasses.replace(WARM, init=init)
    expected = simulate(parameters)
    run_here(parameters, tmp_path / "run.h5", stop_after=2)
    change_numpy()
    assert not np.array_equal(simulate(parameters).replica_flux, expected.replica_flux)
    assert "numpy" in call("run", "-o", tmp_path / "run.h5", status=0).err
    assert_same_numbers(load(tmp_path / "run.h5"), expected)


def test_format_1_keeps_its_records_and_says_what_another_numpy_means(change_numpy, monkeypatch, tmp_path):
    monkeypatch.setattr(keeper, "STREAM_VERSION", streams.RAW_STREAM)
    for name in ("same.h5", "other.h5"):
        run_here(WARM, tmp_path / name, stop_after=2)
    with h5py.File(tmp_path / "same.h5") as file:
        (record,) = file["progress/paused"][()]
    assert WARM.width * record["count_floor"] + record["count_excess"].sum() == 2 * WARM.chunk_size
    assert "numpy" not in call("run", "-o", tmp_path / "same.h5", status=0).err
    assert_same_numbers(load(tmp_path / "same.h5"), simulate(WARM), RAW_SUMS)
    change_numpy()
    assert "also for the paused replicas" in call("run", "-o", tmp_path / "other.h5", status=0).err
