"""What every rank of `dasp run` does, once the options have been read."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..run import display
from ..run.job import JobOptions, Outcome, start_job
from ..run.request import Request
from ..run.stopping import EXIT_STOPPED, Stop
from .choosing import Given, chosen_rule

EXIT_NO_PROGRESS = 76


def run(
    given: Given,
    asked: tuple[Any, ...],
    options: JobOptions,
    output: Path | None,
    need_progress: bool,
    stop: Stop,
    _: ExitStack,
) -> int:
    """`asked` has the fields of the `Request` after its rule."""
    with start_job(options, stop) as job:
        outcome = job.run(Request(job.world.agree(lambda: chosen_rule(given, "run")), *asked), output)
        if job.rank == 0:
            print(display.fill(summary(outcome), display.width()), flush=True)
    if outcome.finished:
        return 0
    return EXIT_NO_PROGRESS if need_progress and not outcome.new_drives else EXIT_STOPPED


def summary(outcome: Outcome) -> str:
    """What was done, and the next command."""
    name, parameters = display.path_argument(outcome.path), outcome.parameters
    path, held = display.unbroken(outcome.path), f"{display.count_text(outcome.drives)} drives"
    analyse = display.unbroken(f"Next: dasp analyse {name}")
    if outcome.finished and not outcome.new_drives:
        return (
            f"{path} is already finished, with {held}; more than --replicas {parameters.replicas} "
            f"extends it.\n{analyse}"
        )
    rate = outcome.new_drives / outcome.seconds
    pace = f"{display.duration_text(outcome.seconds)} ({display.count_text(rate)} drives/s)"
    if outcome.finished:
        return f"Finished in {pace}: {path} holds {held}, seed {parameters.seed}.\n{analyse}"
    held = display.fraction_text(outcome.drives, parameters.drives)
    again = display.unbroken(f"or {display.next_run(parameters, outcome.path)}")
    idle = (
        "\nNo chunk was completed in that time. Raise --max-time or the job's limit, "
        "or start a new file with a smaller --chunk-size and more --chunks."
    )
    return (
        f"Stopped by {outcome.stopped_by} after {pace}: {path} holds {held}, "
        f"seed {parameters.seed}.{'' if outcome.new_drives else idle}\n"
        f"Next: the same command again, {again}"
    )
