"""A file, a pipe or a compressed stream as blocks of whole lines in UTF-8."""

import codecs
import contextlib
import importlib
import io
import itertools
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dasp.core.exceptions import InputError

from ..values import check_unpacked

STANDARD_INPUT = "-"
BLOCK_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 16

_PACKED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save the sheet as CSV, or unpack it",
    (b"\x28\xb5\x2f\xfd",): "compressed by zstd; give it as `zstdcat FILE | dasp analyse -`",
    (
        b"\x89HDF",
        b"\x93NUMPY",
        b"PAR1",
        b"ARROW1",
    ): "binary, which cannot be piped or compressed; name the file",
    tuple(_PACKED): "compressed twice; unpack it once",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_PLAIN = str.maketrans("０１２３４５６７８９．", "0123456789.", "\ufeff\u200b\x1a")


class _Counting(io.BufferedReader):
    count = 0

    def read(self, size: int | None = -1) -> bytes:
        self.count += len(data := super().read(size))
        return data


def name_of(path: Path) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Iterator[bytes]]:
    """Its text in UTF-8, in pieces."""
    if str(path) == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped in; pipe a table in, or name its file")
    with contextlib.ExitStack() as stack:
        file: Any = sys.stdin.buffer if str(path) == STANDARD_INPUT else stack.enter_context(path.open("rb"))
        # A second buffer waits until it is full, so a look ahead sees enough even of a slow pipe.
        stack.callback((buffered := _Counting(file)).detach)
        yield _in_utf8(_unpacked(buffered))


def decoded(data: bytes) -> str:
    """Only ASCII and ± carry meaning, so a legacy code page need not be identified."""
    if data.isascii():
        return data.decode().replace("\x1a", "")
    # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
    return data.decode(errors="surrogateescape").translate(_LEGACY | _PLAIN)


def _unpacked(file: Any) -> Iterator[bytes]:
    packing = next((name for magic, name in _PACKED.items() if file.peek().startswith(magic)), None)
    if packing is None:
        yield from iter(lambda: file.read(BLOCK_BYTES), b"")
        return
    try:
        module = importlib.import_module(packing)
    except ImportError:
        raise InputError(f"this Python was built without {packing}; unpack the file first") from None
    try:
        with module.open(file) as unpacked:
            while piece := unpacked.read(BLOCK_BYTES):
                check_unpacked(unpacked.tell(), file.count)
                yield piece
    except (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)):
        raise InputError(
            f"the {packing} stream is cut off or damaged; copy the file again, or unpack what is left of it"
        ) from None


def _in_utf8(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first = next(pieces, b"")
    for magics, what in _NOT_TEXT.items():
        if first.startswith(magics):
            raise InputError(f"this is not a text table but {what}")
    encoding = next((name for mark, name in _MARKS if first.startswith(mark)), None)
    even, odd = first[:4096:2].count(0), first[1:4096:2].count(0)
    if encoding is None and abs(even - odd) > len(first[:4096]) / 3:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    pieces = itertools.chain([first], pieces)
    yield from map(str.encode, codecs.iterdecode(pieces, encoding, "replace")) if encoding else pieces


def whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks with Unix line ends, of which only the last can lack one."""
    rest = b""
    for piece in pieces:
        if b"\0" in piece:
            raise InputError(
                "this is neither a run file nor a text table: it holds zero bytes, as binary and damaged "
                "files do; write it as plain text"
            )
        data = rest + piece
        # A carriage return at the very end may belong to a line feed in the next piece.
        held = b"\r" * data.endswith(b"\r")
        if b"\r" in data:
            data = data.rstrip(b"\r").replace(b"\r\n", b"\n")
            if b"\r" in data:
                data = re.sub(rb"\r+\n?", lambda run: b"\n" * (b"\n" in run[0] or len(run[0])), data)
        _check_lengths(data)
        end = data.rfind(b"\n") + 1
        rest = data[end:] + held
        if end:
            yield data[:end]
    if rest:
        yield rest.replace(b"\r", b"\n")


def _check_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"the line that starts with {decoded(data[start : start + 20])!r} is longer than the limit "
                f"of {MAX_LINE_BYTES:,} bytes; write one row, or one avalanche, on each line"
            )
        start = end + 1
