"""`dasp analyse`: moments, errors and exponents from run files and tables of moments."""

import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

from ..core.exceptions import InputError
from .options import count

EXAMPLES = """\
dasp analyse run.h5
dasp analyse *.h5 --report report
dasp analyse run.h5 --min-height 128 --orders 2-4 --corrections 0.5,1
dasp analyse run.h5 --blind
dasp analyse run.h5 --target 1e-4
dasp analyse L*.h5 --own-height --json
dasp analyse moments.csv
dasp analyse records-L*.h5
"""


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            readable=False,
            help="Run files, records, tables of moments, or lists of sizes; - is standard input.",
        ),
    ],
    min_height: Annotated[
        int | None,
        typer.Option(
            parser=count,
            metavar="L",
            help="The least height to fit. Without it each fit chooses; the paper's two take 512.",
        ),
    ] = None,
    max_height: Annotated[
        int | None, typer.Option(parser=count, metavar="L", help="The greatest height to fit.")
    ] = None,
    orders: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="The orders to fit and to show, such as 2,4. Without it, from 2-5."
        ),
    ] = None,
    corrections: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The exponents p of the terms L^-p, or none. Without it, each fit chooses.",
        ),
    ] = None,
    estimator: Annotated[
        str | None,
        typer.Option(
            metavar="hedged|raw", help="Which sums to use. Without it, as much of the hedge as helps."
        ),
    ] = None,
    blind: Annotated[
        bool,
        typer.Option("--blind", help="Use nothing of the rule's exact solution, as for an open problem."),
    ] = False,
    logarithm: Annotated[
        str | None,
        typer.Option(
            metavar="POWER",
            help="Give the best fit a factor (ln L)^(POWER (n-1)): a number such as -1, or fit.",
        ),
    ] = None,
    target: Annotated[
        float | None,
        typer.Option(metavar="ERROR", help="Say what it takes to bring the error of D there, such as 1e-4."),
    ] = None,
    own_height: Annotated[
        bool, typer.Option("--own-height", help="Use each file at its own height alone, as the paper did.")
    ] = False,
    keep_wrapped: Annotated[
        bool, typer.Option("--keep-wrapped", help="Also pool and fit heights at which avalanches wrapped.")
    ] = False,
    columns: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="What a table's columns hold, such as L,n,mean,error or L,size."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the moments as CSV.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write an HTML page, and its figures as PDF and PNG.")
    ] = None,
) -> None:
    """Estimate moments with honest errors, and fit the exponents D and tau."""
    from ..analysis import Options, analyse, to_json
    from ..analysis.output.export import to_table
    from ..analysis.reading.tables.moment_csv import write_moments
    from .terminal import print_models, tell

    options = Options(
        min_height=min_height,
        max_height=max_height,
        orders=None if orders is None else _orders(orders),
        corrections=None if corrections is None else _corrections(corrections),
        own_height=own_height,
        keep_wrapped=keep_wrapped,
        blind=blind,
        estimator=estimator,
        logarithm=None if logarithm is None else _logarithm(logarithm),
        target=target,
        command_line=True,
    )
    _check_outputs(files, csv, report)
    models = analyse(files, options, columns)
    # Files first: they must not be lost to a reader that closes the pipe early.
    if csv:
        write_moments([to_table(model) for model in models], csv)
        if doubtful := sum(int(((m.moments.mean > 0) & ~m.moments.reliable).sum()) for m in models):
            tell(f"warning: {doubtful} of the errors in {csv} are unreliable; --json says which.")
        if critical := [model.label for model in models if model.theory.logarithm]:
            tell(f"warning: {csv} does not say that {critical[0]} has logarithms; fit it with --logarithm.")
    try:
        if report:
            from ..analysis.output.report import write_report

            tell(f"Wrote the report to {write_report(models, report)}")
    finally:
        if json:
            print(to_json(models), flush=True)
        else:
            print_models(models)
        for note in dict.fromkeys(note for model in models for note in model.notes):
            tell(f"note: {note}.")
        for model in models:
            for warning in model.warnings:
                tell(f"warning: {model.label}: {warning}.")


def _orders(text: str) -> tuple[int, ...]:
    orders: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,3})\s*(?:(?:-|\.\.|:)\s*(\d{1,3})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"--orders takes whole numbers, such as 2-5 or 2,3,4; got {text!r}")
        orders.extend(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(orders)


def _corrections(text: str) -> tuple[float, ...]:
    if text.strip().casefold() in ("none", "0", ""):
        return ()
    try:
        return tuple(float(Fraction(part) if "/" in part else part) for part in text.split(","))
    except (ValueError, ArithmeticError):
        raise InputError(f"--corrections takes exponents, such as 0.5,1,1.5, or none; got {text!r}") from None


def _logarithm(text: str) -> float:
    try:
        return float("nan" if text.strip().casefold() == "fit" else Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        raise InputError(f"--logarithm takes a power, such as -1 or 1/3, or fit; got {text!r}") from None


def _check_outputs(files: Sequence[Path], csv: Path | None, report: Path | None) -> None:
    from ..storage import hdf5

    try:
        if csv and csv.exists() and any(path.exists() and csv.samefile(path) for path in files):
            raise InputError(f"--csv {csv} would overwrite an input file; choose another name")
        if csv and hdf5.is_meant(csv):
            raise InputError(f"--csv {csv} names a run file; give it the name of the table to write")
        if report and report.exists() and not report.is_dir():
            raise InputError(f"--report {report} is a file; give it a directory")
    except OSError as error:
        raise InputError(f"cannot use {error.filename}: {error.strerror}") from None
