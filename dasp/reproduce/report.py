"""The page that a reproduction leaves, with its summary and its JSON beside it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..analysis import bracket
from ..analysis.output import figures as common
from ..analysis.output.report import Headline, Picture, Section, write, write_page
from ..families.directed import figures as directed
from ..run.request import slug
from . import figures, paper, summary, tables
from .evidence import Evidence
from .plan import RULES, WEIGHTED, file_name
from .runs import FOLDER
from .verdict import Verdict

_BARS = "Bars are one standard deviation."


def write_report(
    evidence: Evidence, claims: Sequence[Verdict], targets: Sequence[Verdict], directory: Path
) -> Path:
    """Write results.json, summary.md, report.html and the figures. Returns the page's path."""
    write(directory / "results.json", summary.as_json(evidence, claims, targets).encode())
    write(directory / "summary.md", summary.as_markdown(evidence, claims, targets).encode())
    sections = [
        _results(evidence),
        _verdicts(claims, targets),
        _paper_figures(evidence),
        _joint_fit(evidence),
        _exact_checks(evidence),
        _memory(evidence),
        _runs(evidence),
    ]
    return write_page(
        "Directed Abelian sandpile: the paper reproduced", sections, directory, [_headline(evidence)]
    )


def _headline(evidence: Evidence) -> Headline:
    fits = {rule: evidence.scaling[rule].model.best for rule in RULES}
    values = [
        (f"D, {rule.label}", bracket(fit.D, fit.D_error, 3) + " ?" * (not fit.reliable), "")
        for rule, fit in fits.items()
    ]
    return Headline("The best fits", values, "Brackets are three standard deviations. The exact D is 3/2.")


def _results(evidence: Evidence) -> Section:
    return Section(
        "Exponents",
        text=[f"The paper is {paper.CITATION}. This page is from: {evidence.plan.command}"],
        warnings=evidence.warnings,
        tables=[tables.typeset(tables.table_one(evidence))],
        pictures=[
            Picture(
                "table-1",
                "Table I",
                "The plain fit drifts from 3/2 as K grows, and the fits with corrections to scaling remove "
                "that drift. Bars are three standard deviations.",
                partial(figures.table_one, evidence),
            )
        ],
    )


def _verdicts(claims: Sequence[Verdict], targets: Sequence[Verdict]) -> Section:
    return Section(
        "Verdicts",
        text=[
            "Each verdict is computed from this run. A claim is refuted when the data differ from it by more "
            "than chance allows: three standard deviations, or more for the worst of many values. It is "
            "undecided when the run is too small to tell."
        ],
        tables=[
            tables.verdicts(f"The paper's claims: {summary.tally(claims)}", claims),
            tables.verdicts(f"Checks of our own results: {summary.tally(targets)}", targets),
        ],
    )


def _paper_figures(evidence: Evidence) -> Section:
    return Section(
        "The paper's figures",
        tables=[tables.holes(evidence)],
        pictures=[
            Picture(
                "figure-1",
                "Fig. 1",
                "Random avalanches of about 200, 400 and 800 topplings at L=64, M=160, on the heights that "
                "they leave. Those of K=2 are compact, and those of K=3 have holes and branches.",
                partial(directed.avalanches, seed=evidence.plan.seed),
            ),
            Picture(
                "figure-2",
                "Fig. 2",
                "Where a toppling sends its grains, and the sites that it can reach.",
                directed.light_cone,
            ),
            Picture(
                "figure-3",
                "Fig. 3",
                "The exact mean squared flux with a least-squares power law. The inset shows how slowly its "
                "effective exponent nears 1/2.",
                directed.flux_exponent,
            ),
            Picture(
                "figure-4",
                "Fig. 4",
                "Moments over L^((3n−1)/2), which level off if D = 3/2. The amplitudes are predictions with "
                f"no free parameter. {_BARS}",
                partial(common.scaled_moments, [evidence.scaling[rule].model for rule in RULES]),
            ),
        ],
    )


def _joint_fit(evidence: Evidence) -> Section:
    return Section(
        "The joint fit and its bias",
        text=[
            "The joint fit takes one D through the moments at every height, weighted by their covariance "
            "between replicas. Low heights are precise but need more correction terms. It takes the orders "
            "that are known exactly, so the same fit on the exact values shows the bias of each choice. The "
            "form used is the most precise one that describes the exact values and whose bias is under a "
            "third of its error; the measured means have no part in the choice."
        ],
        tables=[
            tables.joint_fits(evidence),
            *(tables.bias_study(evidence.scaling[rule]) for rule in RULES),
            tables.slopes(evidence),
        ],
        pictures=[
            Picture(
                "bias",
                "Bias and error of each form",
                "The joint fit of the exact moments, with this run's covariance. The terms are L^(−1/2), "
                "L^(−1), L^(−3/2) and so on. A ratio below 0.0001 is drawn at that value.",
                partial(figures.bias_study, evidence),
            ),
            Picture(
                "local-slopes",
                "Local slopes",
                f"Δ ln⟨s²⟩ / Δ ln L − 1 over factors of four in L, with no fit. {_BARS}",
                partial(figures.deep_slopes, evidence),
            ),
        ],
    )


def _exact_checks(evidence: Evidence) -> Section:
    models = [scaling.model for scaling in evidence.scaling.values()]
    return Section(
        "Exact checks, and the rule 1,2,1",
        pictures=[
            Picture(
                "flux-squared",
                "Mean squared flux",
                f"Measured and exact. {_BARS} The rows share their avalanches, so points stray together.",
                partial(directed.flux_squared, [scaling.model for scaling in evidence.scaling.values()]),
            ),
            Picture(
                "deviations",
                "Deviations from exact moments",
                "Over many runs, two points in three lie in the darker band. Within one run the heights and "
                "orders share their avalanches, so points stray together. An open symbol has an "
                "unreliable error.",
                partial(common.deviations, *models),
            ),
            Picture(
                slug(WEIGHTED),
                "The rule 1,2,1",
                f"Scaled moments, as in Fig. 4. {_BARS}",
                partial(common.scaled_moments, [evidence.scaling[WEIGHTED].model]),
            ),
        ],
    )


def _memory(evidence: Evidence) -> Section:
    return Section(
        "What a lattice remembers",
        text=[
            "An empty lattice takes very long to become typical. A random one is typical at once, but it too "
            "remembers its start, so the chunks of one replica stray together and merging cannot see all "
            "of it."
        ],
        tables=[tables.transient(evidence), tables.long_replicas(evidence)],
        pictures=[
            Picture(
                "transient",
                "The transient",
                f"K={paper.TRANSIENT_K}, L={paper.TRANSIENT_HEIGHT}, M={paper.TRANSIENT_WIDTH}. The right "
                f"panel enlarges the left. {_BARS}",
                partial(figures.transient, evidence),
            ),
            Picture(
                "long-replicas",
                "Merged chunks against the true error",
                "Bars and the band are the errors of these errors.",
                partial(figures.long_replicas, evidence),
            ),
        ],
    )


def _runs(evidence: Evidence) -> Section:
    path = f"{FOLDER}/{file_name(RULES[1], paper.HEIGHT)}"
    return Section(
        "Runs",
        text=[
            f"The run files are in {FOLDER}/ beside this page.",
            f"The fits of K=3 are those of: dasp analyse {path}",
        ],
        tables=[tables.costs(evidence)],
    )
