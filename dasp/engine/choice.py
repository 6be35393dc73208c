"""Which engine runs which parameters."""

from ..errors import InputError
from ..model.parameters import Parameters
from . import kernels
from .direct_engine import DirectEngine
from .interface import Engine
from .lattice_engine import LatticeEngine
from .streams import STREAM_VERSION


def engine_for(
    parameters: Parameters,
    kernel: str | None = None,
    verify: bool = False,
    stream_version: int = STREAM_VERSION,
) -> Engine:
    if parameters.engine == "direct":
        if verify:
            raise InputError("--verify checks a lattice, and the direct engine has none; leave it out")
        return DirectEngine(parameters, stream_version, kernels.choose(kernel))
    return LatticeEngine(parameters, stream_version, kernels.choose(kernel), verify)
