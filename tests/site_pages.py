"""The manual's site in a real headless Chromium. `make test-browser` builds it and runs this.

With SCREENSHOTS=FOLDER in the environment, it keeps a picture of each page there.
"""

import functools
import http.server
import os
import threading
from pathlib import Path

import pytest
from browser import SCREENS, chromium
from manual import TOP

SITE = TOP / "build/site"


@pytest.fixture(scope="module")
def address():
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=SITE)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("screen", SCREENS)
def test_every_page_fits_shows_its_pictures_and_formulas_and_loads_nothing_from_elsewhere(screen, address):
    sources, foreign = sorted(TOP.glob("docs/**/*.md")), []
    with chromium() as browser:
        page = browser.new_page(viewport=SCREENS[screen])
        page.route(
            lambda url: not url.startswith(address),
            lambda route: (foreign.append(route.request.url), route.abort()),
        )
        for source in sources:
            page.goto(f"{address}/{source.relative_to(TOP / 'docs').with_suffix('.html')}")
            assert page.evaluate("document.documentElement.scrollWidth") <= SCREENS[screen]["width"], source
            assert page.evaluate("[...document.images].every(image => image.naturalWidth)"), source
            heights = page.evaluate(
                "[...document.querySelectorAll('math')].map(one => one.getBoundingClientRect().height)"
            )
            assert len([height for height in heights if height > 10]) == source.read_text().count("\n$$"), (
                source
            )
            assert "\\" not in "".join(page.locator("math").all_text_contents()), source
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{screen}-{source.stem}.png"), full_page=True)
    assert not foreign


def test_the_search_finds_a_page(address):
    with chromium() as browser:
        page = browser.new_page(viewport=SCREENS["laptop"])
        page.goto(address)
        page.get_by_role("button", name="Search").first.click()
        page.get_by_role("combobox", name="Search").press_sequentially("frozen node", delay=50)
        page.locator("a[href*='a-frozen-node']").first.click()
        page.wait_for_url("**/cluster.html*")
        assert page.locator("#a-frozen-node").is_visible()
