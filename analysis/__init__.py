"""Estimates, fits and pictures from run files. Nothing here needs MPI."""

from .export import to_json
from .joint import JointData, joint_fit
from .model import Fit, Model
from .notation import bracket
from .options import Options
from .pipeline import analyse, joint_data

__all__ = ["Fit", "JointData", "Model", "Options", "analyse", "bracket", "joint_data", "joint_fit", "to_json"]
