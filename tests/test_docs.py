"""The manual's examples run, page by page and in order, and its links lead somewhere."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
import typer
from manual import TOP, run_page
from matplotlib.image import imread

from dasp import cli

PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.slow
@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    matplotlib.use("agg")
    run_page(page, tmp_path, Path(sys.executable).parent, lambda block: exec(block, names))


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(TOP.glob("docs/examples/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("name", ["run", "sample", "analyse"])
def test_the_page_of_commands_has_every_option(name):
    named = set(re.findall(r"`(-[\w-]+)", (TOP / "docs/commands.md").read_text()))
    options = [one.opts for one in typer.main.get_command(cli.build_app()).commands[name].params]
    assert [flags for flags in options if flags[0].startswith("-") and not named & set(flags)] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


@each_page
def test_a_page_opens_with_a_command(page):
    opening = page.read_text().partition("```")[0]
    assert len(opening.split()) < 100 or page.name == "reference.md"


@each_page
def test_the_scripts_and_targets_that_a_page_names_exist(page):
    text, targets = page.read_text(), "".join((TOP / name).read_text() for name in ("Makefile", "cluster.mk"))
    for name in re.findall(r"`([\w/]+\.(?:py|h|c|sh|slurm|pbs))`", text):
        places = ("benchmarks", "cython_ext", "dasp", "jobs", "tests")
        assert (
            (TOP / name).exists()
            or name in text.partition("title=")[2][:40]
            or any(any((TOP / place).rglob(name)) for place in places)
        ), name
    for name in re.findall(r"`make ([\w-]+)`", text):
        assert f"\n{name}:" in targets


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(TOP.glob("benchmarks/*.py")), ids=lambda script: script.name)
def test_a_benchmark_finds_what_it_imports(script, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    assert runpy.run_path(script)["__doc__"]


def test_every_picture_comes_from_a_script_and_is_shown():
    made = runpy.run_path(TOP / "docs/pictures.py")
    shown = "".join(page.read_text() for page in TOP.glob("docs/**/*.md"))
    examples = "".join(script.read_text() for script in TOP.glob("examples/*.py"))
    for path in TOP.glob("docs/*/*.png"):
        assert f"{path.name})" in shown
        assert (
            path.stem in made["PICTURES"]
            or f'savefig("{path.name}")' in examples
            or any(map(path.match, made["FROM_LONG_RUNS"]))
        ), path


@pytest.mark.slow
def test_the_pictures_can_be_made(tmp_path):
    made = runpy.run_path(TOP / "docs/pictures.py")
    for name in made["PICTURES"]:
        made["draw"](name, tmp_path)
        assert imread(tmp_path / f"{name}.png").std() > 0.05
