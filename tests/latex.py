"""The table of `--latex` in a real pdflatex. `make test-latex` runs this."""

import subprocess

import pytest
from commands import call

import dasp
from dasp.analysis import analyse, bracket

PLAIN = r"[a] #1 50% & $x_y^2$ {b} ~ \input{secret} <c> |d|"
LABELS = (PLAIN, '*Größe Λ τ 砂 "q" -- ^^5c \x07')


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("latex")
    paths = [folder / "oslo.h5", folder / "few.h5"]
    dasp.simulate(dasp.Parameters(dasp.rules.oslo(), 256, replicas=32, seed=1)).save(paths[0])
    dasp.simulate(dasp.Parameters(3, 256, replicas=8, seed=1, chunk_size=5000)).save(paths[1])
    call(
        "analyse",
        *paths,
        *(f"--label={label}" for label in LABELS),
        "--latex",
        folder / "table.tex",
        status=0,
    )
    return folder, analyse(paths[0])[0]


@pytest.mark.parametrize(
    "paper", [None, r"\documentclass{article}\begin{document}Before\input{table}After\end{document}"]
)
def test_the_table_compiles_alone_and_in_a_paper(table, paper):
    (folder, model), name = table, "paper" if paper else "table"
    if paper:
        (folder / "paper.tex").write_text(
            paper.replace("{article}", r"{article}\usepackage[landscape]{geometry}")
        )
    made = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert made.returncode == 0, made.stdout
    text = subprocess.check_output(["pdftotext", "-layout", folder / f"{name}.pdf", "-"], text=True)
    assert "".join(PLAIN.replace("_", "").split()) in "".join(text.replace("_", "").split())  # TeX draws a _
    assert bracket(model.best.D, model.best.D_error) in text
    assert all(
        words in text
        for words in ("one standard deviation", "dagger", "U+7802", "τ", *["After"] * bool(paper))
    )
