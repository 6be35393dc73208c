"""Estimates, fits and pictures from runs, records and tables. Nothing here needs MPI.

Every error is one standard deviation, and a number that cannot be had is NaN.
"""

from dasp import moved

from .collapse import Collapse
from .comparison import Comparison, compare
from .fitting.bias import MAX_BIAS, MAX_MISFIT
from .fitting.choice import POOR_Q
from .fitting.joint import JointData, joint_fit
from .fitting.slope import Slope
from .measured import Estimates, Ratios
from .model import Model, plot_comparison
from .notation import MISSING, bracket, number
from .options import Options
from .output.export import to_json
from .output.latex import to_latex
from .output.tables import Table, heading
from .pipeline import analyse, joint_data, local_slope, merge_run
from .results import BestFit, Duration, Fit, Forecast, Relation, Trial

__all__ = [
    "MAX_BIAS",
    "MAX_MISFIT",
    "MISSING",
    "POOR_Q",
    "BestFit",
    "Collapse",
    "Comparison",
    "Duration",
    "Estimates",
    "Fit",
    "Forecast",
    "JointData",
    "Model",
    "Options",
    "Ratios",
    "Relation",
    "Slope",
    "Table",
    "Trial",
    "analyse",
    "bracket",
    "compare",
    "heading",
    "joint_data",
    "joint_fit",
    "local_slope",
    "merge_run",
    "number",
    "plot_comparison",
    "to_json",
    "to_latex",
]


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)
