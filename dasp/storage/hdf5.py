"""HDF5 as the run file uses it: checksums on everything, no file locks, and no write error unnoticed."""

import contextlib
import hashlib
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

# The HDF5 1.10 format is the oldest in which all metadata has checksums.
_FORMAT = ("v110", "v110")
_CHUNK_BYTES = 1 << 20
SIGNATURE = b"\x89HDF\r\n\x1a\n"
SUFFIXES = (".h5", ".hdf5", ".hdf")
# The attribute. HDF5's own Fletcher-32 sums modulo 65535, and so cannot tell the bytes 00 00 from FF FF.
HASH = "sha256"


def is_parallel() -> bool:
    """Whether h5py was built with MPI."""
    return bool(h5py.get_config().mpi)


def has_signature(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(SIGNATURE)) == SIGNATURE


def is_meant(path: Path) -> bool:
    """Whether a file is meant as HDF5: by its name, so that a damaged one counts, or by its first bytes."""
    if path.suffix.casefold() in SUFFIXES:
        return True
    try:
        return path.is_file() and has_signature(path)  # a pipe can be read only once
    except OSError:
        return False


def is_foreign(path: Path) -> bool:
    """Whether it opens as HDF5, and has neither dasp's mark nor a run's groups."""
    try:
        with reading(path) as file:
            return not ("dasp" in str(file.attrs.get("format")) or "replicas/drives" in file)
    except (OSError, KeyError, ValueError, RuntimeError, TypeError):
        return False


def versions() -> dict[str, str]:
    return {"h5py": h5py.version.version, "hdf5": h5py.version.hdf5_version}


@contextlib.contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open a file through Python, where HDF5 cannot lock it: its locks fail on some Lustre and NFS mounts."""
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


class _PatientFile(io.FileIO):
    """Keeps a write error until HDF5 has closed the file. A close that fails can crash HDF5 at exit."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextlib.contextmanager
def writing(path: Path, communicator: Any = None) -> Iterator[h5py.File]:
    """Fill a draft. With the MPI communicator of this rank alone, that goes through MPI-IO."""
    if communicator is not None:
        # No `with`: after a failed write, the close can crash.
        file = h5py.File(path, "w", driver="mpio", comm=communicator, libver=_FORMAT)
        yield file
        file.flush()
        file.close()
        return
    with _PatientFile(path, "w+") as stream:
        try:
            with h5py.File(stream, "w", libver=_FORMAT) as file:
                yield file
        finally:
            if stream.error:
                raise stream.error


def set_attributes(node: h5py.HLObject, **values: object) -> None:
    """Text is stored with a fixed length, since variable-length text lies outside the checksums."""
    for name, value in values.items():
        node.attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value


def create_dataset(file: h5py.File, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> h5py.Dataset:
    """A dataset with checksums, in chunks of whole rows."""
    if 0 in shape:
        return file.create_dataset(name, shape, dtype)
    dtype = np.dtype(dtype)
    # A record has a chunk to itself, since each is written and read by itself.
    most = 1 if dtype.names else max(1, _CHUNK_BYTES // (dtype.itemsize * int(np.prod(shape[1:]))))
    pieces = -(-shape[0] // most)
    return file.create_dataset(
        name, shape, dtype, chunks=(-(-shape[0] // pieces), *shape[1:]), fletcher32=True
    )


def write_rows(dataset: h5py.Dataset, blocks: Iterable[NDArray[Any]]) -> None:
    """Fill a dataset from its start, and note the hash of its data."""
    digest, first, transfer = hashlib.sha256(), 0, h5py.h5p.create(h5py.h5p.DATASET_XFER)
    if dataset.file.driver == "mpio":  # which writes checksums only in collective calls
        transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    for block in blocks if dataset.size else ():
        rows, target = np.ascontiguousarray(block, dataset.dtype), dataset.id.get_space()
        target.select_hyperslab((first,) + (0,) * (rows.ndim - 1), rows.shape)
        dataset.id.write(h5py.h5s.create_simple(rows.shape), target, rows, dxpl=transfer)
        digest.update(rows.tobytes())
        first += len(rows)
    set_attributes(dataset, **{HASH: digest.hexdigest()})


def read_rows(dataset: h5py.Dataset, step: int) -> Iterator[NDArray[Any]]:
    """In blocks. After the last, it raises ValueError if the dataset has a hash that they do not match."""
    digest = hashlib.sha256()
    for first in range(0, len(dataset), step):
        rows = dataset[first : first + step]
        digest.update(rows.tobytes())
        yield rows
    _check_hash(dataset, digest.hexdigest())


def read_whole(dataset: h5py.Dataset) -> NDArray[Any]:
    values = dataset[()]
    _check_hash(dataset, hashlib.sha256(values.tobytes()).hexdigest())
    return values


def _check_hash(dataset: h5py.Dataset, found: str) -> None:
    if HASH in dataset.attrs and dataset.attrs[HASH] != found.encode():
        raise ValueError(f"the data of {dataset.name.lstrip('/')} do not match their hash")
