"""Files of avalanche records, as CSV or HDF5. Both are written piece by piece, and state their origin."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.exceptions import InputError
from ..core.family import family_named, family_of
from ..core.records import PIECE, Origin, stated_number
from . import hdf5, whole

FORMAT, FORMAT_VERSION = "dasp records", 1
TEXT_SUFFIXES = (".csv", ".txt", ".dat", "")
_FAULTS = OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError  # of a damaged file

Pieces = Iterable[NDArray[np.void]]


def write(path: Path, origin: Origin, pieces: Pieces) -> None:
    """HDF5 or CSV, by the suffix. The file appears only when it is whole, and never in place of a run."""
    record = family_of(origin.rule).record
    packed = np.dtype([(name, record[name]) for name in record.names or ()])
    as_hdf5 = path.suffix.casefold() in hdf5.SUFFIXES
    if not as_hdf5 and path.suffix.casefold() not in TEXT_SUFFIXES:
        raise InputError(f"cannot write {path}: the name of a file of records must end in .csv or .h5")
    _require_room(path, origin.count * (packed.itemsize if as_hdf5 else len("1,") * len(packed.names or ())))

    def guarded() -> Iterator[NDArray[np.void]]:
        yield from pieces
        _spare_runs(path)  # one may have been started there meanwhile

    _spare_runs(path)
    if as_hdf5:
        _write_hdf5(path, origin, guarded(), packed)
    else:
        _write_csv(path, origin, guarded(), packed.names or ())


def facts(origin: Origin) -> dict[str, str]:
    """What a file says of itself."""
    family = family_of(origin.rule)
    own = {"family": family.name} if family is not family_named() else {}
    counts = {"L": str(origin.height), "seed": str(origin.seed), "count": str(origin.count)}
    return {"format_version": str(FORMAT_VERSION), **own, **family.record_facts(origin.rule), **counts}


def origin_of(stated: Mapping[str, str]) -> Origin:
    """The inverse of `facts`."""
    if (version := stated_number(stated, "format_version")) > FORMAT_VERSION:
        raise InputError(f"the records have format {version}, and this dasp reads {FORMAT_VERSION}; upgrade")
    height, seed, count = (stated_number(stated, name) for name in ("L", "seed", "count"))
    return Origin(family_named(stated.get("family")).record_rule(stated, height), height, seed, count)


def is_hdf5_records(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with hdf5.reading(path) as file:
            return bool(np.array_equal(file.attrs["format"], FORMAT.encode()))
    except _FAULTS:
        return False


@contextlib.contextmanager
def reading_hdf5(path: Path) -> Iterator[tuple[Origin, Pieces]]:
    """A refusal within gains the file's name."""
    try:
        with hdf5.reading(path) as file:
            stated = {name: np.bytes_(value).decode() for name, value in file.attrs.items()}
            records = file["records"]
            yield origin_of(stated), hdf5.read_rows(records, PIECE)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _FAULTS as error:
        raise InputError(f"{path} is corrupted: {' '.join(str(error).split())}") from None


def _spare_runs(path: Path) -> None:
    """A run file may be too damaged to say what it is, so all HDF5 but records is spared."""
    with contextlib.suppress(OSError):  # which the writing will name
        if path.is_file() and path.stat().st_size and hdf5.is_meant(path) and not is_hdf5_records(path):
            raise InputError(f"{path} exists and may be a run file, which is never overwritten; rename one")


def _require_room(path: Path, size: int) -> None:
    with contextlib.suppress(OSError):
        if path.is_file() or not path.exists():
            free = shutil.disk_usage(Path(os.path.realpath(path)).parent).free
            if size > free:
                raise InputError(
                    f"{path} would take {size / 1e9:.3g} GB or more; its disk has {free / 1e9:.3g} GB free"
                )


def _write_hdf5(path: Path, origin: Origin, pieces: Pieces, packed: np.dtype[np.void]) -> None:
    with whole.drafting(path) as draft, hdf5.writing(draft) as file:
        hdf5.set_attributes(file, format=FORMAT, rule=origin.rule.label, **facts(origin))
        dataset = file.create_dataset(
            "records", (origin.count,), packed, chunks=(min(origin.count, PIECE),), fletcher32=True
        )
        hdf5.write_rows(dataset, (piece.astype(packed) for piece in pieces))


def _write_csv(path: Path, origin: Origin, pieces: Pieces, names: tuple[str, ...]) -> None:
    import pyarrow
    from pyarrow import csv

    head = [
        f"# {FORMAT} of {origin.rule.label.replace(',', ':')}: {family_of(origin.rule).about_records}",
        *(f"# {name} = {value}" for name, value in facts(origin).items()),
        ",".join(names),
    ]
    with whole.writing(path) as stream:
        stream.write("".join(f"{line}\n" for line in head).encode())
        for piece in pieces:
            table = pyarrow.table({name: piece[name].astype(np.int64) for name in names})
            text = pyarrow.BufferOutputStream()
            csv.write_csv(table, text, csv.WriteOptions(include_header=False))
            stream.write(text.getvalue())
