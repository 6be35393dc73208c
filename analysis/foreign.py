"""Models from the data of other codes."""

from .assembly import assemble
from .errors.estimates import table_estimates
from .model import Model
from .options import Options
from .reading.inputs import Foreign


def analyse_foreign(table: Foreign, options: Options) -> Model:
    return assemble(
        table_estimates(table),
        None,
        options,
        label=table.name or "moments",
        rule=None,
        sources=(table.name,) if table.name else (),
        replicas=None,
        drives=None,
        stationary=True,
    )
