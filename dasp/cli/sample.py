"""`dasp sample`: a record of each of many independent avalanches, streamed to a file."""

import contextlib
import signal
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import kernels
from ..core.exceptions import InputError
from ..core.family import family_of
from ..core.parameters import chosen_seed
from ..core.records import Origin
from ..run import display, progress
from .choosing import Given, chosen_rule
from .options import count
from .run import Kernel, Quiet, Seed

EXAMPLES = """\
dasp sample -K 3 -L 1024 --count 1e6 -o k3.csv
dasp sample --dimension 3 -L 256 --seed 1 -o d3.h5
dasp sample -L 64 -o - | gzip > small.csv.gz
dasp sample --rule oslo -L 256 -o oslo.csv
dasp analyse k3.csv
"""
STANDARD_OUTPUT = "-"


def command(
    given: Given,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="A .csv or .h5 file; - is standard output."),
    ],
    height: Annotated[
        int | None,
        typer.Option(
            "-L",
            "--height",
            parser=count,
            metavar="L",
            show_default="as for run",
            help="Rows, or the side of a box.",
        ),
    ] = None,
    avalanches: Annotated[
        int, typer.Option("--count", parser=count, metavar="N", help="Avalanches.")
    ] = 1_000_000,
    seed: Seed = None,
    kernel: Kernel = None,
    quiet: Quiet = False,
) -> None:
    """Write a record of each avalanche.

    A directed rule gives the size, duration and peak flux of independent avalanches. Each begins with a
    toppling, which one drive in K does: a mean over them is K times the mean per drive. An undirected rule
    gives the size, duration and area of the successive drives of one stationary pile.
    A CSV file starts with comments that say where it is from: give pandas.read_csv comment="#".
    """
    from ..storage.records import write
    from .terminal import tell

    family = family_of(rule := chosen_rule(given, "sample"))
    rule = family.rule_of(rule)
    height = family.default_height(rule) if height is None else height
    if avalanches < 1:
        raise InputError(f"--count must be at least 1; got {avalanches}")
    origin = Origin(rule, height, chosen_seed(seed), avalanches)
    pieces = family.pieces(origin, kernels.choose(kernel))
    piped, started = str(output) == STANDARD_OUTPUT, time.monotonic()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the draft is removed
    try:
        with contextlib.closing(_with_progress(pieces, avalanches)) as shown:
            write(Path("/dev/stdout") if piped else output, origin, pieces if quiet or piped else shown)
    except KeyboardInterrupt:
        tell("Stopped." if piped else f"Stopped; nothing was written to {output}.")
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    if not quiet:
        tell(
            f"Wrote {avalanches:,} avalanche{'s' * (avalanches != 1)} of {rule.label}, L={height}, seed "
            f"{origin.seed}, to {'standard output' if piped else output} in "
            f"{display.duration_text(time.monotonic() - started)}."
        )


def _with_progress(pieces: Iterator[Any], total: int) -> Generator[Any, None, None]:
    done = 0
    with progress.of_run(0, total, unit="avalanches") as show:
        for piece in pieces:
            yield piece
            done += len(piece)
            show(done)
