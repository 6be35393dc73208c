"""Threads that go on whatever the rest of the process does: heartbeats, and an alarm that ends the job."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .. import _kernel
from . import launcher


def heartbeat(mpi: ModuleType, requests: Sequence[Any], seconds: float) -> Callable[[], None]:
    """Keep these persistent sends going, until the function that is returned is called."""
    import ctypes

    library = ctypes.CDLL(mpi.__file__)
    start, test = (ctypes.cast(library[name], ctypes.c_void_p).value for name in ("MPI_Start", "MPI_Test"))
    places = np.array([mpi._addressof(request) for request in requests], np.uintp)
    watch, thread = _started(_kernel.Watch.beat, start, test, places, seconds)

    def stop() -> None:
        watch.stopped = True
        thread.join()
        for request in filter(None, requests):
            request.Free()

    return stop


def sign_for_script(patience: float) -> None:
    """Show a job script that this process lives. A launcher can hang after it has killed every rank."""
    if path := os.environ.get(launcher.ALIVE_FILE):
        _started(_kernel.Watch.sign, os.fsencode(path), math.ceil(min(patience, 1e9)))


def alarm(seconds: float, status: int, message: str) -> Callable[[], None]:
    """End the job after so long, unless the function that is returned is called."""
    line, path = f"dasp: {message}\n".encode(), os.fsencode(os.environ.get(launcher.EXIT_FILE, ""))
    watch, _ = _started(_kernel.Watch.ring, seconds, status, line, path, *launcher.abort_order(status))
    return lambda: setattr(watch, "stopped", True)


def _started(loop: Callable[..., None], *arguments: object) -> tuple[_kernel.Watch, threading.Thread]:
    watch = _kernel.Watch()
    thread = threading.Thread(target=loop, args=(watch, *arguments), daemon=True)
    thread.start()
    while thread.is_alive() and not watch.running:
        time.sleep(1e-4)
    return watch, thread
