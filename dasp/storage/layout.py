"""The layout of the run file, which docs/file-format.md describes. No other module knows it."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from ..core.engine import RECORD_FIELDS
from ..core.exceptions import InputError
from ..core.family import family_named
from ..core.parameters import Parameters
from ..core.sums import SIZE_EDGES, Arrays, Sum, array_shapes
from . import hdf5
from .laws import check_laws

FORMAT = "dasp run"
FORMAT_VERSION = 3

_COUNTS = ("height", "replicas", "chunks", "chunk_size", "warm_up")
_FOLDERS = {"replica": "replicas/", "chunk": "chunks/", "": ""}
_ROWS = {"replica": ", by group of replicas", "chunk": ", by bin of chunks", "": ""}
_WAITING = "progress/waiting"
_PAUSED = "progress/paused"

Records = NDArray[np.void]


class Contents(NamedTuple):
    parameters: Parameters
    sums: Arrays  # by the keys of their `Sum`
    chunks_per_bin: int
    provenance: Mapping[str, object]


@dataclass(frozen=True)
class Progress:
    """What is left to do. Each replica is waiting (no chunk done), paused (some done) or finished."""

    stream_version: int
    waiting: tuple[range, ...] = ()
    paused: int = 0
    record_type: np.dtype[np.void] = np.dtype(RECORD_FIELDS)  # noqa: RUF009  (of the paused ones)


def read(path: Path) -> Contents:
    with _opened(path) as file:
        p = _read_parameters(file)
        for name, (values, _) in _axes(p).items():
            if not np.array_equal(hdf5.read_whole(file[name]), values):
                raise ValueError(f"its {name} do not match its parameters")
        sums = {
            key: hdf5.read_whole(file[_dataset(one, by)]).astype(one.dtype, casting="safe")
            for one in p.family.sums(p)
            if one.since == 1 or any(_dataset(one, by) in file for by in one.keys.values())
            for key, by in one.keys.items()
        }
        check_sums(p, sums)
        if hdf5.HASH not in file["provenance"].attrs:
            check_laws(p, sums)
        provenance = dict(json.loads(hdf5.read_whole(file["provenance"])[0]))
        return Contents(p, sums, int(file["chunks"].attrs["chunks_per_bin"]), provenance)


def read_progress(path: Path) -> Progress | None:
    """None for a file that holds results only."""
    with _opened(path) as file:
        if "progress" not in file:
            return None
        return Progress(
            int(file.attrs["stream_version"]),
            tuple(range(start, stop) for start, stop in hdf5.read_whole(file[_WAITING]).tolist()),
            len(file[_PAUSED]),
            file[_PAUSED].dtype,
        )


def read_paused(path: Path) -> Iterator[Records]:
    """The paused replicas, one at a time, since together they can be large."""
    with _opened(path) as file:
        yield from hdf5.read_rows(file[_PAUSED], 1)


def write(
    path: Path,
    contents: Contents,
    progress: Progress | None = None,
    paused: Iterable[Records] = (),
    communicator: Any = None,
) -> None:
    """Create a run file."""
    with hdf5.writing(path, communicator) as file:

        def put(name: str, values: NDArray[Any], description: str) -> None:
            dataset = hdf5.create_dataset(file, name, values.shape, values.dtype)
            hdf5.set_attributes(dataset, description=description)
            hdf5.write_rows(dataset, [values])

        # A run stays in the format that began it, so the dasp that began it can still read it.
        p, version = contents.parameters, progress.stream_version if progress else FORMAT_VERSION
        hdf5.set_attributes(file, format=FORMAT, format_version=min(version, FORMAT_VERSION))
        _write_parameters(file.create_group("parameters"), p)
        provenance = json.dumps(dict(contents.provenance), default=str)
        put("provenance", np.array([provenance], dtype="S"), "JSON: versions, kernels, ranks and times")
        for name, (values, description) in _axes(p).items():
            put(name, np.asarray(values, "i8"), description)
        for one in p.family.sums(p):
            for key, by in one.keys.items():
                if key in contents.sums:
                    put(
                        _dataset(one, by),
                        np.asarray(contents.sums[key], one.dtype),
                        one.description + _ROWS[by],
                    )
        hdf5.set_attributes(file["chunks"], chunks_per_bin=contents.chunks_per_bin)
        if progress is None:
            return
        hdf5.set_attributes(file, stream_version=progress.stream_version)
        waiting = np.array([(span.start, span.stop) for span in progress.waiting], "i8").reshape(-1, 2)
        put(_WAITING, waiting, "replicas with no chunk done, as ranges [start, stop)")
        dataset = hdf5.create_dataset(file, _PAUSED, (progress.paused,), progress.record_type)
        hdf5.set_attributes(dataset, description="the state of replicas with some chunks done")
        hdf5.write_rows(dataset, (record.astype(progress.record_type) for record in paused))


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
        raise InputError(f"{path} is corrupted: {reason}; copy it again, or take an earlier copy") from None


def _dataset(one: Sum, by: str) -> str:
    return _FOLDERS[by] + one.name


def _axes(p: Parameters) -> dict[str, tuple[Any, str]]:
    return {
        "heights": (p.heights, "the measured heights L"),
        "size_edges": (SIZE_EDGES, "bin b of a histogram holds size_edges[b] <= x < size_edges[b + 1]"),
        **p.family.axes(p),
    }


def _write_parameters(group: h5py.Group, p: Parameters) -> None:
    counts = {name: np.int64(getattr(p, name)) for name in _COUNTS}
    # The seed is text, as it may exceed 64 bits.
    hdf5.set_attributes(group, family=p.family.name, seed=str(p.seed), **counts, **p.family.stored(p))
    if p.lower_heights is not None:
        hdf5.set_attributes(group, heights=np.array(p.heights, "i8"))
    if p.chunk_sizes:
        hdf5.set_attributes(group, chunk_sizes=np.array(p.chunk_sizes, "i8"))


def _read_parameters(file: h5py.File) -> Parameters:
    stored = dict(file["parameters"].attrs)
    counts: dict[str, Any] = {name: int(stored[name]) for name in (*_COUNTS, "seed")}
    try:
        return Parameters(
            **family_named(stored.get("family", b"").decode()).restored(stored),
            **counts,
            lower_heights=stored["heights"].tolist() if "heights" in stored else None,
            chunk_sizes=stored["chunk_sizes"].tolist() if "chunk_sizes" in stored else None,
        )
    except InputError as error:
        raise ValueError(str(error)) from None  # the file's fault, so `_opened` must name it


def check_sums(p: Parameters, sums: Arrays) -> None:
    declared = p.family.sums(p)
    shapes = array_shapes(declared, len(sums["replica_drives"]), len(sums["chunk_drives"]))
    for one in declared:
        for key, by in one.keys.items():
            if key in sums and sums[key].shape != shapes[key]:
                raise ValueError(f"{_dataset(one, by)} has the shape {sums[key].shape}, not {shapes[key]}")
            if key in sums and not np.isfinite(sums[key]).all():
                raise ValueError(f"{_dataset(one, by)} is not finite")
