"""Make what follows from other files: each example's notebook, page and picture, and the reference.

python docs/build.py [examples] [reference]
"""

import contextlib
import dataclasses
import inspect
import io
import os
import pkgutil
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import jupytext
import matplotlib

import dasp

DOCS = Path(__file__).resolve().parent
EXAMPLES = sorted(DOCS.parent.glob("examples/*.py"))
MODULES = ("dasp", "dasp.rules", "dasp.analysis", "dasp.exact", "dasp.kernels")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook(script: Path) -> str:
    made = jupytext.read(script)
    made.metadata = {"kernelspec": KERNEL}
    for number, cell in enumerate(made.cells):
        cell.id, cell.metadata = f"cell-{number}", {}
    return jupytext.writes(made, "ipynb") + "\n"


def page(script: Path, outputs: Sequence[str] = ()) -> str:
    """`outputs` are what the cells printed."""
    parts = []
    for number, cell in enumerate(jupytext.read(script).cells):
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source)
        if outputs and outputs[number]:
            parts.append(f"```text\n{outputs[number]}```")
        parts += [f"![The figure of this example]({name})" for name in pictures(cell.source)]
    stem = f"../../examples/{script.stem}"
    parts.append(f"This page is also a [script]({stem}.py) and a [notebook]({stem}.ipynb).")
    return "\n\n".join(parts) + "\n"


def pictures(source: str) -> list[str]:
    return re.findall(r'savefig\("(.+?)"\)', source)


def execute(script: Path, names: dict[str, Any]) -> list[str]:
    """Run its cells in `names`, in the present directory, and return what each printed."""
    matplotlib.use("agg")
    from matplotlib import pyplot

    outputs = []
    for cell in jupytext.read(script).cells:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if cell.cell_type == "code":
                exec(compile(cell.source, script.name, "exec"), names)
        outputs.append(printed.getvalue())
    pyplot.close("all")
    return outputs


def reference() -> str:
    parts = [
        "# Python reference",
        "`make docs` writes this page from the docstrings. For an introduction, see [Python](python.md).",
    ]
    for title in MODULES:
        module = pkgutil.resolve_name(title.replace(".", ":", 1))
        public = _public(module)
        constants = (f"`{name} = {thing!r}`" for name, thing in public if isinstance(thing, float | str))
        parts += [f"## {title}", _prose(module), ", ".join(constants)]
        for name, thing in public:
            parts += _entry(f"{title}.{name}", thing) if callable(thing) else []
    return "\n\n".join(filter(None, parts)) + "\n"


def _public(module: ModuleType) -> list[tuple[str, Any]]:
    own = [name for name, thing in vars(module).items() if inspect.getmodule(thing) is module]
    return [(name, getattr(module, name)) for name in sorted(getattr(module, "__all__", own))]


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}"
    if not inspect.isclass(thing) or thing in (
        dasp.Lattice,
        dasp.Parameters,
        dasp.Pile,
        dasp.analysis.Options,
    ):
        yield f"`{thing.__name__}{_arguments(thing)}`"
    if inspect.isclass(thing) and thing.__base__.__name__ in dasp.analysis.__all__:
        yield f"It has all that `{thing.__base__.__name__}` has."
    yield _prose(thing)
    if inspect.isclass(thing):
        yield "\n".join(_members(thing))


def _members(kind: type) -> Iterator[str]:
    """Fields with the comments beside them, and then methods and properties."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    # A base that is not public itself lends its fields.
    bases = [base for base in kind.__bases__ if base.__name__ == "ModelData"]
    source = "".join(map(inspect.getsource, (*bases, kind)))
    declared = re.findall(r"^    (\w+): .*?(?:  # (.*))?$", source, re.MULTILINE)
    if plain := [f"`{name}`" for name, remark in declared if name in fields and not remark]:
        yield f"- {', '.join(plain)}"
    yield from (f"- `{name}`: {_escaped(remark)}" for name, remark in declared if name in fields and remark)
    for name in vars(kind):
        if (
            not name.startswith("_")
            and name not in fields
            and not isinstance(member := getattr(kind, name), str)
        ):
            label, text = name + (_arguments(member) if callable(member) else ""), _prose(member)
            yield f"- `{label}`" + f": {' '.join(text.split())}" * bool(text)


def _arguments(function: Any) -> str:
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return str(inspect.Signature([one.replace(annotation=one.empty) for one in given]))


def _prose(thing: Any) -> str:
    return _escaped(inspect.getdoc(thing) or "")


def _escaped(text: str) -> str:
    """But for code, in which Markdown has no say."""
    return re.sub(r"(`[^`]*`)|[<*]", lambda match: match[1] or f"\\{match[0]}", text)


def _build_examples() -> None:
    (folder := DOCS / "examples").mkdir(exist_ok=True)
    matplotlib.rcParams["savefig.dpi"] = 120
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for script in EXAMPLES:
            (folder / f"{script.stem}.md").write_text(page(script, execute(script, {})), "utf-8")
            script.with_suffix(".ipynb").write_text(notebook(script), "utf-8")
            for name in pictures(script.read_text("utf-8")):
                (folder / name).write_bytes(Path(name).read_bytes())
        os.chdir(DOCS)


if __name__ == "__main__":
    wanted = set(sys.argv[1:]) or {"examples", "reference"}
    if wanted - {"examples", "reference"}:
        sys.exit(__doc__)
    if "reference" in wanted:
        (DOCS / "reference.md").write_text(reference(), "utf-8")
    if "examples" in wanted:
        _build_examples()
