"""The layout of the run file, which docs/file-format.md describes. No other module knows it."""

import contextlib
import json
import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.streams import RAW_STREAM
from ..core.sums import HEDGED_ORDERS, ORDERS, SIZE_EDGES
from ..families.directed.family import engine_for
from ..families.directed.rule import Rule
from . import hdf5, whole
from .results import Run

__all__ = ["FORMAT_VERSION", "load", "save"]

FORMAT = "dasp run"
FORMAT_VERSION = 2

# The field of `Run`: its dataset, type, axes and description.
_SUMS = {
    "replica_count": ("replicas/count", "i8", "G", "replicas of the group that have finished a chunk"),
    "replica_drives": ("replicas/drives", "i8", "G", "drives [group]"),
    "replica_moments": ("replicas/moments", "f8", "GHN", "sum of s^n [group, height, n - 1]"),
    "replica_survival": ("replicas/survival", "i8", "GT", "drives with flux in the row [group, depth]"),
    "replica_flux": ("replicas/flux", "i8", "GT", "sum of the flux [group, depth]"),
    "replica_flux_squared": ("replicas/flux_squared", "f8", "GT", "sum of the flux squared [group, depth]"),
    "chunk_drives": ("chunks/drives", "i8", "C", "drives [bin of chunks]"),
    "chunk_moments": ("chunks/moments", "f8", "CHN", "sum of s^n [bin of chunks, height, n - 1]"),
    "histogram": ("histogram", "i8", "HB", "drives by size [height, bin of sizes]"),
    "wrapped": ("wrapped", "i8", "H", "avalanches that met themselves round the cylinder [height]"),
}
# A run has both of these or neither.
_HEDGED = {
    "replica_hedged": ("replicas/hedged", "f8", "GHn", "hedged sum of s^n [group, height, n - 1]"),
    "chunk_hedged": ("chunks/hedged", "f8", "CHn", "hedged sum of s^n [bin of chunks, height, n - 1]"),
}
_AXES = {
    "heights": "the measured heights L",
    "depths": "the rows t whose flux is measured; 0 is the top",
    "size_edges": "bin b of the histogram holds size_edges[b] <= s < size_edges[b + 1]",
}
_COUNTS = ("height", "width", "replicas", "chunks", "chunk_size", "warm_up")
_WAITING = "progress/waiting"
_PAUSED = "progress/paused"

Records = NDArray[np.void]


@dataclass(frozen=True)
class Progress:
    """What is left to do. Each replica is waiting (no chunk done), paused (some done) or finished."""

    stream_version: int
    waiting: tuple[range, ...]
    paused: int
    record_type: np.dtype[np.void]  # of the paused ones; it is the engine's


def load(path: str | os.PathLike[str]) -> Run:
    """Read a run file, finished or not, also while its job is running.

    Raises `InputError` for a file that is missing, damaged, not a run file, or in a newer format.
    """
    path = Path(path)
    inode = _inode(path)
    try:
        return _load(path)
    except InputError:
        if _inode(path) == inode:
            raise
    return _load(path)  # NFS takes a file away from its reader when a checkpoint replaces it


def _layout(hedged: bool) -> dict[str, tuple[str, str, str, str]]:
    return _SUMS | _HEDGED if hedged else _SUMS


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _load(path: Path) -> Run:
    with _opened(path) as file:
        parameters = _read_parameters(file["parameters"].attrs)
        layout = _layout(any(name in file for name, *_ in _HEDGED.values()))
        sums = {
            field: file[name][()].astype(kind, casting="safe") for field, (name, kind, *_) in layout.items()
        }
        run = Run(
            parameters,
            chunks_per_bin=int(file["chunks"].attrs["chunks_per_bin"]),
            provenance=dict(json.loads(file["provenance"][0])),
            path=path,
            **sums,
        )
        _check_sums(run)
        for name in _AXES:
            if not np.array_equal(file[name], getattr(run, name)):
                raise ValueError(f"its {name} do not match its parameters")
        return run


def save(run: Run, path: str | os.PathLike[str]) -> None:
    """Write results to a new file. It can be analysed, but holds nothing to continue the run from."""
    _save(run, Path(path), None, overwrite=False)


def save_extensible(run: Run, path: Path, overwrite: bool) -> None:
    """See `Run.save`."""
    if run.finished:
        engine = engine_for(run.parameters)
        version = RAW_STREAM if engine.hedged and run.replica_hedged is None else engine.stream_version
        _save(run, path, Progress(version, (), 0, engine.record_type), overwrite)
        return
    if overwrite and path.is_file() and hdf5.has_signature(path) and read_progress(path):
        raise InputError(f"{path} can be continued, and this unfinished run cannot; name another file")
    _save(run, path, None, overwrite)
    warnings.warn(
        f"the run is unfinished, so {path} can be analysed but not continued; for that, copy its run file",
        stacklevel=3,
    )


def _save(run: Run, path: Path, progress: Progress | None, overwrite: bool) -> None:
    _check_sums(run)
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} exists already")
    with whole.drafting(path) as draft:
        write(draft, run, progress)


def read_progress(path: Path) -> Progress | None:
    """None for a file that holds results only."""
    with _opened(path) as file:
        if "progress" not in file:
            return None
        return Progress(
            int(file.attrs["stream_version"]),
            tuple(range(start, stop) for start, stop in file[_WAITING][()].tolist()),
            len(file[_PAUSED]),
            file[_PAUSED].dtype,
        )


def read_paused(path: Path, rows: Iterable[int]) -> Iterator[Records]:
    """The paused replicas in these rows, one at a time, since together they can be large."""
    with _opened(path) as file:
        dataset = file[_PAUSED]
        for row in rows:
            yield dataset[row : row + 1]


def write(
    path: Path,
    run: Run,
    progress: Progress | None = None,
    paused: Iterable[tuple[int, Records]] = (),
    communicator: Any = None,
) -> None:
    """Create a run file. `paused` yields blocks of records, each with its first row.

    With a communicator, every rank calls this with exactly one block, which may be empty, and with
    otherwise equal arguments, except that only the sums of rank zero are written.
    """
    collective = communicator is not None
    supplies_sums = not collective or communicator.rank == 0
    with hdf5.writing(path, communicator) as file:

        def put(name: str, values: NDArray[Any], description: str) -> None:
            dataset = hdf5.create_dataset(file, name, values.shape, values.dtype)
            hdf5.set_attributes(dataset, description=description)
            hdf5.write_rows(dataset, 0, values if supplies_sums else values[:0], collective)

        # A run that format 1 began stays in it, so the dasp that began it can still read it.
        version = 1 if progress and progress.stream_version == RAW_STREAM else FORMAT_VERSION
        hdf5.set_attributes(file, format=FORMAT, format_version=version)
        _write_parameters(file.create_group("parameters"), run.parameters)
        provenance = json.dumps(dict(run.provenance), default=str)
        put("provenance", np.array([provenance], dtype="S"), "JSON: versions, kernels, ranks and times")
        for name, description in _AXES.items():
            put(name, getattr(run, name), description)
        for field, (name, kind, _, description) in _layout(run.replica_hedged is not None).items():
            put(name, np.asarray(getattr(run, field), kind), description)
        hdf5.set_attributes(file["chunks"], chunks_per_bin=run.chunks_per_bin)
        if progress is None:
            return
        hdf5.set_attributes(file, stream_version=progress.stream_version)
        waiting = np.array([(span.start, span.stop) for span in progress.waiting], "i8").reshape(-1, 2)
        put(_WAITING, waiting, "replicas with no chunk done, as ranges [start, stop)")
        dataset = hdf5.create_dataset(file, _PAUSED, (progress.paused,), progress.record_type)
        hdf5.set_attributes(dataset, description="the state of replicas with some chunks done")
        for first, records in paused:
            hdf5.write_rows(dataset, first, records, collective)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """Open a run file, and turn whatever goes wrong in reading it into one line."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a directory, ' if path.is_dir() else ''}not a dasp run file")
        if not hdf5.has_signature(path):
            what = "not HDF5" if path.stat().st_size else "empty"
            raise InputError(f"{path} is not a dasp run file: it is {what}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with hdf5.reading(path) as file:
            if "format" not in file.attrs or not np.array_equal(file.attrs["format"], FORMAT.encode()):
                raise InputError(f"{path} is not a dasp run file, though it is HDF5")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this dasp reads up to {FORMAT_VERSION}; upgrade dasp"
                )
            yield file
    except InputError:
        raise
    except (
        OSError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
    ) as error:
        reason = " ".join(str(error).split())
        if "truncated file" in reason:
            raise InputError(f"{path} is truncated; copy it again") from None
        if "checksum" in reason or "filter returned failure" in reason:
            reason = "a checksum does not match"
        raise InputError(f"{path} is corrupted: {reason}") from None


def _write_parameters(group: h5py.Group, parameters: Parameters) -> None:
    hdf5.set_attributes(
        group,
        rule=np.array(parameters.rule.weights, "i8"),
        init=parameters.init,
        seed=str(parameters.seed),  # it may exceed 64 bits
        **{name: np.int64(getattr(parameters, name)) for name in _COUNTS},
    )
    if parameters.engine != "lattice":
        offsets, stochastic = np.array(parameters.rule.points, "i8"), np.int64(parameters.rule.threshold or 0)
        hdf5.set_attributes(group, engine=parameters.engine, offsets=offsets, stochastic=stochastic)


def _read_parameters(stored: h5py.AttributeManager) -> Parameters:
    try:
        rule, engine = Rule.of(stored["rule"].tolist()), "lattice"
        if "engine" in stored:
            sites = tuple(map(tuple, stored["offsets"].tolist()))
            rule, engine = (
                Rule(rule.weights, sites, int(stored["stochastic"]) or None),
                stored["engine"].decode(),
            )
        return Parameters(
            rule=rule,
            engine=engine,
            init=stored["init"].decode(),
            seed=int(stored["seed"]),
            **{name: int(stored[name]) for name in _COUNTS},
        )
    except InputError as error:
        raise ValueError(str(error)) from None  # the file's fault, so `_opened` must name it


def _check_sums(run: Run) -> None:
    lengths = {
        "G": len(run.replica_drives),
        "C": len(run.chunk_drives),
        "H": len(run.heights),
        "T": len(run.depths),
        "N": ORDERS,
        "n": HEDGED_ORDERS,
        "B": len(SIZE_EDGES) - 1,
    }
    for field, (name, _, axes, _) in _layout(run.replica_hedged is not None).items():
        values = getattr(run, field)
        if values.shape != (shape := tuple(lengths[axis] for axis in axes)):
            raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} is not finite")
