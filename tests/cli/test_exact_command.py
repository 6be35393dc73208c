"""`dasp exact`."""

import csv
import json
import shlex
from fractions import Fraction

import pytest
from commands import call
from matplotlib.image import imread
from pytest import approx

from dasp import exact
from dasp.analysis.output import figures
from dasp.cli.exact import EXAMPLES, Quantity
from dasp.exact import rational
from dasp.families.directed.figures.theory import power_law


@pytest.fixture
def command(dasp_command):
    return lambda arguments="": call("exact", *shlex.split(arguments))


@pytest.fixture
def rows(command):
    return lambda arguments: json.loads(command(f"{arguments} --json")[1])["rows"]


@pytest.mark.parametrize("quantity", [quantity.value for quantity in Quantity])
def test_table_csv_and_json_hold_the_same_numbers(command, quantity):
    document = json.loads(command(f"{quantity} --json")[1])
    assert (document["rule"], document["quantity"]) == ([1, 1, 1], quantity)
    expected = document["rows"]
    table = csv.DictReader(command(f"{quantity} --csv")[1].splitlines())
    assert [{name: float(cell) for name, cell in row.items()} for row in table] == expected
    names, *lines = command(quantity)[1].splitlines()[-1 - len(expected) :]
    for line, row in zip(lines, expected, strict=True):
        assert dict(zip(names.split(), map(float, line.split()), strict=True)) == approx(row, rel=1e-11)


@pytest.mark.parametrize("rule", ["2", "1,15", "3,1,2", "6"])
@pytest.mark.parametrize("quantity", ["moments -L 1,2,4", "sizes -L 2", "flux -t 0-4", "g2", "g3", "f"])
def test_fractions_equal_the_floats(rows, rule, quantity):
    floats, fractions = rows(f"{quantity} --rule {rule}"), rows(f"{quantity} --rule {rule} --fractions")
    assert any(isinstance(cell, str) for cell in fractions[0].values())
    for row, expected in zip(fractions, floats, strict=True):
        assert {name: float(Fraction(cell)) for name, cell in row.items()} == approx(expected, rel=1e-12)


def test_the_tables_hold_the_librarys_values(rows):
    table = rows("-K 4 -L 1e3,2^22 -n 2-3")
    assert [(row["height"], row["order"], row["moment"]) for row in table] == [
        (L, n, exact.moment(4, L, n)) for L in (1000, 1 << 22) for n in (2, 3)
    ]
    assert table[-1]["ratio"] == approx(table[-1]["moment"] / exact.amplitude(4, 3) / 2.0**88)
    flux = {"t": 1, "K": 0.5, "F": 0.5, "flux_squared": 1.5, "effective_exponent": 0.321928, "survival": 0.75}
    assert rows("-K 2 -t 1") == [approx(flux)]
    assert [row["G2"] for row in rows("g2 --rule 1,2,5 -t 1 -x -2..1")] == [0, 1 / 8, 2 / 8, 5 / 8]
    for row in rows("g3 --rule 1,2,5 -t 2 --fractions"):
        assert Fraction(row["G3"]) == rational.g3("1,2,5", row["x1"], row["x2"], 2)
    assert rows("generating --at -0.5")[0]["H"] == exact.H(-0.5)


def test_a_tall_stochastic_pile_gets_the_mean_and_is_told_what_is_unknown(rows, command):
    assert [(row["order"], row["moment"]) for row in rows("-K 2 --stochastic 2 -L 16")] == [(1, 8)]
    assert "No formula is known" in " ".join(command("-K 2 --stochastic 2 -L 16")[1].split())


@pytest.mark.parametrize("rule", ["--dimension 3", "--offsets '0 1 3'", "-K 2 --stochastic 2"])
@pytest.mark.parametrize("quantity", ["moments -L 1,2,4", "sizes", "flux -t 0-3"])
def test_other_rules_have_floats_and_fractions(rows, command, rule, quantity):
    for row, expected in zip(rows(f"{quantity} {rule} --fractions"), rows(f"{quantity} {rule}"), strict=True):
        assert {name: cell and float(Fraction(cell)) for name, cell in row.items()} == approx(expected)
    assert max(map(len, command(f"{quantity.split()[0]} {rule}")[1].splitlines()[1:])) <= 80


def test_other_rules_say_what_is_known(command, rows):
    assert rows("-K 2 --stochastic 2 -L 2 -n 2 --fractions")[0]["moment"] == "17/8"
    assert "No formula is known" in command("-K 2 --stochastic 2")[1]
    assert rows("--dimension 5 -L 2^16 -n 2")[0]["ratio"] == approx(1, abs=1e-3)
    assert json.loads(command("--dimension 4 --json")[1])["dimension"] == 4
    assert command("--dimension 3 --plot flux.png")[0] == 0


def test_what_has_no_value_is_null_or_empty(command, rows):
    assert rows("g2 -t 0") == [{"t": 0, "x": 0, "G2": 1, "gaussian": None}]
    assert command("-L 5 -n 0 --csv")[1] == "height,order,moment,ratio\n5,0,1.0,\n"


@pytest.mark.parametrize("example", EXAMPLES.splitlines())
def test_the_examples_run(command, example):
    status, out, _ = command(example.removeprefix("dasp exact"))
    assert status == 0 and out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-L 100 -n 4", "no exact <s^4> is known for K=3 at L=100"),
        ("-L 1e12", "limited to 1073741824"),
        ("-L 1-1e9", "limited to 2097152"),
        ("-L 1-1e6", "limited to 131072"),
        ("-K 2 -L 1-4096 --fractions", "limited to 8192"),
        ("-L 1000 --fractions", "limited to 512"),
        ("-L ten", "whole numbers"),
        ("-L ,", "whole numbers"),
        ("-L 9-3", "ranges that rise"),
        ("-L -4", "at least 1"),
        ("-K 3 --rule 1,2,1", "contradicts"),
        ("--rule 1,0,1", "positive weights"),
        ("--csv --json", "give one of them"),
        ("flux -t 1e9", "limited to 16777215"),
        ("flux -L 5", "-L does not apply to flux"),
        ("g2 -t 0-100000", "choose fewer rows"),
        ("g2 -x 1e30", "a column x is limited to"),
        ("g3 -t 0-1000 -x 0", "the sum of t^3 is limited"),
        ("sizes -L 3,50", "limited to 9"),
        ("generating -K 4", "for K=3"),
        ("generating --at 1", "|z| < 1"),
        ("characteristic --at nan", "real numbers"),
        ("--stochastic 2 -L 100 -n 2", "no exact <s^2> is known for K=3 stochastic 2"),
        ("--stochastic 2 --plot flux.png", "no formula"),
        ("flux --stochastic 2 -t 50", "known only by enumeration"),
        ("flux -K 16 --stochastic 16", "known only by enumeration"),
        ("--dimension 6", "from 2 to 5"),
        ("g2 --dimension 3", "only for the paper's family"),
        ("f --stochastic 3", "only for the paper's family"),
        ("generating --stochastic 3", "for K=3"),
        ("--plot flux.txt", ".pdf, .png"),
        ("--plot flux.png -t 1", "last row from 3"),
    ],
)
def test_a_refusal_is_one_line(command, tmp_path, arguments, message):
    status, out, err = command(arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


def test_plot_writes_a_figure_and_leaves_the_json_clean(command):
    status, out, err = command("--rule 1,2,1 -t 100 --json --plot figures/flux.png")
    assert status == 0 and "figures/flux.png" in err
    assert json.loads(out)["rows"][0]["t"] == 100
    assert imread("figures/flux.png").std() > 0


def test_the_figure_is_the_papers():
    flux = exact.flux_squared(3, 501)[1:]
    assert power_law(flux) == approx((1.5806, 0.5206), abs=5e-5)
    (axes,) = figures.flux_exponent().axes
    assert axes.lines[0].get_ydata() == approx(flux)
    assert r"$a=1.58$, $\alpha=0.52$" in axes.lines[1].get_label()
    assert axes.child_axes[0].lines[0].get_xydata()[-1] == approx((500, 0.51304), abs=5e-6)
