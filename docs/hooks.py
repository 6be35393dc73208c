"""What MkDocs does to the pages on their way into the site."""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def on_files(files: Files, config: Any) -> None:
    """Each example's script and notebook go beside its page."""
    for path in (*EXAMPLES.glob("*.py"), *EXAMPLES.glob("*.ipynb")):
        file = File.generated(config, f"examples/{path.name}", abs_src_path=str(path))
        file.inclusion = type(file.inclusion).INCLUDED
        files.append(file)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Formulas become MathML, which a browser sets with no script."""

    def formula(found: re.Match[str]) -> str:
        return f'<div class="formula">{convert(found[1], display="block")}</div>'

    markdown = re.sub(r"^\$\$(.+)\$\$$", formula, markdown, flags=re.MULTILINE)
    return markdown.replace("](../../examples/", "](")
