"""A Markdown extension: what happens to a page on its way into the site."""

import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor


class _Lines(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        return [self._changed(line) for line in lines]

    def _changed(self, line: str) -> str:
        if formula := re.fullmatch(r"\$\$(.+)\$\$", line):
            # A browser sets MathML with no script.
            return f'<div class="formula">{convert(formula[1], display="block")}</div>'
        # `make docs` puts each example's script and notebook beside its page.
        return line.replace("](../../examples/", "](")


class _Site(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_Lines(md), "site", 22)  # after fenced code is set aside, before HTML is


makeExtension = _Site
