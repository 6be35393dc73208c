"""Reading an HTML report as a browser would."""

import base64
from html.parser import HTMLParser

AWKWARD = '<img src=x onerror=alert(1)> $\\frac{$ & {{ 7*7 }} "砂"'
PASSIVE_TAGS = {
    *("html", "head", "meta", "title", "style", "body", "nav", "section", "div", "span", "p", "strong", "a"),
    *("h1", "h2", "h3", "details", "summary", "figure", "figcaption", "img"),
    *("table", "thead", "tbody", "tr", "th", "td"),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.directory, self.source = path.parent, path.read_text(encoding="utf-8")
        self.elements, self.rows, self.text, self._in_cell = [], [], "", False
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def values(self, name):
        return [attributes[name] for _, attributes in self.elements if name in attributes]

    @property
    def links(self):
        return self.values("href")

    def assert_self_contained(self):
        """Nothing runs and nothing is fetched; each image is inside, and is beside it as PNG and PDF."""
        assert {tag for tag, _ in self.elements} <= PASSIVE_TAGS
        assert not [name for _, attributes in self.elements for name in attributes if name.startswith("on")]
        assert "url(" not in self.source
        assert "@import" not in self.source
        assert {link[1:] for link in self.links if link.startswith("#")} <= set(self.values("id"))
        files = [(self.directory / link).read_bytes() for link in self.links if not link.startswith("#")]
        images = [source.removeprefix("data:image/png;base64,") for source in self.values("src")]
        assert [base64.b64decode(image, validate=True) for image in images] == files[1::2]
        assert all(pdf.startswith(b"%PDF") for pdf in files[::2])
