"""A reproduction's tables, as plain text."""

from collections.abc import Sequence
from dataclasses import replace

from ..analysis import MAX_MISFIT, MISSING, Table, Trial, bracket, number
from ..analysis.output.report import symbols
from ..run.display import count_text, duration_text
from . import paper
from .evidence import Evidence, Scaling
from .verdict import Verdict

_ONE_SIGMA = "Brackets are one standard deviation."
MIXED_SIGMAS = "Brackets on D are three standard deviations, and the others are one."


def typeset(table: Table) -> Table:
    """For a page, which has τ and χ²."""
    return replace(table, header=tuple(map(symbols, table.header)))


def verdicts(title: str, found: Sequence[Verdict]) -> Table:
    rows = tuple((verdict.claim, verdict.outcome.value, verdict.evidence) for verdict in found)
    return Table(title, ("claim", "verdict", "evidence"), rows, (MIXED_SIGMAS,))


def table_one(evidence: Evidence) -> Table:
    rows = []
    for rule, scaling in evidence.scaling.items():
        for name, fit in scaling.fits.items():
            entry = paper.TABLE.get((rule.K, fit.name)) if len(rule) == rule.K else None
            rows.append(
                (
                    rule.label,
                    name,
                    bracket(entry.D, entry.D_margin) if entry else MISSING,
                    bracket(fit.D, fit.D_error, 3) + " ?" * (not (fit.reliable or fit.failure)),
                    f"{entry.tau:.4f}({round(1e4 * entry.tau_margin):02})" if entry else MISSING,
                    bracket(fit.tau, fit.tau_error, 3),
                    MISSING if fit.failure else f"{fit.heights[0]}-{fit.heights[-1]}",
                    f"{fit.chi_squared:.1f}/{fit.dof}"
                    if fit.name == "joint" and not fit.failure
                    else MISSING,
                )
            )
    notes = [
        "Brackets are three standard deviations, as in the paper.",
        "The plain and corrected fits follow the paper, on raw moments. The joint and best fits are on "
        "hedged moments, where the runs have them.",
        "The best fit averages over forms, and its error includes the systematic one. The joint fit is "
        "the one form that the exact moments show to be sound and most precise.",
        "The errors of our plain and corrected fits are nominal: the method takes heights to be independent, "
        "and ours share replicas.",
        *(
            f"No {name} fit for {rule.label}: {fit.failure}."
            for rule, scaling in evidence.scaling.items()
            for name, fit in scaling.fits.items()
            if fit.failure
        ),
    ]
    if not all(
        fit.reliable or fit.failure for scaling in evidence.scaling.values() for fit in scaling.fits.values()
    ):
        notes.append("? marks an unreliable error, which a greater --scale would mend.")
    header = ("rule", "fit", "D, paper", "D, ours", "tau, paper", "tau, ours", "L", "chi2/dof")
    return Table("Table I", header, tuple(rows), tuple(notes))


def joint_fits(evidence: Evidence) -> Table:
    rows = tuple(
        (
            rule.label,
            ",".join(map(str, (fit := scaling.model.joint).orders)),
            str(fit.heights[0]),
            str(len(fit.corrections)),
            bracket(fit.D, fit.D_error, 3),
            bracket(fit.D, fit.jackknife_error, 3),
            number((fit.D - paper.D) / fit.D_error, "+.1f"),
            number(fit.q, ".2g"),
            number(fit.bias, "+.1e"),
            number(fit.bias / fit.D_error, "+.3f"),
        )
        for rule, scaling in evidence.scaling.items()
    )
    notes = (
        "The orders are n, each with so many of the correction terms L^(−1/2), L^(−1), L^(−3/2) and so on.",
        "Brackets are three standard deviations; the error in the ratios is one.",
    )
    header = (
        "rule",
        "n",
        "least L",
        "terms",
        "D",
        "jackknife",
        "(D - 3/2) / error",
        "Q",
        "bias",
        "bias / error",
    )
    return Table("The joint fit", header, rows, notes)


def bias_study(scaling: Scaling) -> Table:
    def cell(trial: Trial | None) -> str:
        if trial is None:
            return MISSING
        text = f"{number(3000 * trial.error, '#.2g')} / {number(trial.ratio, '+.2f')}"
        return f"[{text}]" if trial.used else text + " †" * (trial.misfit >= MAX_MISFIT)

    trials = {(trial.min_height, trial.terms): trial for trial in scaling.model.joint.trials}
    heights, counts = (sorted(set(values)) for values in zip(*trials, strict=True))
    rows = tuple((str(least), *(cell(trials.get((least, terms))) for terms in counts)) for least in heights)
    header = ("least L", *(f"{terms} term{'s' * (terms != 1)}" for terms in counts))
    notes = (
        "Each cell is 3σ of D in thousandths / the bias in units of σ. The form used is in brackets.",
        "† marks a form that misses the exact moments by enough to disturb its χ².",
    )
    return Table(f"Every form on the exact moments, {scaling.rule.label}", header, rows, notes)


def slopes(evidence: Evidence) -> Table:
    deep = [scaling for scaling in evidence.scaling.values() if scaling.deep_slope]
    rows = tuple(
        (
            f"{step[0].low}-{step[0].high}",
            *(cell for slope in step for cell in (bracket(slope.D, slope.error), f"{slope.exact:.5f}")),
        )
        for step in zip(*(scaling.ladder for scaling in deep), strict=True)
    )
    header = ("L", *(cell for scaling in deep for cell in (scaling.rule.label, "exact")))
    return Table("Local D of the second moment", header, rows, (_ONE_SIGMA,))


def transient(evidence: Evidence) -> Table:
    rows = tuple(
        (s.init, count_text(s.warm_up), bracket(s.first, s.first_error), bracket(s.second, s.second_error))
        for s in evidence.transient
    )
    given = next(iter(evidence.plan.transient.values()))
    notes = (
        f"{given.rule.label}, L={given.height}, M={given.width}; {given.replicas} replicas, each measured "
        f"over the {count_text(given.chunk_size)} drives after its warm-up. {_ONE_SIGMA}",
    )
    return Table("The transient", ("start", "warm-up", "⟨s⟩ / exact", "⟨s²⟩ / exact"), rows, notes)


def long_replicas(evidence: Evidence) -> Table:
    long = evidence.long
    levels = (f"chunks merged by {size}" if size > 1 else "unmerged chunks" for size in long.block_chunks)
    rows = tuple(
        (name, bracket(100 * error, 100 * doubt), f"{long.true / error:.2f}")
        for name, error, doubt in (
            *zip(levels, long.by_level, long.by_level_doubt, strict=True),
            ("the best of merging", long.merged, long.merged_doubt),
            ("scatter between replicas", long.true, long.true_doubt),
        )
    )
    notes = (
        f"K=3, L={long.height}, M={long.width}; {long.replicas} replicas of {long.chunks} chunks of "
        f"{count_text(long.chunk_size)} drives. Merging finds a plateau in {long.plateaus} of {long.files} "
        f"trials; without one, its best is the largest error from four blocks or more. {_ONE_SIGMA}",
    )
    return Table("One long replica", ("error from", "error of ⟨s²⟩ in %", "true error / this"), rows, notes)


def holes(evidence: Evidence) -> Table:
    heights = sorted({found.height for found in evidence.holes})
    rows = tuple(
        (f"K={K}", *(bracket(100 * h.share, 100 * h.error) for h in evidence.holes if h.K == K))
        for K in sorted({found.K for found in evidence.holes})
    )
    notes = (
        "A hole is a site that stays put between two that topple in its row. Each cell is the mean of "
        f"{evidence.plan.size.clusters} avalanches with s ≥ σ L^(3/2). {_ONE_SIGMA}",
    )
    return Table("Holes, in % of a cluster", ("rule", *(f"L={height}" for height in heights)), rows, notes)


def costs(evidence: Evidence) -> Table:
    plan = evidence.plan
    groups = [(given.rule.label, {name: given}) for name, given in (*plan.main.items(), *plan.deep.items())]
    rows = []
    for label, files in [*groups, ("transient", plan.transient), ("long replicas", plan.long)]:
        first = next(iter(files.values()))
        rows.append(
            (
                label,
                str(first.height),
                str(first.width),
                str(sum(given.replicas for given in files.values())),
                count_text(sum(given.drives for given in files.values())),
                duration_text(sum(evidence.core_seconds[name] for name in files)),
            )
        )
    drives = sum(given.drives for given in plan.files.values())
    rows.append(("all", "", "", "", count_text(drives), duration_text(sum(evidence.core_seconds.values()))))
    notes = ("Core time is the time on the clock times the ranks.",)
    return Table("The runs", ("run", "L", "M", "replicas", "drives", "core time"), tuple(rows), notes)
