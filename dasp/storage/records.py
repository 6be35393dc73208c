"""Files of avalanche records, as CSV or HDF5. Both are written piece by piece, and state their origin."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.exceptions import InputError
from ..core.parameters import check_height
from ..families.directed.engine.sampler import RECORD
from ..families.directed.records import PIECE, Origin
from ..families.directed.rule import Rule
from . import hdf5, whole

FORMAT, FORMAT_VERSION = "dasp records", 1
TEXT_SUFFIXES = (".csv", ".txt", ".dat", "")
_PACKED = np.dtype([(name, RECORD[name]) for name in RECORD.names or ()])
_SHORTEST_LINE = len("1,1,1,0\n")
_FAULTS = OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError  # of a damaged file

Pieces = Iterable[NDArray[np.void]]


def write(path: Path, origin: Origin, pieces: Pieces) -> None:
    """HDF5 or CSV, by the suffix. The file appears only when it is whole, and never in place of a run."""
    as_hdf5 = path.suffix.casefold() in hdf5.SUFFIXES
    if not as_hdf5 and path.suffix.casefold() not in TEXT_SUFFIXES:
        raise InputError(f"cannot write {path}: the name of a file of records must end in .csv or .h5")
    _require_room(path, origin.count * (_PACKED.itemsize if as_hdf5 else _SHORTEST_LINE))

    def guarded() -> Iterator[NDArray[np.void]]:
        yield from pieces
        _spare_runs(path)  # one may have been started there meanwhile

    _spare_runs(path)
    (_write_hdf5 if as_hdf5 else _write_csv)(path, origin, guarded())


def facts(origin: Origin) -> dict[str, str]:
    """What a file says of itself. A spreadsheet would part the text at a comma, so there is none."""
    rule = origin.rule
    sites = (
        f"({' '.join(map(str, point))})"
        for point, weight in zip(rule.points, rule.weights, strict=True)
        for _ in range(weight)
    )
    return {
        "format_version": str(FORMAT_VERSION),
        "offsets": " ".join(sites),
        "stochastic": str(rule.threshold or 0),
        "L": str(origin.height),
        "seed": str(origin.seed),
        "count": str(origin.count),
    }


def origin_of(stated: Mapping[str, str]) -> Origin:
    """The inverse of `facts`."""

    def number(name: str) -> int:
        if not re.fullmatch(r"[0-9]{1,200}", stated.get(name, "")):
            raise InputError(f"these records must state their {name} as a whole number; copy the file again")
        return int(stated[name])

    if (version := number("format_version")) > FORMAT_VERSION:
        raise InputError(f"the records have format {version}, and this dasp reads {FORMAT_VERSION}; upgrade")
    sites = re.findall(r"\(([-0-9 ]+)\)", stated.get("offsets", ""))
    rule = Rule.from_offsets(" ".join(",".join(site.split()) for site in sites))
    if grains := number("stochastic"):
        rule = rule.stochastic(grains)
    check_height(rule, number("L"))
    return Origin(rule, number("L"), number("seed"), number("count"))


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
            yield origin_of(stated), (records[at : at + PIECE] for at in range(0, len(records), PIECE))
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


def _write_hdf5(path: Path, origin: Origin, pieces: Pieces) -> None:
    with whole.drafting(path) as draft, hdf5.writing(draft) as file:
        hdf5.set_attributes(file, format=FORMAT, rule=origin.rule.label, **facts(origin))
        dataset = file.create_dataset(
            "records", (origin.count,), _PACKED, chunks=(min(origin.count, PIECE),), fletcher32=True
        )
        done = 0
        for piece in pieces:
            dataset[done : done + len(piece)] = piece.astype(_PACKED)
            done += len(piece)


def _write_csv(path: Path, origin: Origin, pieces: Pieces) -> None:
    import pyarrow
    from pyarrow import csv

    names = _PACKED.names or ()
    head = [
        f"# {FORMAT} of {origin.rule.label.replace(',', ':')}: independent; each begins with a toppling",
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
