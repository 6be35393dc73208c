"""Making a plan's run files, on any number of ranks."""

from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..run import Job, Outcome, display
from ..storage import runfile
from .plan import Plan

FOLDER = "runs"


def make_runs(job: Job, plan: Plan, directory: Path, quiet: bool = False) -> Outcome | None:
    """Start or continue each unfinished file. Returns the one in which the job had to stop, if it did."""
    names = list(plan.files)
    for name in job.world.decide(lambda: _unfinished(plan, directory)):
        if job.rank == 0 and not quiet:
            display.note(f"Run {names.index(name) + 1} of {len(names)}")
        outcome = job.run(plan.files[name], directory / FOLDER / name)
        if not outcome.finished:
            return outcome
    return None


def _unfinished(plan: Plan, directory: Path) -> list[str]:
    """Every file is checked before any is touched, so a wrong directory is left as it was."""
    try:
        (directory / FOLDER).mkdir(parents=True, exist_ok=True)
        found = sorted((directory / FOLDER).glob("*.h5"))
    except OSError as error:
        raise InputError(f"cannot write into {directory}: {error.strerror}") from None
    left = plan.files
    for path in found:
        if (wanted := left.get(path.name)) is None:
            continue
        run = runfile.load(path)
        if replace(run.parameters, replicas=wanted.replicas) != wanted:
            raise InputError(
                f"{path} belongs to a reproduction with another --size or --seed; "
                "repeat those, or name another directory with -o"
            )
        if run.parameters.replicas > wanted.replicas:
            raise InputError(
                f"{path} belongs to a reproduction with a greater --scale; "
                "repeat that, or name another directory with -o"
            )
        if run.drives == wanted.drives:
            del left[path.name]
    return list(left)
