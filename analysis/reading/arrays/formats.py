"""Files of arrays, each through the library that owns it. Nothing is unpickled, and only JSON is read
whole."""

import contextlib
import json
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from dasp.core.exceptions import InputError
from dasp.storage import hdf5

from ..column_names import meaning
from ..values import array_of, check_unpacked
from .objects import Arrays
from .slices import SLICE_ROWS
from .tree import Keys, Leaf, Tree

MAX_WHOLE_BYTES = 256 << 20  # of what must be read at once
_PIECE_BYTES = 1 << 21
# A line of settings above a table, or a time in brackets, is no JSON file.
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|(?:[-+.\deE]*|null|NaN)\s*(?:,|\]\s*$)))')
_SETTINGS = re.compile(rb"\s*\{[^\n]*\}\s*\n\s*[^\s{]")
Opener = Callable[[], IO[bytes]]


@contextlib.contextmanager
def _undamaged(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library has kinds of its own, down to those of Python's tokenizer
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"this {kind} is cut off or damaged ({cause}); copy it or write it again") from None


def _guarded(kind: str, read: Callable[..., Iterator[Any]], *where: int) -> Iterator[Any]:
    with _undamaged(kind):
        yield from read(*where)


@contextlib.contextmanager
def opened_tree(path: Path, every_column: bool) -> Iterator[Tree | None]:
    """None if the file is not binary. Without `every_column`, only those that have a meaning need be read."""
    with path.open("rb") as stream, contextlib.ExitStack() as stack:
        start, tree = stream.read(512), Tree()
        if start.startswith(np.lib.format.MAGIC_PREFIX):
            _add_npy(tree, (), lambda: path.open("rb"), path.stat().st_size)
        elif start.startswith(b"PK") and b".npy" in start:
            _add_npz(tree, path, stack)
        elif start.startswith(hdf5.SIGNATURE):
            _add_hdf5(tree, path, stack)
        elif start.startswith((b"PAR1", b"ARROW1")):
            _add_arrow(tree, path, stack, start.startswith(b"PAR1"), every_column)
        elif re.match(rb"\x80[\x02-\x05]", start):
            raise InputError(
                "this is a pickle, which is never opened, as it can run code; save it with numpy.savez"
            )
        else:
            yield None
            return
        yield tree


def _add_npz(tree: Tree, path: Path, stack: contextlib.ExitStack) -> None:
    with _undamaged(".npz file"):
        archive = stack.enter_context(zipfile.ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    check_unpacked(sum(member.file_size for member in members), path.stat().st_size)
    for member in members:
        keys = tuple(member.filename.removesuffix(".npy").split("/"))
        _add_npy(tree, keys, partial(archive.open, member), member.file_size)


def _add_npy(tree: Tree, keys: Keys, opener: Opener, size: int) -> None:
    kind = f"array {'/'.join(keys)!r}" if keys else "array"
    with _undamaged(kind), opener() as stream:
        form = np.lib.format
        header = (
            form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
        )
        (shape, by_columns, dtype), start = header(stream), stream.tell()
        if dtype.hasobject:
            raise InputError(
                f"the {kind} holds Python objects, which are never unpickled, as that can run code; "
                "save numbers, such as one array for each height: numpy.savez(FILE, L64=sizes, ...)"
            )
        if (nbytes := math.prod(shape) * dtype.itemsize) != size - start:
            if nbytes > size - start or min(shape, default=0) < 0:
                raise ValueError(f"it has {size - start:,} of its {nbytes:,} bytes")
            raise InputError(
                f"more follows the {kind}, as when numpy.save is called twice; save one, or use savez"
            )
        if not shape:
            tree.add_value(keys, np.frombuffer(stream.read(), dtype)[0])

    def read(row: int | None = None) -> Iterator[NDArray[Any]]:
        """Rows that are stored one after another are streamed."""
        with opener() as stream:
            if len(shape) > 1 and min(shape) > 1 and by_columns:
                _check_whole(nbytes, "an array in Fortran order")
                yield np.frombuffer(stream.read()[start:], dtype).reshape(shape, order="F")[
                    ... if row is None else row
                ]
                return
            own = shape if row is None else shape[1:]
            width = max(1, math.prod(own[1:]) * dtype.itemsize)
            stream.seek(start + (row or 0) * own[0] * width)
            for done in range(0, own[0], step := max(1, _PIECE_BYTES // width)):
                yield np.frombuffer(stream.read(min(step, own[0] - done) * width), dtype).reshape(
                    -1, *own[1:]
                )

    tree.add_array(keys, shape, dtype, partial(_guarded, kind, read))


def _add_hdf5(tree: Tree, path: Path, stack: contextlib.ExitStack) -> None:
    found: list[tuple[Keys, Any]] = []
    with _undamaged("HDF5 file"):
        file = stack.enter_context(hdf5.reading(path))
        file.visititems(
            lambda name, node: found.append((tuple(str(name).split("/")), node))
        )  # follows no link
        datasets = [
            (keys, node) for keys, node in found if isinstance(node, h5py.Dataset) and node.shape is not None
        ]
        check_unpacked(sum(node.nbytes for _, node in datasets), path.stat().st_size)
        for keys, node in [((), file), *found]:
            wanted = (name for name in node.attrs if meaning(str(name)).role in ("height", "rule"))
            tree.values[keys] = {name: node.attrs[name] for name in wanted}
        for keys, node in datasets:
            if node.external or node.is_virtual:
                raise InputError(
                    f"{'/'.join(keys)!r} is kept in other files; copy it into this one with h5repack"
                )
            if not node.shape:
                tree.add_value(keys, node[()])
            tree.add_array(
                keys, node.shape, node.dtype, partial(_guarded, "HDF5 file", partial(_read_dataset, node))
            )


def _read_dataset(node: h5py.Dataset, *row: int) -> Iterator[NDArray[Any]]:
    """In whole chunks, so that none is unpacked twice."""
    needed = math.prod(
        -(-length // step) for length, step in zip(node.shape, node.chunks or node.shape, strict=True)
    )
    if (node.id.get_num_chunks() if node.chunks else bool(node.id.get_storage_size())) < needed:
        raise InputError(
            "a part of this dataset was never written, as when its program is killed; cut it to the rest"
        )
    chunk, width = (
        node.chunks[len(row)] if node.chunks else 1,
        math.prod(node.shape[len(row) + 1 :]) * node.dtype.itemsize,
    )
    for start in range(0, node.shape[len(row)], step := chunk * max(1, _PIECE_BYTES // (chunk * width))):
        yield node[(*row, slice(start, start + step))]


def _add_arrow(
    tree: Tree, path: Path, stack: contextlib.ExitStack, is_parquet: bool, every_column: bool
) -> None:
    import pyarrow
    from pyarrow import ipc, parquet

    kind, stream = "Parquet file" if is_parquet else "Feather file", stack.enter_context(path.open("rb"))
    with _undamaged(kind):
        if is_parquet:
            file = parquet.ParquetFile(
                stream, buffer_size=_PIECE_BYTES, pre_buffer=False, page_checksum_verification=True
            )
            names, rows = file.schema_arrow.names, file.metadata.num_rows
        else:
            from pyarrow import dataset

            file = ipc.open_file(stream, options=ipc.IpcReadOptions(use_threads=False))
            names, rows = (
                file.schema.names,
                dataset.IpcFileFormat().make_fragment(pyarrow.OSFile(str(path))).count_rows(),
            )
    if len(set(names)) < len(names):
        raise InputError("a table needs columns with different names")
    used = [name for name in names if every_column or len(names) == 1 or meaning(name).role] or names
    check_unpacked(8 * rows, path.stat().st_size)

    def read() -> Iterator[Arrays]:
        batches = (
            file.iter_batches(SLICE_ROWS, columns=used, use_threads=False)
            if is_parquet
            else map(file.get_batch, range(file.num_record_batches))
        )
        for batch in batches:
            batch.validate(full=True)
            yield {name: array_of(batch.column(name)) for name in used}

    tree.add(Leaf((), rows, True, partial(_guarded, kind, read)))


def is_json(start: bytes) -> bool:
    start = start.removeprefix(b"\xef\xbb\xbf")
    return bool(_JSON.match(start)) and not _SETTINGS.match(start)


def json_tree(pieces: Iterator[bytes]) -> Tree:
    """Of one value, or of one on each line."""
    data, tree = bytearray(), Tree()
    for piece in pieces:
        data += piece
        _check_whole(len(data), "JSON")
    decoder, values = json.JSONDecoder(object_pairs_hook=_without_repeats), []
    with _undamaged("JSON"):
        text, blanks, end = data.decode("utf-8-sig", errors="replace"), re.compile(r"\s*"), 0
        while (start := blanks.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
    tree.add_object((), values if len(values) > 1 else values[0])
    return tree


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one JSON object, so one of its values would be lost")
    return found


def _check_whole(nbytes: int, what: str) -> None:
    if nbytes > MAX_WHOLE_BYTES:
        raise InputError(
            f"{what} is read whole, up to the limit of {MAX_WHOLE_BYTES >> 20} MiB; save columns with "
            "numpy.savez"
        )
