"""Estimates, fits and pictures from runs, records and tables. Nothing here needs MPI.

Every error is one standard deviation, and a number that cannot be had is NaN.
"""

from dasp import moved

from .fitting.bias import MAX_BIAS, MAX_MISFIT
from .fitting.choice import POOR_Q
from .fitting.joint import JointData, joint_fit
from .fitting.slope import Slope
from .model import Model
from .notation import MISSING, bracket, number
from .options import Options
from .output.export import to_json
from .output.tables import Table, heading
from .pipeline import analyse, joint_data, local_slope, merge_run
from .results import BestFit, Duration, Estimates, Fit, Forecast, Ratios, Trial

__all__ = [
    "MAX_BIAS",
    "MAX_MISFIT",
    "MISSING",
    "POOR_Q",
    "BestFit",
    "Duration",
    "Estimates",
    "Fit",
    "Forecast",
    "JointData",
    "Model",
    "Options",
    "Ratios",
    "Slope",
    "Table",
    "Trial",
    "analyse",
    "bracket",
    "heading",
    "joint_data",
    "joint_fit",
    "local_slope",
    "merge_run",
    "number",
    "to_json",
]


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)
