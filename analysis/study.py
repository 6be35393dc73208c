"""What a family adds to the analysis. `Family.study` returns one of these; the defaults add nothing."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dasp.core.exceptions import InputError
from dasp.core.family import family_of
from dasp.core.observable import BY_DURATION
from dasp.core.parameters import Parameters
from dasp.core.records import Origin
from dasp.core.streams import STREAM_VERSION
from dasp.storage.runfile import Run, stream_versions

from .ensemble import Ensemble
from .notation import Table
from .options import Options
from .results import ModelData

CUT_OFF = ". Chunks with huge avalanches finish last, so its moments may be a little low"


@dataclass(frozen=True)
class Picture:
    """A figure to be drawn, and saved as `name`.pdf and .png. If `draw` raises NoData, the page says why."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Any]  # gives a matplotlib Figure


class Study:
    """A `pool` is the `errors.pooling.Pool` of a model's ensembles."""

    record_columns: tuple[str, ...] = ("size", "duration")  # those that `of_records` needs

    def of_run(self, run: Run) -> Ensemble:
        """Runs of one rule are one model, whatever their warm-ups: each is checked for a transient."""
        p = run.parameters
        name = str(run.path) if run.path else f"the run with L={p.height}, seed {p.seed}"
        unfinished = (
            f"{name} is unfinished: these are the results of {run.drives:,} of its {p.drives:,} drives, "
            "and its `dasp run` command goes on with it"
        )
        return Ensemble(
            name=name,
            rule=p.rule,
            label=p.rule.label,
            experiment=p.rule,
            observables=p.family.observables(p),
            heights=p.heights,
            sums=run.sums,
            by_duration=run.sums.get(f"replica_{BY_DURATION}"),
            seed=p.seed,
            stream=(p.seed, p.engine),
            parameters=p,
            path=run.path,
            cpu_seconds=_cpu_seconds(run),
            outdated=max(stream_versions(run), default=STREAM_VERSION) < STREAM_VERSION,
            chunks_per_bin=run.chunks_per_bin,
            warnings=() if run.finished else (unfinished + CUT_OFF,),
        )

    def of_records(
        self, name: str, origin: Origin, pieces: Iterable[Any], fractional: Sequence[float]
    ) -> Ensemble:
        """For a family that has records. Each piece has their columns. The moments have these further
        orders."""
        raise NotImplementedError

    def order(self, ensemble: Ensemble) -> tuple[Any, ...]:
        """By which its models are sorted."""
        return (ensemble.label,)

    def geometry(self, rule: Any) -> Hashable:
        """Rules that have the same one have the same boundaries and drive, and so can share τ and ratios."""
        return rule

    def more_replicas(self, ensembles: Sequence[Ensemble], height: int) -> str:
        """A sentence for runs that have too few at this height."""
        return "More --replicas would mend it, and extend the same file"

    def taller(self, p: Parameters, heights: list[int], mu_1: float) -> tuple[Parameters, float, str]:
        """For a forecast: a run like `p` with these heights and as many drives a replica; the cost of its
        replicas over that of `p`'s; and a clause with what that assumes."""
        if p.chunk_sizes:
            raise InputError("a taller run would share its drives otherwise, so its noise is not known")
        warm_up = math.ceil(p.warm_up * (heights[-1] / p.height) ** 2)
        new = replace(p, height=heights[-1], lower_heights=tuple(heights[:-1]), warm_up=warm_up)
        work = [
            (one.warm_up + one.chunks * one.chunk_size) * sum(L ** max(mu_1, 0) for L in one.heights)
            for one in (new, p)
        ]
        assumed = ", if the time of a drive goes as its mean size" + " and the warm-up as L^2" * bool(warm_up)
        return new, work[0] / work[1], assumed

    def complete(self, model: Any, pool: Any, options: Options) -> Any:
        """The `Model`, with what the family's other sums show in its `extras`, which go into the JSON."""
        return model

    def tables(self, model: ModelData, sigmas: float) -> list[Table]:
        return []

    def facts(self, model: ModelData) -> dict[str, Any]:
        """Further keys of the model's JSON."""
        return dict(model.extras or {})

    def pictures(self, models: Sequence[ModelData]) -> list[Picture]:
        """Of all the family's models in a report."""
        return []

    def look(self, rule: Any) -> int | None:
        """The colour and marker that this rule always has, if it has any."""
        return None


def _cpu_seconds(run: Run) -> float:
    """Older files have only the wall time of their ranks. A file may say anything here."""
    seconds = run.provenance.get("cpu_seconds", run.provenance.get("core_seconds"))
    return seconds if isinstance(seconds, int | float) and math.isfinite(seconds) else 0.0


def study_of(rule: Any) -> Study:
    """Other codes' data have no rule."""
    return (rule is not None and family_of(rule).study()) or Study()


def summed(name: str, origin: Origin, pieces: Iterable[Any], fractional: Sequence[float] = ()) -> Ensemble:
    return replace(
        study_of(origin.rule).of_records(name, origin, pieces, fractional), fractional=tuple(fractional)
    )
