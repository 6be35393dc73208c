"""`dasp reproduce`: the whole paper in one report."""

import enum
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..reproduce.plan import DEFAULT_SEED, make_plan
from ..run import display
from ..run.stopping import EXIT_STOPPED, PATIENCE, Stop
from . import Work
from .options import count
from .run import CheckpointEvery, Kernel, MaxTime, Patience, Quiet

if TYPE_CHECKING:
    from ..reproduce.evidence import Evidence
    from ..reproduce.verdict import Verdict
    from ..run import Options

EXAMPLES = """\
dasp reproduce
mpirun -n 2 dasp reproduce --size full
mpirun -n 512 dasp reproduce --size full --scale 100 --max-time 1h -o big
"""


class SizeName(str, enum.Enum):
    tiny = "tiny"
    quick = "quick"
    full = "full"


def command(
    size: Annotated[
        SizeName, typer.Option(help="tiny only tries it out; quick takes minutes, full ten times as long.")
    ] = SizeName.quick,
    seed: Annotated[int, typer.Option(parser=count, metavar="N", help="Fixes every number.")] = DEFAULT_SEED,
    scale: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiplies the replicas. A greater one extends the runs.")
    ] = 1,
    max_time: MaxTime = None,
    checkpoint_every: CheckpointEvery = 300.0,
    patience: Patience = PATIENCE,
    kernel: Kernel = None,
    quiet: Quiet = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="DIR", show_default="reproduction/SIZE",
            help="For the runs and the report.",
        ),
    ] = None,
) -> Work:  # fmt: skip
    """Reproduce the paper, alone or under mpirun, and judge each of its claims.

    The same command again continues unfinished runs; if all are finished, it only rewrites the report.
    """
    from ..run import Options

    options = Options(max_time, checkpoint_every, kernel=kernel, quiet=quiet, patience=patience)
    return partial(_reproduce, size.value, seed, scale, output or Path("reproduction", size.value), options)


def _reproduce(
    size: str, seed: int, scale: float, directory: Path, options: "Options", stop: Stop, caught: ExitStack
) -> int:
    from ..reproduce.runs import make_runs, version_begun
    from ..run import start_job

    with start_job(options, stop) as job:
        plan = make_plan(size, seed, scale, job.world.decide(lambda: version_begun(directory)))
        stopped = make_runs(job, plan, directory)
    if stopped:
        if job.rank == 0:
            done = display.fraction_text(stopped.drives, stopped.parameters.drives)
            _show(
                f"Stopped by {stopped.stopped_by}: {stopped.path} holds {done}.\nNext: the same command again"
            )
        return EXIT_STOPPED
    if job.rank:
        return 0
    caught.close()  # so that Ctrl-C ends the analysis

    from ..reproduce import claims, evidence, report
    from .terminal import tell

    if not options.quiet:
        display.note("The runs are finished; analysing them and drawing the figures")
    found = evidence.gather(plan, directory)
    verdicts = claims.judge_paper(found), claims.judge_targets(found)
    page = report.write_report(found, *verdicts, directory)
    for warning in found.warnings:
        tell(f"warning: {warning}")
    _show(f"{_summary(found, *verdicts)}\n\nReport: {page}")
    return 0


def _summary(found: "Evidence", claims: Sequence["Verdict"], checks: Sequence["Verdict"]) -> str:
    from ..analysis import heading
    from ..reproduce import summary, tables
    from .terminal import grid, paragraph

    columns, table = display.width(), tables.table_one(found)
    exponents = replace(table, header=table.header[:6], rows=tuple(row[:6] for row in table.rows))
    lines = [paragraph(heading(scaling.model), columns) for scaling in found.scaling.values()]
    lines += ["", table.title, grid(exponents, columns), *(paragraph(note, columns) for note in table.notes)]
    for title, verdicts in (("The paper's claims", claims), ("Checks of our own results", checks)):
        lines += ["", paragraph(f"{title}: {summary.tally(verdicts)}", columns)]
        for verdict in verdicts:
            outcome, text = verdict.outcome.value, verdict.claim
            text += f": {verdict.evidence}" * (outcome != "confirmed")
            lines.append(f"{outcome:11}" + paragraph(text, columns - 11).replace("\n", "\n" + " " * 11))
    return "\n".join([*lines, paragraph(tables.MIXED_SIGMAS, columns)])


def _show(text: str) -> None:
    print(display.encodable(text), flush=True)
