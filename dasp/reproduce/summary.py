"""A reproduction in short: as Markdown, and as JSON."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from ..analysis import Table, to_json
from ..run.display import duration_text
from . import paper, tables
from .evidence import Evidence
from .verdict import Judgement, Verdict

_PICTURES = {
    "table-1": "D from each fit, beside the paper's",
    "figure-4": "Scaled moments with their fits",
    "local-slopes": "The local D against the height",
    "transient": "Two moments against the warm-up of an empty lattice",
    "long-replicas": "The error from merged chunks, and the true one",
}


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.outcome for verdict in verdicts)
    return ", ".join(f"{counts[outcome]} {outcome.value}" for outcome in Judgement)


def as_markdown(evidence: Evidence, claims: Sequence[Verdict], targets: Sequence[Verdict]) -> str:
    """The tables, and the main figures, which it expects beside it."""
    seconds = duration_text(sum(evidence.core_seconds.values()))
    parts: list[tuple[Table, str | None]] = [
        (tables.table_one(evidence), "table-1"),
        (tables.joint_fits(evidence), "figure-4"),
        (tables.slopes(evidence), "local-slopes"),
        (tables.transient(evidence), "transient"),
        (tables.long_replicas(evidence), "long-replicas"),
        (tables.verdicts(f"The paper's claims: {tally(claims)}", claims), None),
        (tables.verdicts(f"Checks of our own results: {tally(targets)}", targets), None),
        (tables.costs(evidence), None),
    ]
    lines = [f"From `{evidence.plan.command}`, whose runs took {seconds} of core time."]
    for plain, picture in parts:
        table = tables.typeset(plain)
        rows = [table.header, ("---",) * len(table.header), *table.rows]
        lines += ["", f"### {table.title}", "", *(f"| {' | '.join(row)} |" for row in rows)]
        lines += ["", *table.notes] if table.notes else []
        lines += ["", f"![{_PICTURES[picture]}]({picture}.png)"] if picture else []
    warnings = [f"Warning: {text}" for text in evidence.warnings]
    return "\n\n".join(["\n".join(lines), *warnings]) + "\n"


def as_json(evidence: Evidence, claims: Sequence[Verdict], targets: Sequence[Verdict]) -> str:
    """`models` is as in `dasp analyse --json`, and `raw_models` with `--estimator raw`.

    Errors are one standard deviation; what is missing is null.
    """
    plan, scalings = evidence.plan, evidence.scaling.values()
    models = json.loads(to_json(scaling.model for scaling in scalings))["models"]
    for model, scaling in zip(models, scalings, strict=True):
        model["bias"] = [asdict(trial) for trial in scaling.model.joint.trials]
        model["local_slopes"] = [asdict(slope) for slope in scaling.ladder]
    long = evidence.long
    record = {
        "size": plan.name,
        "seed": plan.seed,
        "scale": plan.scale,
        "claims": [asdict(verdict) for verdict in claims],
        "targets": [asdict(verdict) for verdict in targets],
        "paper": [{"K": K, "fit": name, **asdict(entry)} for (K, name), entry in paper.TABLE.items()],
        "models": models,
        "raw_models": json.loads(to_json(scaling.raw for scaling in scalings))["models"],
        "transient": [asdict(stage) for stage in evidence.transient],
        "long_replicas": asdict(long) | {"factor": long.factor, "factor_error": long.factor_error},
        "holes": [asdict(holes) for holes in evidence.holes],
        "sectors": [asdict(sectors) for sectors in evidence.sectors],
        "runs": [
            {
                "file": name,
                **given.facts(),
                "core_seconds": evidence.core_seconds[name],
            }
            for name, given in plan.files.items()
        ],
    }
    return json.dumps(_finite(record), indent=1, allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
