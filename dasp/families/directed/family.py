"""Which engine runs which parameters."""

from dasp.core import kernels
from dasp.core.engine import Engine
from dasp.core.exceptions import InputError
from dasp.core.parameters import Parameters
from dasp.core.streams import STREAM_VERSION

from .engine.direct_engine import DirectEngine
from .engine.lattice_engine import LatticeEngine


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
