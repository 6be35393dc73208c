"""`dasp reproduce`: the whole paper in one report."""

import enum
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.exceptions import VerificationError
from ..reproduce.plan import DEFAULT_SEED, make_plan
from ..run import display
from ..run.stopping import Stop
from .options import count
from .run import EXIT_STOPPED, CheckpointEvery, Kernel, MaxTime, Quiet

if TYPE_CHECKING:
    from ..reproduce.evidence import Evidence
    from ..reproduce.verdict import Verdict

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
    kernel: Kernel = None,
    quiet: Quiet = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="DIR", show_default="reproduction/SIZE",
            help="For the runs and the report.",
        ),
    ] = None,
) -> None:  # fmt: skip
    """Reproduce the paper, alone or under mpirun, and judge each of its claims.

    The same command again continues unfinished runs; if all are finished, it only rewrites the report.
    """
    directory, stop = output or Path("reproduction", size.value), Stop()
    try:
        with stop.catching_signals():  # already, since the imports can take a minute on a cluster
            from ..reproduce.runs import make_runs, version_begun
            from ..run import Options, start_job

            options = Options(
                max_time=max_time, checkpoint_every=checkpoint_every, kernel=kernel, quiet=quiet
            )
            with start_job(options, stop) as job:
                version = job.world.decide(lambda: version_begun(directory))
                plan = make_plan(size.value, seed, scale, version)
                stopped = make_runs(job, plan, directory)
    except (OSError, MemoryError, VerificationError) as error:
        display.note(f"dasp: {str(error) or 'out of memory'}")
        sys.exit(1)
    if stopped:
        if job.rank == 0:
            done = display.fraction_text(stopped.drives, stopped.parameters.drives)
            _show(
                f"Stopped by {stopped.stopped_by}: {stopped.path} holds {done}.\nNext: the same command again"
            )
        sys.exit(EXIT_STOPPED)
    if job.rank:
        return

    from ..reproduce import claims, evidence, report
    from .terminal import tell

    if not quiet:
        display.note("The runs are finished; analysing them and drawing the figures")
    found = evidence.gather(plan, directory)
    verdicts = claims.judge_paper(found), claims.judge_targets(found)
    page = report.write_report(found, *verdicts, directory)
    for warning in found.warnings:
        tell(f"warning: {warning}")
    _show(f"{_summary(found, *verdicts)}\n\nReport: {page}")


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
