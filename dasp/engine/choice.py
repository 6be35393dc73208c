"""Which engine runs which parameters."""

from ..model.parameters import Parameters
from . import kernels
from .interface import Engine
from .lattice_engine import LatticeEngine
from .streams import STREAM_VERSION


def engine_for(
    parameters: Parameters,
    kernel: str | None = None,
    verify: bool = False,
    stream_version: int = STREAM_VERSION,
) -> Engine:
    return LatticeEngine(parameters, stream_version, kernels.choose(kernel), verify)
