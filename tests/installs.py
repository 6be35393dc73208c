"""Installs in new environments outside the checkout, at first with no MPI. `make test-wheel` runs this."""

import json
import subprocess
import sys
import venv
import zipfile

import pytest
from manual import BLOCK, TOP, run_page


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes the sdist, and then the wheel from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, TOP], cwd=folder, check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_file(wheel):
    sources = {
        f"{prefix}{path.relative_to(TOP)}"
        for prefix, folder in (("", "dasp"), ("dasp/", "analysis"))
        for path in (TOP / folder).rglob("*")
        if path.suffix in (".py", ".pyi", ".typed", ".html")
    }
    assert "dasp/py.typed" in sources
    assert sources <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_environment_simulates_analyses_and_runs_the_readme(source, wheel, tmp_path):
    if source == "git" and not (TOP / ".git").exists():
        pytest.skip("this is no git checkout")
    venv.create(tmp_path / "env", with_pip=True)

    def call(program, *words, cwd=tmp_path):
        return subprocess.check_output([tmp_path / "env/bin" / program, *words], cwd=cwd, text=True)

    call("pip", "install", "-q", wheel if source == "wheel" else f"git+{TOP.as_uri()}")
    call(
        "dasp", "run", "-L", "2048", "--replicas", "32", "--chunk-size", "1e5", "--seed", "1", "-o", "run.h5"
    )
    (model,) = json.loads(call("dasp", "analyse", "run.h5", "--json", "--report", "report"))["models"]
    moment = next(m for m in model["moments"] if (m["height"], m["order"]) == (512, 2))
    assert abs(moment["mean"] - 1849654.8032219186) < 4 * moment["error"]
    assert list((tmp_path / "report").glob("*.html"))
    assert "portable" in call("dasp", "info")

    # In a clone, `python -m` meets the unbuilt sources first.
    (tmp_path / "clone/dasp").mkdir(parents=True)
    (tmp_path / "clone/dasp/__init__.py").write_bytes((TOP / "dasp/__init__.py").read_bytes())
    assert "2048" in call("python", "-m", "dasp", "status", "../run.h5", cwd=tmp_path / "clone")

    call("pip", "install", "-q", "mpich")
    (folder := tmp_path / "readme").mkdir()
    blocks = []

    def python(block):
        blocks.append(block)
        call("python", "-c", "\n".join(blocks), cwd=folder)

    assert BLOCK.search((TOP / "README.md").read_text())
    run_page(TOP / "README.md", folder, tmp_path / "env/bin", python)
    assert {"k3.h5", "oslo.h5", "sizes_L256.txt", "report"} < {path.name for path in folder.iterdir()}
    run_page(TOP / "docs/own-rule.md", folder, tmp_path / "env/bin", python)
    assert "exactly 3/2" in call("python", TOP / "examples/1_first_exponent.py", cwd=folder)
