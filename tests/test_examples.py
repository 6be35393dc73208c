"""The examples show what they say, and all that `make docs` makes is in step with its source."""

import importlib.util
import re
from pathlib import Path

import numpy as np
import pytest
from manual import TOP
from matplotlib.image import imread

import dasp

spec = importlib.util.spec_from_file_location("build_docs", TOP / "docs/build.py")
build = importlib.util.module_from_spec(spec)
spec.loader.exec_module(build)


def finds(D, to_within):
    def check(names):
        best = names["model"].best
        assert abs(best.D - D) < 3 * best.D_error < to_within
        assert (best.reliable, names["model"].warnings) == (True, ())

    return check


def only_K2_is_compact(names):
    shares = names["shares"]
    assert 0 == shares[2].max() < shares[3].mean() < shares[4].mean()


def drives_make_up_for_each_other(names):
    assert names["ratios"]["in order"][-1] < 0.1
    np.testing.assert_allclose(names["ratios"]["shuffled"], 1, atol=0.3)


def has_the_moments_and_exponents_of_oslo(names):
    model = names["model"]
    for best, D in ((model.best, 9 / 4), (model.observables["area"].best, 1)):
        assert abs(best.D - D) < 3 * best.D_error < 1
    moments, at_16 = model.moments, list(model.moments.heights).index(16)
    assert (np.abs(moments.mean[:, 0] - moments.heights) < 4 * moments.error[:, 0]).all()
    assert abs(moments.mean[at_16, 1] - 2363.4) < 4 * moments.error[at_16, 1] < 50


def tells_the_classes_apart(names):
    assert [one.verdict for one in names["verdicts"]] == ["same", "different", "different"]
    assert "{four neighbours} & $1.50" in Path("exponents.tex").read_text().replace("1.49", "1.50")


CLAIMS = {
    "1_first_exponent": finds(1.5, to_within=0.01),
    "2_data_collapse": finds(1.5, to_within=0.05),
    "3_holes": only_K2_is_compact,
    "4_correlations": drives_make_up_for_each_other,
    "5_own_table": finds(2, to_within=0.3),
    "6_own_rule": has_the_moments_and_exponents_of_oslo,
    "7_two_models": tells_the_classes_apart,
}
each_example = pytest.mark.parametrize("script", build.EXAMPLES, ids=lambda script: script.stem)


@pytest.mark.slow
@each_example
def test_an_example_shows_what_it_says(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build.execute(script, names := {})
    CLAIMS[script.stem](names)
    (picture,) = build.pictures(script.read_text())
    assert imread(picture).std() > 0.05


@each_example
def test_its_notebook_and_page_are_in_step(script):
    """But for what it printed, whose last digits may depend on the machine."""
    assert script.with_suffix(".ipynb").read_text() == build.notebook(script), "run `make pictures`"
    page = (TOP / "docs/examples" / f"{script.stem}.md").read_text()
    assert re.sub(r"```text\n.*?```\n\n", "", page, flags=re.DOTALL) == build.page(script), (
        "run `make pictures`"
    )
    assert f"(examples/{script.stem}.md)" in (TOP / "docs/index.md").read_text()


def test_the_reference_is_in_step_and_has_every_public_function_and_class():
    reference = (TOP / "docs/reference.md").read_text()
    assert reference == build.reference(), "run `python docs/build.py reference`"
    for module in (dasp, dasp.analysis, dasp.exact, dasp.rules):
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                assert f"### {module.__name__}.{name}\n" in reference
                assert not re.fullmatch(rf"|{name}\(\w+:.*", thing.__doc__ or ""), "no docstring"
