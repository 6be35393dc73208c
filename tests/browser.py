"""The report in a real headless Chromium, on a phone and on a laptop. `make test-browser` runs this.

With SCREENSHOTS=FOLDER in the environment, it keeps a picture of each page there.
"""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from commands import call
from pages import AWKWARD
from playwright.sync_api import sync_playwright

import dasp
from dasp.analysis import analyse, bracket

SCREENS = {"phone": {"width": 360, "height": 640}, "laptop": {"width": 1280, "height": 720}}
NAME = f"{AWKWARD} <script>alert(2)<\\script> {'long' * 20}"

# Each number's rectangles: it must have one, which lies on the screen, within its cell.
BROKEN_NUMBERS = r"""() => [...document.querySelectorAll("td, .values strong")].flatMap(cell => {
    const number = /^-?\d[\d.]*(\(\d+\))?(e-?\d+)?/.exec(cell.textContent);
    if (!number || !cell.checkVisibility()) return [];
    const range = new Range();
    range.setStart(cell.firstChild, 0);
    range.setEnd(cell.firstChild, number[0].length);
    const [box, ...more] = range.getClientRects();
    const room = (cell.closest(".scroll") || document.body).getBoundingClientRect();
    const right = Math.min(room.right, cell.getBoundingClientRect().right);
    return more.length || box.left < room.left - 1 || box.right > right + 1 ? [cell.textContent] : [];
})"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The page of a run and of a table, whose names are full of markup; and the run's model."""
    folder = tmp_path_factory.mktemp("report")
    run = dasp.simulate(dasp.Parameters(3, height=1024, width=2048, replicas=64, seed=1, chunk_size=8192))
    run.save(path := folder / f"{NAME}.h5")
    call("analyse", path, "--csv", table := folder / f"{NAME}.csv", status=0)
    call("analyse", path, table, "--report", folder / "report", status=0)
    return folder / "report/report.html", analyse(run)[0]


@contextlib.contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert program, "these tests need Chromium or Chrome on the PATH"
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@pytest.fixture(scope="module", params=SCREENS)
def page(request, report):
    with chromium() as browser:
        page = browser.new_page(viewport=SCREENS[request.param], is_mobile=request.param == "phone")
        page.events = []
        page.on("dialog", lambda dialog: (page.events.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url.startswith("data:") or page.events.append(asked.url))
        page.on("pageerror", lambda error: page.events.append(str(error)))
        page.goto(report[0].as_uri())
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{request.param}.png", full_page=True)
        yield page


def test_the_result_is_on_the_first_screen(page, report):
    best, screen = report[1].best, page.viewport_size
    for text in (bracket(best.D, best.D_error), bracket(best.tau, best.tau_error), "one standard"):
        box = page.get_by_text(text).first.bounding_box()
        assert box["x"] + box["width"] <= screen["width"]
        assert box["y"] + box["height"] <= screen["height"]


def test_nothing_is_cut_off_and_no_number_is_broken(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert page.locator("td").count() > 200
    assert page.evaluate(BROKEN_NUMBERS) == []


def test_every_picture_is_drawn(page):
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == page.locator("figure").count() > 8
    assert min(widths) > 500


def test_a_name_stays_text_and_nothing_runs_or_is_fetched(page, report):
    assert NAME in page.inner_text("body")
    assert page.events == [report[0].as_uri()]
    assert page.evaluate("document.scripts.length") == 0
