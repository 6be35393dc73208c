"""Running the examples of a manual page: its `python` blocks, and the `$` lines of `console` blocks.

A block with a title is a file of that name.
"""

import os
import re
from pathlib import Path

from ranks import Process

TOP = Path(__file__).parent.parent
BLOCK = re.compile(r'^```(console|python)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def run_page(page, folder, programs, python):
    """Commands run in `folder`, with the directory `programs` first on the PATH. `python` gets each block."""
    path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    for language, name, block in BLOCK.findall(page.read_text()):
        if name:
            (folder / name).write_text(block)
            continue
        if language == "python":
            python(block)
            continue
        for line in re.findall(r"^\$ (.*)", block.replace("\\\n", ""), re.MULTILINE):
            with Process(["sh", "-c", line], path, folder) as process:
                _, errors = process.communicate(timeout=600)
            assert process.returncode == (75 if "--max-time" in line else 0), f"{line}\n{errors}"
