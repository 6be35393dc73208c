"""From the files that a user names to runs and tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from dasp.storage import hdf5
from dasp.storage.results import Run
from dasp.storage.runfile import load

from .moment_csv import MomentTable, read_moments

Foreign = MomentTable  # what another code can supply


def read_inputs(paths: Iterable[Path], columns: Sequence[str] | None = None) -> list[Run | Foreign]:
    """`columns` names those of a table that does not."""
    inputs: list[Run | Foreign] = []
    for path in paths:
        if hdf5.is_meant(path):
            inputs.append(load(path))
        else:
            inputs += [
                replace(table, name=f"{path} ({table.name})" if table.name else str(path))
                for table in read_moments(path)
            ]
    return inputs
