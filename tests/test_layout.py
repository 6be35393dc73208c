"""The source can be learnt in order: no file leads back to itself, and no name means two things."""

import ast
import graphlib
from collections import Counter

from manual import TOP

SOURCES = {
    ".".join((*prefix, *path.relative_to(TOP).with_suffix("").parts)).removesuffix(".__init__"): path
    for prefix, folder in (((), "dasp"), (("dasp",), "analysis"))
    for path in (TOP / folder).rglob("*.py")
    if not path.is_relative_to(TOP / "dasp/analysis")
}
TREES = {name: ast.parse(path.read_text()) for name, path in SOURCES.items()}


def imports(name):
    """Also those inside functions, and those only for types. The top names re-export from everywhere."""
    package = name.split(".")[: None if SOURCES[name].name == "__init__.py" else -1]
    for node in ast.walk(TREES[name]):
        if isinstance(node, ast.ImportFrom) and name != "dasp":
            above = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join([*above, *filter(None, [node.module])])
            yield from (whole if (whole := f"{base}.{one.name}") in SOURCES else base for one in node.names)


def test_there_is_no_circle_of_imports():
    order = list(graphlib.TopologicalSorter({name: set(imports(name)) for name in SOURCES}).static_order())
    assert (
        order.index("dasp.storage.layout")
        < order.index("dasp.storage.runfile")
        < order.index("dasp.analysis.model")
    )


def test_no_two_classes_share_a_name():
    classes = (
        node.name for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in Counter(classes).items() if count > 1] == []
