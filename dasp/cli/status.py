"""`dasp status`: where a run stands."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..run import display

if TYPE_CHECKING:
    from ..storage.runfile import Run

EXAMPLES = """\
dasp status k3.h5
dasp status k*.h5 --json
"""


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Run files.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a run's parameters, progress, rate and time left, as of its last checkpoint."""
    from ..run.claim import running_jobs
    from ..storage.runfile import load

    runs = [load(path) for path in files]
    facts = list(map(_facts, files, runs, running_jobs(files)))
    if as_json:
        print(json.dumps({"runs": facts}, indent=2))
    else:
        print("\n\n".join(map(_text, runs, facts)))


def _facts(path: Path, run: "Run", holder: object) -> dict[str, Any]:
    from ..run.provenance import jobs

    # The latest job that has saved anything sets the pace.
    pacer = next((job for job in reversed(jobs(run)) if job["drives"] and job["seconds"]), None)
    rate = pacer["drives"] / pacer["seconds"] if pacer else None
    left = run.parameters.drives - run.drives
    return {
        "path": str(path),
        "state": "finished" if run.finished else "running" if holder else "stopped",
        "running_as": str(holder) if holder else None,
        "parameters": run.parameters.facts(),
        "hedged": run.replica_hedged is not None,
        "drives": run.drives,
        "total_drives": run.parameters.drives,
        "drives_per_second": rate,
        "ranks": pacer["ranks"] if pacer else None,
        "seconds_left": 0.0 if not left else left / rate if rate else None,
        "provenance": dict(run.provenance),
    }


def _text(run: "Run", facts: dict[str, Any]) -> str:
    state, provenance, name = facts["state"], facts["provenance"], display.path_argument(facts["path"])
    rows = {
        "file": display.unbroken(facts["path"]),
        "parameters": display.parameters_text(run.parameters),
        "moments": "hedged and raw" if facts["hedged"] else "raw",
        "state": f"running as {facts['running_as']}" if state == "running" else state,
        "progress": display.fraction_text(run.drives, run.parameters.drives),
        "rate": "not known yet",
        "time left": "none" if run.finished else "not known yet",
    }
    if rate := facts["drives_per_second"]:
        rows["rate"] = f"{display.count_text(rate)} drives/s on {display.plural(facts['ranks'], 'rank')}"
    if facts["seconds_left"]:
        rows["time left"] = f"{display.duration_text(facts['seconds_left'])} at that rate"
    if jobs := provenance.get("jobs"):
        rows["time used"] = (
            f"{display.duration_text(provenance['seconds'])} in {display.plural(len(jobs), 'job')}, "
            f"{display.duration_text(provenance['core_seconds'])} of core time"
        )
        rows["saved"] = provenance["updated"]
    rows["next"] = display.unbroken(
        display.next_run(run.parameters, facts["path"]) if state == "stopped" else f"dasp analyse {name}"
    )
    return display.aligned(rows)
