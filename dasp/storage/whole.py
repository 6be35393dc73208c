"""Writing a file whole or not at all: a draft beside it, synced, and then renamed over it."""

import contextlib
import errno
import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..core.exceptions import InputError

_ACCESS_LIST = "system.posix_acl_access"
_MOST_LINKS = 40


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file when the block ends. After an exception the file is as it was.

    A link stays a link, and a replaced file keeps its mode and group. A pipe, a device or /dev/stdout cannot
    be replaced, and gets the bytes as they come. A failure raises `InputError`, but for `BrokenPipeError`.
    """
    path = Path(path)
    with _naming(path):
        if stream := _open_stream(path):
            with stream:
                yield stream
        else:
            with _draft(path) as draft, draft.open("wb") as stream:
                yield stream


@contextlib.contextmanager
def drafting(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Like `writing`, for a library that wants a name or must seek: an empty file to fill and close."""
    path = Path(path)
    with _naming(path):
        if stream := _open_stream(path):
            with stream, tempfile.NamedTemporaryFile() as spool:
                yield Path(spool.name)
                shutil.copyfileobj(spool, stream)
        else:
            with _draft(path) as draft:
                yield draft


def publish(draft: Path, target: Path) -> None:
    """Put a finished draft in the place of `target`, which is no link. A reader never sees a mixture."""
    _sync(draft)
    _inherit(draft, target)
    draft.replace(target)
    with contextlib.suppress(OSError):  # not every file system can sync a directory
        _sync(target.parent)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else " ".join(str(error).split())
        raise InputError(f"cannot write {path}: {reason}") from None


@contextlib.contextmanager
def _draft(path: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    replaces = target.exists()
    if replaces and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "")
    # Not the name of a job's draft, which the next job on that file would remove.
    draft = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.part")
    draft.touch(0o600 if replaces else 0o666, exist_ok=False)
    try:
        yield draft
        publish(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _open_stream(path: Path) -> BinaryIO | None:
    """None for a regular file, or one that is not there yet."""
    if (descriptor := _own_descriptor(path)) is not None:
        if sys.stdout:
            sys.stdout.flush()
        # Opened by its name, a file that the shell has redirected to would be emptied.
        return os.fdopen(os.dup(descriptor), "wb")
    try:
        return None if stat.S_ISREG(path.stat().st_mode) else path.open("wb")
    except FileNotFoundError:
        return None


def _own_descriptor(path: Path) -> int | None:
    """The number behind /dev/stdout, /dev/fd/3 and their like."""
    for _ in range(_MOST_LINKS):
        name = f"{os.path.realpath(path.parent)}/{path.name}"
        if found := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()})/fd/(\d+)", name):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _inherit(draft: Path, target: Path) -> None:
    """The group, access list, mode and owner, each as far as this user and file system allow."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    with contextlib.suppress(OSError):
        os.chown(draft, -1, old.st_gid)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(draft, _ACCESS_LIST, os.getxattr(target, _ACCESS_LIST))
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
    with contextlib.suppress(OSError):
        os.chown(draft, old.st_uid, -1)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system with no such call
            raise
    finally:
        os.close(descriptor)


def write(path: Path, content: bytes) -> None:
    """Its folders are made if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write {path}: {path.parent} is a file, not a directory") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with writing(path) as stream:
        stream.write(content)
