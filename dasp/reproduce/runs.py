"""Making a plan's run files, on any number of ranks."""

import os
from dataclasses import replace
from pathlib import Path

from ..core.exceptions import InputError
from ..core.streams import STREAM_VERSION
from ..run import Job, Outcome, display
from ..run.agreement import require_same
from ..storage import runfile
from . import paper
from .plan import RULES, WEIGHTED, Plan, file_name

FOLDER = "runs"


def version_begun(directory: Path) -> int:
    """The oldest stream version of the main runs that are there already."""
    paths = (directory / FOLDER / file_name(rule, paper.HEIGHT) for rule in (*RULES, WEIGHTED))
    runs = (runfile.load(path) for path in paths if os.path.exists(path))  # noqa: PTH110
    return min(
        (max(runfile.stream_versions(run), default=STREAM_VERSION) for run in runs), default=STREAM_VERSION
    )


def make_runs(job: Job, plan: Plan, directory: Path) -> Outcome | None:
    """Start or continue each unfinished file. Returns the one in which the job had to stop, if it did."""
    runs = {directory / FOLDER / name: parameters for name, parameters in plan.files.items()}
    asked = {f"the plan's {name}": display.parameters_text(wanted) for name, wanted in plan.files.items()}
    require_same(job.world, asked, directory)
    saved = job.world.decide(lambda: _saved_drives(plan, directory))
    with job.series({path: (parameters, saved[path.name]) for path, parameters in runs.items()}):
        for path, parameters in runs.items():
            if saved[path.name] < parameters.drives and not (outcome := job.run(parameters, path)).finished:
                return outcome
    return None


def _saved_drives(plan: Plan, directory: Path) -> dict[str, int]:
    """Every file is checked before any is touched, so a wrong directory is left as it was."""
    try:
        (directory / FOLDER).mkdir(parents=True, exist_ok=True)
        found = sorted((directory / FOLDER).glob("*.h5"))
    except OSError as error:
        raise InputError(f"cannot write into {directory}: {error.strerror}") from None
    planned = plan.files
    saved = dict.fromkeys(planned, 0)
    for path in found:
        if (wanted := planned.get(path.name)) is None:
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
        saved[path.name] = run.drives
    return saved
