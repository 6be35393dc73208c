"""Standard output and error, made so that what befalls them does not befall a run."""

import codecs
import contextlib
import io
import os
import select
import stat
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from . import launcher

_ESCAPE = "dasp.escape"
_STALL_SECONDS = 0.05


class OutputLost(Exception):
    """Standard output cannot be written. It is no OSError, so that nothing takes it for a file's."""

    def __init__(self, error: OSError) -> None:
        super().__init__(f"cannot write to standard output: {error.strerror or error}")
        self.reader_left = isinstance(error, BrokenPipeError)


def _escape(error: Any) -> tuple[str | bytes, int]:
    """The bytes of a file's name as they came, and escapes for the symbols that an encoding lacks."""
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)


codecs.register_error(_ESCAPE, _escape)


class _Outlet:
    def __init__(self, stream: TextIO) -> None:
        self.stream: TextIO = stream.stream if isinstance(stream, _Outlet) else stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


class Strict(_Outlet):
    """For a command whose output is its work."""

    def write(self, text: str) -> int:
        try:
            return self.stream.write(text)
        except OSError as error:
            raise OutputLost(error) from None

    def flush(self) -> None:
        try:
            self.stream.flush()
        except OSError as error:
            raise OutputLost(error) from None


class Lossy(_Outlet):
    """Drops what cannot be written; and unless it is `patient`, what a stalled reader would hold up."""

    def __init__(self, stream: TextIO, patient: bool = True) -> None:
        super().__init__(stream)
        self._patience = None if patient else _STALL_SECONDS

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError, ValueError):
            if self.stream is None:
                pass
            elif self.stream in (sys.__stdout__, sys.__stderr__):
                # Past Python's buffer, where a failed write would stay and make the exit status 120.
                rest, descriptor = text.encode(self.stream.encoding, _ESCAPE), self.stream.fileno()
                while (
                    rest and _arrives(descriptor) and select.select([], [descriptor], [], self._patience)[1]
                ):
                    rest = rest[os.write(descriptor, rest) :]
            else:
                self.stream.write(text)
                self.stream.flush()
        return len(text)

    def flush(self) -> None:
        """Nothing is kept back."""


@contextlib.contextmanager
def guarded(output_matters: bool) -> Iterator[None]:
    """For the length of a command. Raises `OutputLost` only if its `output_matters`."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # closed: a run file would get its number, and then a library's messages
            os.open(os.devnull, os.O_RDWR)
    before = sys.stdout, sys.stderr
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_ESCAPE)
    output = sys.stdout or open(1, "w", errors=_ESCAPE, closefd=False)  # noqa: SIM115
    sys.stdout = Strict(output) if output_matters else Lossy(output)
    sys.stderr = Lossy(sys.stderr)
    try:
        yield
        sys.stdout.flush()
    except SystemExit as leaving:
        if isinstance(leaving.__context__, BrokenPipeError):  # typer's answer to it
            raise OutputLost(leaving.__context__) from None
        sys.stdout.flush()
        raise
    finally:
        sys.stdout, sys.stderr = before
        for stream in filter(None, before):
            try:
                stream.flush()
            except OSError:  # Python would try again at its exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def terminal_width(descriptor: int) -> int | None:
    """The columns of the terminal that standard output (1) or error (2) ends on, also through mpirun."""
    with contextlib.suppress(OSError), _far_end(descriptor) as end:
        return os.get_terminal_size(end).columns or 80
    return None


def _arrives(descriptor: int) -> bool:
    """Whether mpirun can pass output on. MPICH's and Intel's kill the job when they cannot."""
    if not launcher.destination(descriptor):
        return True
    try:
        with _far_end(descriptor) as end:
            if stat.S_ISREG(os.fstat(end).st_mode):
                disk = os.fstatvfs(end)
                return bool((disk.f_bavail if os.getuid() else disk.f_bfree) or not disk.f_blocks)
            os.write(end, b"")
            watch = select.poll()
            watch.register(end, select.POLLERR | select.POLLHUP)
            return not watch.poll(0)
    except PermissionError:  # it cannot be told
        return True
    except OSError:
        return False


@contextlib.contextmanager
def _far_end(descriptor: int) -> Iterator[int]:
    passed_on = launcher.destination(descriptor)
    if not passed_on or passed_on.is_socket():
        yield descriptor
        return
    end = os.open(passed_on, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        yield end
    finally:
        os.close(end)
