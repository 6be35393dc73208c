"""Estimates, fits and pictures from run files. Nothing here needs MPI."""

from dasp import moved

from .fitting.joint import JointData, joint_fit
from .model import Fit, Model
from .options import Options
from .output.export import to_json
from .output.notation import bracket
from .pipeline import analyse, joint_data

__all__ = ["Fit", "JointData", "Model", "Options", "analyse", "bracket", "joint_data", "joint_fit", "to_json"]


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)
