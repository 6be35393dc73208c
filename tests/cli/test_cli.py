import shlex

import pytest
import typer
from commands import call

import dasp
from dasp import cli
from dasp.cli.exact import Quantity
from dasp.cli.options import count


def test_version():
    assert call("--version") == (0, f"dasp {dasp.__version__}\n", "")


@pytest.mark.parametrize("command", [[], *([name] for name in (*cli.COMMANDS, "analyze"))], ids=str)
def test_help_has_examples_that_parse(command):
    status, output, _ = call(*command, "--help")
    assert status == 0
    examples = output.split("Examples:\n")[1].strip().splitlines()
    group = typer.main.get_command(cli.build_app())
    for example in examples:
        words = shlex.split(
            example.replace("dasp.run", "dasp run").split(" | ")[0].split(" > ")[0], comments=True
        )
        name, *arguments = words[words.index("dasp") + 1 :]
        assert group.commands[name].make_context(name, arguments).params is not None
    assert examples


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        *(f"{name} --help" for name in cli.COMMANDS),
        *(f"exact {quantity.value}" for quantity in Quantity),
        "exact flux -K 2 -t 1,10000",
    ],
)
def test_output_fits_80_columns(words, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, call(*words.split(), status=0).out.splitlines())) <= 80


def test_a_wide_terminal_gets_all_the_digits(monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    assert f"{dasp.exact.survival(2, 501)[500]:.12g}" in call("exact", "flux", "-K", "2", "-t", "500").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rn"], "'rn'"),
        (["run", "--hight", "3"], "--hight"),
        (["run", "-L", "x"], "'x'"),
        (["status"], "FILE"),
    ],
)
def test_a_usage_error_is_one_line(words, cause):
    status, output, errors = call(*words)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


@pytest.mark.parametrize("text", ["1048576", "1_048_576", "1.048576e6", "2^20"])
def test_counts(text):
    assert count(text) == 1 << 20


@pytest.mark.parametrize("text", ["1.5", "nan", "inf", "", "1e999999", "2^x", "9^9999999"])
def test_bad_counts(text):
    with pytest.raises(typer.BadParameter):
        count(text)


def test_large_counts_are_exact():
    assert count("2^128") == 2**128
    assert count(str(10**40 + 1)) == 10**40 + 1
