"""Results show themselves: in print, in a notebook, as a table and as a plot."""

from dataclasses import replace

import matplotlib
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from pages import AWKWARD, Page
from ranks import refusal

import dasp
from dasp.analysis import analyse, bracket

GIVEN = dasp.Parameters(3, height=256, width=512, replicas=64, seed=1, chunk_size=4096)


@pytest.fixture(scope="module")
def run():
    return dasp.simulate(GIVEN)


@pytest.fixture(scope="module")
def model(run):
    return analyse(run)[0]


def in_notebook(thing, folder):
    (folder / "cell.html").write_text(thing._repr_html_(), encoding="utf-8")
    return Page(folder / "cell.html")


def test_everything_prints_in_a_screenful_and_as_a_table(run, model, tmp_path):
    (poor,) = analyse(dasp.simulate(replace(GIVEN, height=16, replicas=1, init="empty")))
    wordy = replace(model, label="long " * 100, warnings=("many words " * 100,) * 30)
    pile = dasp.Lattice.random(3, 2048, 64, seed=1)
    for thing in (run, pile, model, poor, wordy, *model.all_fits, model.duration, poor.best, poor.duration):
        for text in (str(thing), repr(thing)):
            assert len(text.splitlines()) <= 25
            assert max(map(len, text.splitlines())) <= 80
        page = in_notebook(thing, tmp_path)
        assert page.rows or "There is none" in page.text
        assert all(name in str(thing) for name, _ in page.rows)
    assert "27 more in .warnings" in repr(wordy)
    assert "no fit" in repr(poor)


def test_a_model_shows_its_result_and_what_a_bracket_is(model, tmp_path):
    D = bracket(model.best.D, model.best.D_error, 3)
    assert ["D", f"{D}, exactly 3/2"] in in_notebook(model, tmp_path).rows
    for thing in (model, model.best):
        assert D in repr(thing)
        assert "three standard deviations" in repr(thing)
    assert f"{D} ?" in repr(replace(model.best, reliable=False))


def test_a_run_shows_what_it_holds(run, tmp_path):
    rows = dict(in_notebook(run, tmp_path).rows)
    assert (rows["drives"], rows["heights"], rows["seed"]) == ("262,144", "16, 32, 64, 128, 256", "1")
    assert "unfinished" in repr(replace(run, parameters=replace(GIVEN, replicas=65)))


def test_a_name_stays_text(model, tmp_path):
    named = replace(model, sources=(f"{AWKWARD}\x1b",))
    page = in_notebook(named, tmp_path)
    assert AWKWARD in page.text
    assert "img" not in {tag for tag, _ in page.elements}
    assert "\x1b" not in repr(named)


def test_the_table_is_a_dataframe_of_the_moments(model):
    frame = pandas.DataFrame(model.table())
    assert list(frame.columns[:5]) == ["height", "order", "mean", "error", "exact"]
    assert np.array_equal(frame.pivot(index="height", columns="order", values="mean"), model.moments.mean)
    assert frame["exact"].dtype == float


def test_plot_draws_into_the_axes_that_it_is_given(model):
    axes = Figure().add_subplot()
    assert model.plot(axes) is axes
    slopes = axes.containers[0][0].get_ydata()
    np.testing.assert_allclose(slopes, np.diff(np.log2(model.moments.mean[:, 1])) - 1)
    assert "Axes" in refusal(model.plot, Figure())


def test_plot_makes_axes_of_its_own(model):
    matplotlib.use("agg")
    from matplotlib import pyplot

    axes = model.plot()
    assert axes is pyplot.gca()
    pyplot.close(axes.figure)


def test_records_of_one_height_get_a_report(tmp_path):
    (model,) = analyse(dasp.avalanches(3, 64, 20_000, seed=1))
    page = Page(model.report(tmp_path / "new"))
    page.assert_self_contained()
    assert "there is no fit of D" in page.text
    assert {"figure-collapse", "figure-survival"} <= set(page.values("id"))
