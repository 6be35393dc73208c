"""A run's engine, as a job would make it."""

from dasp.core import kernels
from dasp.core.streams import STREAM_VERSION


def engine_for(parameters, kernel=None, verify=False, stream_version=STREAM_VERSION):
    return parameters.family.engine(parameters, stream_version, kernels.choose(kernel), verify)
