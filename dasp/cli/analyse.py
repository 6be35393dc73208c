"""`dasp analyse`: moments, errors and exponents from run files and tables of moments."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

from ..core.exceptions import InputError
from .options import count

EXAMPLES = """\
dasp analyse run.h5
dasp analyse *.h5 --report report
dasp analyse a.h5 b.h5 --label Oslo --label mine --latex table.tex
dasp analyse run.h5 --min-height 128 --orders 2-4 --corrections 0.5,1
dasp analyse run.h5 --blind
dasp analyse run.h5 --target 1e-4
dasp analyse L*.h5 --own-height --json
dasp analyse moments.csv
dasp analyse 'data/{L}/run{replica}.npy' --discard auto
"""


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            readable=False,
            help="Run files, records, lists of avalanches, histograms or tables of moments; a template "
            "such as 'data/{L}/run{replica}.txt'; or - for standard input.",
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
    discard: Annotated[
        str | None,
        typer.Option(
            metavar="N|auto", help="Leave out the first avalanches of each list, while its pile fills."
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Once for each input, in order. Inputs with one label are one model."
        ),
    ] = None,
    same_geometry: Annotated[
        bool,
        typer.Option(
            "--same-geometry", help="The models have like boundaries and drives: compare tau and ratios too."
        ),
    ] = False,
    sigmas: Annotated[float, typer.Option(metavar="N", help="The standard deviations in a bracket.")] = 1,
    latex: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the exponents as a LaTeX table.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the moments as CSV.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write an HTML page, and its figures as PDF and PNG.")
    ] = None,
) -> None:
    """Fit the exponents with honest errors, test the scaling relations, and compare models."""
    from ..analysis import Options, analyse, to_json, to_latex
    from ..analysis.notation import checked_sigmas
    from ..analysis.output.export import to_table
    from ..analysis.reading.tables.moment_csv import write_moments
    from ..storage import whole
    from .terminal import outputs_meet, print_models, tell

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
        discard=None if discard is None else _discard(discard),
        command_line=True,
    )
    checked_sigmas(sigmas, "--sigmas")
    _check_outputs(files, {"--csv": csv, "--latex": latex}, report)
    models = analyse(files, options, columns, label)
    # Files first: they must not be lost to a reader that closes the pipe early.
    if csv:
        write_moments([to_table(model) for model in models], csv)
        if doubtful := sum(int(((m.moments.mean > 0) & ~m.moments.reliable).sum()) for m in models):
            tell(f"warning: {doubtful} of the errors in {csv} are unreliable; --json says which.")
        if critical := [model.label for model in models if model.theory.logarithm]:
            tell(f"warning: {csv} does not say that {critical[0]} has logarithms; fit it with --logarithm.")
    if latex:
        whole.write(latex, to_latex(models, sigmas).encode())
    try:
        if report:
            from ..analysis.output.report import write_report

            tell(f"Wrote the report to {write_report(models, report, sigmas, same_geometry)}")
    finally:
        if json:
            print(to_json(models, same_geometry), flush=True)
        else:
            print_models(models, sigmas, same_geometry)
        for note in dict.fromkeys(note for model in models for note in model.notes):
            tell(f"note: {note}.")
        for model in models if json or not outputs_meet() else ():
            for warning in model.warnings:
                tell(f"warning: {model.label}: {warning}.")


def _orders(text: str) -> tuple[float, ...]:
    orders: list[float] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(?:(\d{1,3})\s*(?:(?:-|\.\.|:)\s*(\d{1,3}))?|\d{1,3}\.\d{1,9})\s*", part)
        if not match or (match[2] and int(match[2]) < int(match[1])):
            raise InputError(f"--orders takes numbers, such as 2-5 or 1.5,2,2.5; got {text!r}")
        orders.extend(range(int(match[1]), int(match[2]) + 1) if match[2] else [float(part)])
    return tuple(orders)


def _corrections(text: str) -> tuple[float, ...]:
    if text.strip().casefold() in ("none", "0", ""):
        return ()
    try:
        return tuple(float(Fraction(part) if "/" in part else part) for part in text.split(","))
    except (ValueError, ArithmeticError):
        raise InputError(f"--corrections takes exponents, such as 0.5,1,1.5, or none; got {text!r}") from None


def _discard(text: str) -> int | str:
    try:
        return "auto" if text.strip().casefold() == "auto" else count(text)
    except (ValueError, typer.BadParameter):
        raise InputError(
            f"--discard takes a number of avalanches, such as 1e5, or auto; got {text!r}"
        ) from None


def _logarithm(text: str) -> float:
    try:
        return float("nan" if text.strip().casefold() == "fit" else Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        raise InputError(f"--logarithm takes a power, such as -1 or 1/3, or fit; got {text!r}") from None


def _check_outputs(files: Sequence[Path], tables: Mapping[str, Path | None], report: Path | None) -> None:
    from ..analysis.reading.templates import template_of
    from ..storage import hdf5

    try:
        files = [file for path in files for file in getattr(template_of(path), "files", [path])]
        for flag, table in tables.items():
            if table and table.exists() and any(path.exists() and table.samefile(path) for path in files):
                raise InputError(f"{flag} {table} would overwrite an input file; choose another name")
            if table and hdf5.is_meant(table):
                raise InputError(f"{flag} {table} names a run file; give it the name of the table to write")
        if len(written := [table.resolve() for table in tables.values() if table]) > len(set(written)):
            raise InputError(f"{' and '.join(tables)} name the same file")
        if report and report.exists() and not report.is_dir():
            raise InputError(f"--report {report} is a file; give it a directory")
    except OSError as error:
        raise InputError(f"cannot use {error.filename}: {error.strerror}") from None
