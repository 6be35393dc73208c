"""Refusing, before any work, piles that the node cannot hold."""

import math
import resource
import socket
from pathlib import Path

import psutil

from ..core.exceptions import InputError
from .display import size_text


def cgroup_limit(membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> float:
    """The tightest memory limit on this process's control group or one above it, as Slurm sets them."""
    limits = [math.inf]
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            base, name = root, "memory.max"
        elif "memory" in controllers.split(","):
            base, name = root / "memory", "memory.limit_in_bytes"
        else:
            continue
        inner = Path(group.lstrip("/"))
        texts = (_text(base / folder / name).strip() for folder in (inner, *inner.parents))
        limits += [int(text) for text in texts if text.isdecimal()]
    return min(limits)


def check_memory(each: int, working: int, ranks: int) -> None:
    """`working` of the `ranks` ranks on this node are about to take `each` bytes more."""
    used = psutil.Process().memory_info()
    room = min(
        psutil.virtual_memory().available, cgroup_limit() - ranks * (used.rss - getattr(used, "shared", 0))
    )
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        room = min(room, working * (address_space - used.vms))
    if working * each > room:
        who = "a replica needs" if working == 1 else f"{working} ranks of {size_text(each)} each need"
        raise InputError(
            f"{who} {size_text(working * each)} of memory, but {socket.gethostname()} has "
            f"{size_text(max(room, 0))} free for this job; make the pile smaller"
            + (", or use fewer ranks a node" if working > 1 else "")
        )


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
