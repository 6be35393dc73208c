"""What the directed family adds to the analysis."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from dasp.analysis.ensemble import Ensemble
from dasp.analysis.errors.pooling import Pool
from dasp.analysis.model import Model
from dasp.analysis.notation import Table
from dasp.analysis.options import Options
from dasp.analysis.output.export import estimate
from dasp.analysis.results import ModelData
from dasp.analysis.study import CUT_OFF, Picture, Study
from dasp.core.observable import SIZE, Observable
from dasp.core.parameters import Parameters
from dasp.core.records import Origin
from dasp.storage.runfile import Run

from . import rows
from .defaults import default_width, safe_width
from .duration import fit_duration
from .record_sums import record_sums
from .rule import Rule

_DURATION = Observable.named("duration", moments=False)
# By dimension, as measured: the time of a drive goes as a low power of L, then as a higher one, from this L.
_COST_LAWS = {2: (0.3, 0.5, 30_000), 3: (0.4, 1.0, 8000), 4: (0.75, 1.0, 4000)}
_BARS = "Bars are one standard deviation."
_TRANSIENT = (
    "runs from an empty lattice are not stationary: the higher moments drift for 1e10 drives and more, and "
    "no error bar covers that. They are never pooled with other runs; --init random would mend it"
)


class DirectedStudy(Study):
    def of_run(self, run: Run) -> Ensemble:
        """A run from an empty lattice measures a transient, which its warm-up defines."""
        one, p = super().of_run(run), run.parameters
        empty = p.init != "random"
        start = " from an empty lattice" + f", warm-up {p.warm_up:,}" * bool(p.warm_up)
        # A lattice's chunks all take about the same time.
        unfinished = (text.removesuffix(CUT_OFF * (p.engine == "lattice")) for text in one.warnings)
        return replace(
            one,
            label=one.label + start * empty,
            experiment=(p.rule, p.warm_up if empty else -1),
            kind=(p.width, p.independent, "replica_wander" in one.sums),  # the last is the hedge's order
            by_duration=rows.by_duration(one.sums, p.height),
            nested=True,
            stationary=not empty,
            wrapped=run.wrapped,
            wrapping=(f"wrapped round the cylinder of width {p.width}", "a run with a larger --width"),
            warnings=(*unfinished, *[_TRANSIENT] * empty),
            faults=tuple(rows.wander_faults(one)),
        )

    def of_records(
        self, name: str, origin: Origin, pieces: Iterable[Any], fractional: Sequence[float]
    ) -> Ensemble:
        rule = origin.rule
        note = (
            f"each record of {rule.label} begins with a toppling, which one drive in {rule.K} does; moments "
            f"are per drive, and so 1/{rule.K} of the means over the records"
        )
        return Ensemble(
            name=name,
            rule=rule,
            label=f"{rule.label} records",
            experiment=rule,
            observables=(SIZE, _DURATION),
            heights=(origin.height,),
            sums=(sums := record_sums(origin, pieces, fractional)),
            by_duration=rows.by_duration(sums, origin.height),
            seed=origin.seed,
            stream=(origin.seed, origin.height),  # the shorter of two such files is the start of the longer
            avalanches=origin.count,
            more="a larger --count",
            notes=(note,),
        )

    def order(self, ensemble: Ensemble) -> tuple[Any, ...]:
        rule, p = ensemble.rule, ensemble.parameters
        if p is None:
            return (rule.label,)
        start = -1 if ensemble.stationary else p.warm_up
        return rule.threshold or 0, rule.dimension, rule.K, rule.weights, rule.points, start

    def geometry(self, rule: Rule) -> Hashable:
        return rule.family, rule.dimension

    def more_replicas(self, ensembles: Sequence[Ensemble], height: int) -> str:
        """The same work in short replicas, each of about a default chunk at most."""
        p = ensembles[0].parameters
        assert p
        size = min(p.chunk_size, Parameters(p.rule, height).chunk_size)
        replicas = max(256, sum(one.drives for one in ensembles) // size)
        return (
            f"Many short replicas would mend it: `dasp run {p.rule.flags} -L {height} "
            f"--replicas {replicas} --chunks 1 --chunk-size {size} -o NEW.h5`"
        )

    def taller(self, p: Parameters, heights: list[int], mu_1: float) -> tuple[Parameters, float, str]:
        """A cylinder is made wide enough for it."""
        top = heights[-1]
        usual = p.width == default_width(p.rule, p.height)
        width = p.width and (default_width(p.rule, top) if usual else max(p.width, safe_width(p.rule, top)))
        low, high, turn = _COST_LAWS[min(p.rule.dimension, 4)]
        cost = (top / p.height) ** low * ((turn + top) / (turn + p.height)) ** (high - low)
        return replace(p, height=top, width=width), cost, ""

    def complete(self, model: Model, pool: Pool, options: Options) -> Model:
        depths, samples = rows.pooled_rows(pool)
        if not len(depths):
            return model
        duration, linked = fit_duration(depths, samples, model.theory, options)
        if not model.stationary or (model.hedge_check and not model.hedge_check.passed):
            duration = replace(duration, doubt="the warnings say why")
        flux = rows.flux_estimates(model.theory, depths, samples)
        tail = rows.as_observable(model, pool, duration, linked, _DURATION)
        return replace(model, flux=flux, duration=duration, others=(*model.others, tail))

    def tables(self, model: ModelData, sigmas: float) -> list[Table]:
        return [rows.duration_table(model, sigmas)]

    def facts(self, model: ModelData) -> dict[str, Any]:
        duration, flux = model.duration, model.flux
        columns = {"survival": flux.survival, "flux": flux.mean, "flux_squared": flux.squared} if flux else {}
        return {
            "duration": duration and asdict(duration) | {"reliable": duration.reliable},
            "flux": [
                {"depth": depth, **{name: estimate(values, t) for name, values in columns.items()}}
                for t, depth in enumerate(flux.depths if flux else ())
            ],
        }

    def pictures(self, models: Sequence[ModelData]) -> list[Picture]:
        from . import figures

        return [
            Picture(
                "survival",
                "Survival",
                "The probability that an avalanche reaches row t, given that the driven site topples. "
                f"It is known exactly for K=2. {_BARS}",
                partial(figures.survival, models),
            ),
            Picture(
                "flux-squared",
                "Mean squared flux",
                "The flux Φ(t) is the number of topplings in row t, given that the driven site topples. "
                f"{_BARS} The rows share their avalanches, so neighbouring points stray together.",
                partial(figures.flux_squared, models),
            ),
        ]

    def look(self, rule: Rule) -> int | None:
        """K = 2, 3 and 4 get the paper's."""
        return rule.K - 2 if rule.K <= 4 and rule == Rule.of(rule.K) else None
