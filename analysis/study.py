"""What a family adds to the analysis. `Family.study` returns one of these; the defaults add nothing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from dasp.core.family import family_of
from dasp.core.records import Origin
from dasp.storage.runfile import Run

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

    def of_run(self, run: Run) -> Ensemble:
        """Runs of one rule are one model, whatever their warm-ups: each is checked for a transient."""
        p = run.parameters
        name = str(run.path) if run.path else f"the run with L={p.height}, seed {p.seed}"
        unfinished = (
            f"{name} is unfinished: these are the results of {run.drives:,} of its {p.drives:,} drives"
        )
        return Ensemble(
            name=name,
            rule=p.rule,
            label=p.rule.label,
            experiment=p.rule,
            observables=p.family.observables(p),
            heights=p.heights,
            sums=run.sums,
            seed=p.seed,
            stream=(p.seed, p.engine),
            parameters=p,
            chunks_per_bin=run.chunks_per_bin,
            warnings=() if run.finished else (unfinished + CUT_OFF,),
        )

    def of_records(self, name: str, origin: Origin, pieces: Iterable[Any]) -> Ensemble:
        """For a family that has records. Each piece has their columns."""
        raise NotImplementedError

    def order(self, ensemble: Ensemble) -> tuple[Any, ...]:
        """By which its models are sorted."""
        return (ensemble.label,)

    def more_replicas(self, ensembles: Sequence[Ensemble], height: int) -> str:
        """A sentence for runs that have too few at this height."""
        return "More --replicas would mend it, and extend the same file"

    def complete(self, model: Any, pool: Any, options: Options) -> Any:
        """The `Model`, with what the family's other sums show in its `extras`, which go into the JSON."""
        return model

    def results(self, model: ModelData) -> list[tuple[str, str, float]]:
        """Further exponents to quote: each one's name, its value as text, and the exact one."""
        return []

    def tables(self, model: ModelData) -> list[Table]:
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


def study_of(rule: Any) -> Study:
    """Other codes' data have no rule."""
    return (rule is not None and family_of(rule).study()) or Study()


def summed(name: str, origin: Origin, pieces: Iterable[Any]) -> Ensemble:
    return study_of(origin.rule).of_records(name, origin, pieces)
