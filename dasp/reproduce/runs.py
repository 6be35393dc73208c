"""Making a plan's run files, on any number of ranks."""

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..run import Job, Outcome, display
from ..storage import runfile
from . import paper
from .plan import RULES, Plan, file_name

FOLDER = "runs"


def began_raw(directory: Path) -> bool:
    """Whether a main run is there already, and of format 1."""
    paths = (directory / FOLDER / file_name(rule, paper.HEIGHT) for rule in RULES)
    return any(os.path.exists(path) and runfile.load(path).replica_hedged is None for path in paths)  # noqa: PTH110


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
