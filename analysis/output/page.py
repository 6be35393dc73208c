"""One self-contained HTML page of text, tables and figures, with each figure also as PDF and PNG."""

import base64
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import jinja2

from ..notation import Table
from ..study import Picture
from .figures.style import NoData, laid_out, outlined, render, write

__all__ = ["Headline", "Picture", "Section", "Table", "write_page"]

PAGE_NAME = "report.html"
_PIXELS_PER_INCH, _DPI = 128, 192  # as it is shown, and as it is drawn; the PDF is for print


@dataclass(frozen=True)
class Headline:
    """A result in large type, above all the sections. Each value is a name, a number and a remark."""

    title: str
    values: Sequence[tuple[str, str, str]]
    note: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Section:
    """Shown in the order of the fields. All text is plain, and is escaped; `text` holds paragraphs.

    A long table is folded, and opens with a click. On a phone, each row of a wide one becomes a block.
    """

    title: str
    text: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()


@dataclass(frozen=True)
class _Drawn:
    picture: Picture
    png: str = ""  # base64
    width: int = 0
    reason: str = ""


def write_page(
    title: str,
    sections: Sequence[Section],
    directory: str | os.PathLike[str],
    headlines: Sequence[Headline] = (),
) -> Path:
    """Write report.html and the figures' files into `directory`, and return the page's path."""
    names = [picture.name for section in sections for picture in section.pictures]
    if len(set(names)) < len(names) or not all(re.fullmatch(r"[\w-]+", name) for name in names):
        raise ValueError(f"pictures need distinct names of letters, digits and hyphens; got {names}")
    directory = Path(directory)
    parts = [(section, [_draw(picture, directory) for picture in section.pictures]) for section in sections]
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(source).render(title=title, headlines=headlines, parts=parts)
    write(directory / PAGE_NAME, page.encode(errors="replace"))
    return directory / PAGE_NAME


def _draw(picture: Picture, directory: Path) -> _Drawn:
    try:
        figure = picture.draw()
    except NoData as reason:
        return _Drawn(picture, reason=str(reason))
    png = render(laid_out(figure, _DPI), "png", dpi=_DPI, pil_kwargs={"compress_level": 3})
    write(directory / f"{picture.name}.png", png)
    write(directory / f"{picture.name}.pdf", render(outlined(figure), "pdf"))
    return _Drawn(picture, base64.b64encode(png).decode(), round(figure.get_figwidth() * _PIXELS_PER_INCH))
