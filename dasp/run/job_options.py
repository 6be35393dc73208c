"""The settings of a job, as against the parameters of its runs."""

from dataclasses import dataclass

from .stopping import PATIENCE


@dataclass(frozen=True)
class JobOptions:
    """How a job works. None of it changes the numbers. Times are in seconds."""

    max_time: float | None = None
    checkpoint_every: float = 300.0
    io: str = "auto"
    kernel: str | None = None
    verify: bool = False
    quiet: bool = False
    patience: float = PATIENCE  # with a rank that gives no sign of life
