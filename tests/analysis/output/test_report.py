"""`dasp analyse --report`: the page, and the numbers that its figures show."""

import itertools
import pickle
import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from commands import call
from pages import AWKWARD, Page
from ranks import run_here
from synthetic import scaling_form, synthetic_run

from dasp import Parameters, Rule, exact, load
from dasp.analysis import Options, analyse, bracket
from dasp.analysis.output import figures
from dasp.analysis.output.figures.style import literal, panels, render
from dasp.analysis.output.page import Picture, Section, Table, write_page
from dasp.analysis.output.report import model_sections, write_report
from dasp.run import simulate

GIVEN = Parameters(Rule.of(2), height=256, width=512, replicas=40, seed=5, chunk_size=10_000)
SHARED = "scaled-moments exponents size-by-duration survival flux-squared"
FIGURES = f"{SHARED} best-fit local-slopes merging collapse deviations"


@pytest.fixture(scope="module")
def model():
    return analyse([simulate(GIVEN)], Options(min_height=16))[0]


def report_of(path, *arguments):
    call("analyse", path, "--report", path.parent / "report", *arguments, status=0)
    page = Page(path.parent / "report" / "report.html")
    page.assert_self_contained()
    return page


def test_a_run_gets_every_figure_and_its_name_stays_text(tmp_path, model):
    path = tmp_path / f"{AWKWARD}.h5"
    run_here(GIVEN, path)
    page = report_of(path, "--min-height", "16")
    assert [name for name in page.values("id") if "figure" in name] == [
        f"figure-{name}" for name in FIGURES.split()
    ]
    assert len(page.values("src")) == 10
    assert AWKWARD in page.text
    assert all(
        [fit.name, bracket(fit.D, fit.D_error)] in [row[:2] for row in page.rows] for fit in model.all_fits
    )


def test_the_page_leads_with_the_result_and_uses_symbols(tmp_path, model):
    page = Page(replace(model, sources=("tau <s^2> chi2.h5",)).report(tmp_path))
    body = page.text.partition("@media print")[2]
    assert bracket(model.best.D, model.best.D_error, 3) in body.partition("Overview")[0]
    assert all(symbol in body for symbol in ("⟨s²⟩", "τ", "χ²", "tau <s^2> chi2.h5"))
    assert not re.search(r"<s|tau|chi2|mu_|\^", body.replace("tau <s^2> chi2.h5", ""))


def test_a_table_gets_the_figures_that_it_can_and_reasons_for_the_rest(tmp_path):
    heights = [512, 1024, 2048, 4096, 8192]
    means = scaling_form(heights, [2])[:, 0]
    path = tmp_path / f"_{AWKWARD}.csv"
    path.write_text(
        "L,n,mean,error\n" + "".join(f"{L},2,{m},{m / 1e3}\n" for L, m in zip(heights, means, strict=True))
    )
    page = report_of(path)
    assert len(page.values("src")) == 4
    assert page.text.count(" is left out: ") == 3
    assert AWKWARD in page.text


def test_a_run_with_no_chunk_yet_gets_a_page_without_figures(tmp_path):
    run_here(replace(GIVEN, chunk_size=10**10), tmp_path / "run.h5", max_time=0.01)
    page = Page(write_report(analyse([load(tmp_path / "run.h5")]), tmp_path))
    assert page.text.count("is left out: no chunk has finished yet") == 9


def test_text_stays_text_in_every_part_of_a_page(tmp_path):
    def absent():
        raise figures.NoData(AWKWARD)

    def present():
        return panels(1)[0]

    tables = [Table(AWKWARD, (AWKWARD,), ((AWKWARD,),) * rows, (AWKWARD,)) for rows in (1, 30)]
    pictures = [Picture(draw.__name__, AWKWARD, AWKWARD, draw) for draw in (absent, present)]
    page = Page(write_page(AWKWARD, [Section(AWKWARD, [AWKWARD], [AWKWARD], tables, pictures)], tmp_path))
    page.assert_self_contained()
    assert page.text.count(AWKWARD) == 2 + 3 + (3 + 1) + (3 + 30) + 2 + 2
    assert page.values("alt") == [AWKWARD]


def test_a_label_is_never_read_as_mathematics():
    figure, (axes,) = panels(1)
    axes.plot([0], label=literal("_$\\nosuchcommand$\n\x1b"))
    axes.legend()
    with matplotlib.rc_context({"text.usetex": True}):  # the user's settings have no say
        assert b"_$\\nosuchcommand$" in render(figure, "svg")


@pytest.mark.parametrize("labels", [("K=2", "K=3"), ("../a.csv", "a.csv", "A.csv"), ("砂", "山")])
def test_each_model_has_files_of_its_own(model, labels):
    sections = model_sections([replace(model, label=label) for label in labels])
    names = [picture.name.lower() for section in sections for picture in section.pictures]
    assert len(set(names)) == len(names) == 6 + 5 * len(labels)
    assert all(name.replace("-", "").isalnum() for name in names)


def drawn(axes, index=0):
    """x, y and the error bars of a series of points."""
    line, _, (bars,) = axes.containers[index]
    return *line.get_xydata().T, np.ptp(np.array(bars.get_segments())[:, :, 1], axis=1) / 2


def test_scaled_moments_lie_on_the_exact_ones_and_show_their_amplitudes(model):
    for order, axes in zip((2, 3), figures.scaled_moments([model]).axes, strict=False):
        L, y, error = drawn(axes)
        scale = L ** (1.5 * order - 0.5)
        np.testing.assert_allclose(error * scale, model.moments.error[:, order - 1])
        assert (np.abs(y - exact.moments(2, L.astype(int).tolist(), order) / scale) < 4 * error).all()
        assert axes.lines[-1].get_ydata()[0] == exact.amplitude(2, order)


def test_exponents_and_slopes_are_those_of_the_fits(model):
    n, offset, error = drawn(figures.exponents([model]).axes[1])
    mus = model.plain.mu
    np.testing.assert_allclose(offset + (3 * n.round() - 1) / 2, [mu.value for mu in mus])
    np.testing.assert_allclose(error, [mu.error for mu in mus])
    _, D, _ = drawn(figures.local_slopes(model).axes[0])
    np.testing.assert_allclose(D, np.diff(np.log2(model.moments.mean[:, 1])) - 1)


def test_survival_and_flux_lie_on_their_exact_curves(model):
    for draw, known in ((figures.survival, exact.survival), (figures.flux_squared, exact.flux_squared)):
        rows, y, error = drawn(draw([model]).axes[0])
        assert (np.abs(y - known(2, 256)[rows.astype(int) - 1]) <= 4 * error + 1e-12).all()


def test_the_forms_of_the_best_fit_are_drawn_with_their_weights(model):
    upper, lower = figures.best_forms(model).axes
    drawn_D = np.concatenate([points.get_offsets()[:, 1] for points in upper.collections[1::2]])
    assert {form.D for form in model.best.forms if form.weight > 0.001} <= set(drawn_D)
    assert sum(bar.get_height() for bar in lower.patches) == pytest.approx(1, abs=0.01)


def test_the_forms_of_a_stored_best_fit_that_chose_its_terms_are_drawn_too():
    stored = pickle.loads((Path(__file__).parents[2] / "data" / "models-0.2.0.pickle").read_bytes())
    model = next(one for one in stored["models"] if not one.best.failure)
    _, lower = figures.best_forms(model).axes
    assert lower.get_xlabel() == "least height"
    assert sum(bar.get_height() for bar in lower.patches) == pytest.approx(1, abs=0.01)


def test_without_a_theory_the_page_shows_fitted_exponents_and_no_exact_ones(tmp_path):
    (blind,) = analyse([simulate(GIVEN)], Options(blind=True))
    page = Page(write_report([replace(blind, notes=(AWKWARD,))], tmp_path))
    assert len(page.values("src")) == 10
    assert f"Note: {AWKWARD}." in page.text
    assert "3/2" not in page.text
    L, y, _ = drawn(figures.scaled_moments([blind]).axes[0])
    np.testing.assert_allclose(y * L ** (1 + blind.best.D), blind.moments.mean[:, 1])
    assert f"L^{{{blind.best.D:.4g}}}" in figures.collapse(blind).axes[1].get_xlabel()


def test_without_a_theory_or_a_fit_nothing_is_rescaled(tmp_path):
    (blind,) = analyse([simulate(replace(GIVEN, replicas=1))], Options(blind=True))
    page = Page(write_report([blind], tmp_path))
    assert page.text.count("rescaling needs D") == 1
    assert len(figures.collapse(blind).axes) == 1
    assert {"figure-survival", "figure-flux-squared"} <= set(page.values("id"))


def test_the_sizes_collapse(model):
    curves = [line.get_xydata().T for line in figures.collapse(model).axes[1].lines[-3:]]
    x = np.geomspace(0.1, 1, 5)
    for one, other in itertools.pairwise(np.interp(x, *curve) for curve in curves):
        np.testing.assert_allclose(one, other, rtol=0.1)


def test_merging_shows_an_error_that_keeps_growing():
    (long,) = analyse([synthetic_run(64, replicas=1, chunks=256, memory=0.98, name="long.h5")])
    axes = figures.merging(long).axes[0]
    chunks, error, _ = drawn(axes)
    assert chunks.tolist() == [1, 2, 4, 8, 16, 32, 64, 128]
    assert (np.diff(error[:5]) > 0).all()
    assert axes.get_title().endswith("no plateau")


def test_a_wrong_moment_stands_out_among_the_deviations(model):
    wrong = replace(
        model, moments=replace(model.moments, mean=model.moments.exact + 50 * model.moments.error)
    )
    axes = figures.deviations(wrong).axes[0]
    np.testing.assert_allclose(drawn(axes)[1], 50)
    assert axes.get_ylim()[1] > 50
