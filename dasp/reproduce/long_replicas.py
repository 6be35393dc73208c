"""The error that merged chunks give one long replica, beside the true scatter of many such replicas.

A run file keeps its chunks summed over its replicas. The R replicas are independent and alike, so merging
that sum gives the error of one replica over √R, and each file is one trial of the paper's method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis import merge_run
from ..storage.runfile import Run


@dataclass(frozen=True)
class LongReplicas:
    """Relative errors of the ⟨s²⟩ of one replica. Each `_doubt` is the error of that error."""

    height: int
    width: int
    chunks: int
    chunk_size: int
    replicas: int
    files: int
    plateaus: int  # the files in which merging finds a plateau
    block_chunks: tuple[int, ...]  # by level of merging
    by_level: tuple[float, ...]
    by_level_doubt: tuple[float, ...]
    merged: float  # on the plateau; without one, the largest error that rests on a few blocks
    merged_doubt: float
    true: float  # the scatter between the replicas
    true_doubt: float

    @property
    def factor(self) -> float:
        """How far the merged error falls short."""
        return self.true / self.merged

    @property
    def factor_error(self) -> float:
        return self.factor * float(np.hypot(self.true_doubt / self.true, self.merged_doubt / self.merged))


def measure_long_replicas(runs: Sequence[Run]) -> LongReplicas:
    given = runs[0].parameters
    mergings = [merging for run in runs if (merging := merge_run(run))]
    means = np.concatenate([run.replica_moments[:, -1, 1] / run.replica_drives for run in runs])
    scale = np.sqrt(given.replicas) / means.mean()
    by_level, by_level_doubt = _typical(scale * np.array([merging.error[:, -1, 1] for merging in mergings]))
    merged, merged_doubt = _typical(scale * np.array([merging.best_error[-1, 1] for merging in mergings]))
    true = means.std(ddof=1) / means.mean()
    return LongReplicas(
        height=given.height,
        width=given.width,
        chunks=given.chunks,
        chunk_size=given.chunk_size,
        replicas=len(means),
        files=len(runs),
        plateaus=sum(int(merging.plateau[-1, 1] >= 0) for merging in mergings),
        block_chunks=tuple(map(int, mergings[0].chunks)),
        by_level=tuple(by_level.tolist()),
        by_level_doubt=tuple(by_level_doubt.tolist()),
        merged=float(merged),
        merged_doubt=float(merged_doubt),
        true=float(true),
        true_doubt=float(true / np.sqrt(2 * (len(means) - 1))),
    )


def _typical(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The root mean square over the files, and its error."""
    typical = np.sqrt((errors**2).mean(axis=0))
    return typical, (errors**2).std(axis=0, ddof=1) / np.sqrt(len(errors)) / (2 * typical)
