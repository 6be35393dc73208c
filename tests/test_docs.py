"""The manual's examples run, page by page and in order, and its links lead somewhere."""

import re
import sys
from pathlib import Path

import matplotlib
import pytest
import typer
from manual import BLOCK, TOP, run_page

from dasp import cli

PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda p: p.name
)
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
