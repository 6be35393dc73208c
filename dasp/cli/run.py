"""`dasp run`, which is also `python -m dasp.run`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..run.stopping import PATIENCE, parse_duration
from . import Work
from .choosing import Given
from .options import count

EXAMPLES = """\
dasp run -K 3 -L 1024 -o small.h5
mpirun -n 512 python -m dasp.run --replicas 1e6 --max-time 23h -o k3.h5
dasp run --dimension 3 -L 1024
dasp run -K 2 --stochastic 2
dasp run --rule manna --dimension 2 -L 24,48,96
dasp run --rule my_pile.py --set p=0.25 -L 256 --warm-up 1e5
dasp run -o k3.h5                  # continue it, on any number of ranks
dasp run -o k3.h5 --replicas 2e6   # extend it
"""


def duration(text: str | float) -> float:
    seconds = parse_duration(text) if isinstance(text, str) else text
    if seconds is None:
        raise typer.BadParameter(f"{text!r} is not a time such as 45s, 90m, 2h or 23:30:00")
    return seconds


def heights(text: str) -> int | tuple[int, ...]:
    return tuple(map(count, text.replace(",", " ").split())) if "," in text else count(text)


def _count(*names: str, default: str, about: str, metavar: str = "N") -> Any:
    return typer.Option(*names, parser=count, metavar=metavar, show_default=default, help=about)


MaxTime = Annotated[
    float | None,
    typer.Option(
        parser=duration, metavar="TIME", show_default="from Slurm, if there",
        help="Save and exit 75 after this long: 45s, 90m, 23:30:00.",
    ),
]  # fmt: skip
CheckpointEvery = Annotated[
    float, typer.Option(parser=duration, metavar="TIME", show_default="5m", help="How often to save.")
]
Patience = Annotated[
    float,
    typer.Option(
        parser=duration, metavar="TIME", show_default=f"{PATIENCE:.0f}s",
        help="Give up on a rank that shows no sign of life for this long.",
    ),
]  # fmt: skip
Io = Annotated[
    str,
    typer.Option(
        metavar="auto|serial|parallel", help="With parallel, rank zero writes the file through MPI-IO."
    ),
]
Kernel = Annotated[
    str | None, typer.Option(metavar="NAME", show_default="the fastest", help="One that `dasp info` lists.")
]
Verify = Annotated[bool, typer.Option("--verify", help="Check the kernel against plain arithmetic.")]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="Show no progress.")]
NeedProgress = Annotated[
    bool, typer.Option("--need-progress", help="Exit 76, not 75, if stopped before any chunk was completed.")
]
Height = Annotated[
    Any,
    typer.Option(
        "-L", "--height", parser=heights, metavar="L", show_default="16384 if directed; else by rule",
        help="Rows, or the side of a box. Powers of two from 16 below L are measured too; unless the pile is "
        "directed, a list such as 24,48,96 gives just those.",
    ),
]  # fmt: skip
Width = Annotated[
    int | None,
    _count(
        "-M",
        "--width",
        metavar="M",
        default="a fresh pile for each drive",
        about="Columns of a cylinder that each replica drives again and again.",
    ),
]
Replicas = Annotated[
    int | None, _count(default="256, rounded up to the ranks", about="Independent piles, over all ranks.")
]
Chunks = Annotated[int | None, _count(default="1", about="Chunks of each replica.")]
ChunkSize = Annotated[
    int | None,
    _count(
        default="by rule and L; 1e6 with -M or --chunks if directed",
        about="Drives of each chunk, at each L.",
    ),
]
Seed = Annotated[
    int | None, _count(default="fresh entropy", about="With the parameters, fixes every number.")
]
Init = Annotated[
    str | None,
    typer.Option(metavar="random|empty", show_default="random", help="The start: stationary, or empty."),
]
WarmUp = Annotated[int | None, _count(default="0", about="Unmeasured drives of each replica, up front.")]
Engine = Annotated[
    str | None,
    typer.Option(
        metavar="lattice|direct", show_default="lattice for the paper's family",
        help="Drive a cylinder, or sample independent avalanches with no lattice.",
    ),
]  # fmt: skip
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FILE", show_default="dasp-K3-L16384.h5, by rule and height",
        help="The run file.",
    ),
]  # fmt: skip


def command(
    given: Given,
    engine: Engine = None,
    height: Height = None,
    width: Width = None,
    replicas: Replicas = None,
    chunks: Chunks = None,
    chunk_size: ChunkSize = None,
    seed: Seed = None,
    init: Init = None,
    warm_up: WarmUp = None,
    max_time: MaxTime = None,
    checkpoint_every: CheckpointEvery = 300.0,
    patience: Patience = PATIENCE,
    io: Io = "auto",
    kernel: Kernel = None,
    verify: Verify = False,
    quiet: Quiet = False,
    output: Output = None,
    need_progress: NeedProgress = False,
) -> Work:
    """Simulate, alone or under mpirun, and write one HDF5 file.

    If the file exists, its run is continued, and parameters that are not given come from it.
    """
    from ..run.job import JobOptions
    from .running import run

    asked = height, width, replicas, seed, chunks, chunk_size, init, warm_up, engine
    options = JobOptions(max_time, checkpoint_every, io, kernel, verify, quiet, patience)
    return partial(run, given, asked, options, output, need_progress)
