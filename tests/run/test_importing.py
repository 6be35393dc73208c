import sys
import zipfile
from importlib.machinery import PathFinder

import pytest

from dasp.run.importing import Lister


def test_it_finds_what_python_finds_for_every_module_that_is_loaded():
    found = 0
    for name in list(sys.modules):
        parent = name.rpartition(".")[0]
        path = getattr(sys.modules.get(parent), "__path__", []) if parent else None
        if ours := Lister.find_spec(name, path):
            theirs, found = PathFinder.find_spec(name, path), found + 1
            assert ours.origin == theirs.origin
            assert ours.submodule_search_locations == theirs.submodule_search_locations
            assert ours.loader.get_code(name) == theirs.loader.get_code(name)
    assert found > 100


@pytest.mark.parametrize("first", ["archive", "bytecode", "folder"])
def test_it_leaves_to_python_what_an_unusual_place_may_shadow(first, tmp_path):
    (later := tmp_path / "later").mkdir()
    (later / "thing.py").touch()
    if first == "archive":
        with zipfile.ZipFile(tmp_path / first, "w") as archive:
            archive.writestr("thing.py", "")
    else:
        (tmp_path / first).mkdir()
        (tmp_path / first / "thing.pyc").touch() if first == "bytecode" else (
            tmp_path / first / "thing"
        ).mkdir()
    assert Lister.find_spec("thing", [str(tmp_path / first), str(later)]) is None
    assert Lister.find_spec("thing", [str(tmp_path / "absent"), str(later)]).origin == str(later / "thing.py")
