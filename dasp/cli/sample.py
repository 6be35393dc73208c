"""`dasp sample`: a record of each of many independent avalanches, streamed to a file."""

import contextlib
import signal
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.exceptions import InputError
from ..core.parameters import chosen_seed
from ..families.directed.defaults import DEFAULT_HEIGHT, DEFAULT_K
from ..families.directed.rule import Rule
from ..run import display, progress
from .options import Given, count, directed_rule
from .run import Kernel, Quiet, Seed

EXAMPLES = """\
dasp sample -K 3 -L 1024 --count 1e6 -o k3.csv
dasp sample --dimension 3 -L 256 --seed 1 -o d3.h5
dasp sample -L 64 -o - | gzip > small.csv.gz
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
        int, typer.Option("-L", "--height", parser=count, metavar="L", help="Rows.")
    ] = DEFAULT_HEIGHT,
    avalanches: Annotated[
        int, typer.Option("--count", parser=count, metavar="N", help="Avalanches.")
    ] = 1_000_000,
    seed: Seed = None,
    kernel: Kernel = None,
    quiet: Quiet = False,
) -> None:
    """Write the size, duration and peak flux of independent avalanches, one record each.

    Each begins with a toppling, which one drive in K does: a mean over them is K times the mean per drive.
    A CSV file starts with comments that say where it is from: give pandas.read_csv comment="#".
    """
    from ..families.directed import records
    from ..storage.records import write
    from .terminal import tell

    rule = directed_rule(given) or Rule.of(DEFAULT_K)
    if avalanches < 1:
        raise InputError(f"--count must be at least 1; got {avalanches}")
    origin = records.Origin(rule, height, chosen_seed(seed), avalanches)
    pieces = records.pieces(rule, height, avalanches, origin.seed, kernel)
    piped, started = str(output) == STANDARD_OUTPUT, time.monotonic()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the draft is removed
    try:
        with contextlib.closing(_with_progress(pieces, avalanches)) as shown:
            target, about = (
                Path("/dev/stdout") if piped else output,
                "independent; each begins with a toppling",
            )
            write(target, origin, pieces if quiet or piped else shown, records.RECORD, about)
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
