"""The command line. Module `dasp.cli.NAME` holds the `command` behind `dasp NAME`, and its `EXAMPLES`.

This module imports no library, so that a rank on which one is broken can still end its job.
"""

import atexit
import gc
import itertools
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NoReturn

from ..core.exceptions import InputError, VerificationError
from ..run import importing, launcher, outlets
from ..run.stopping import PATIENCE, Stop, keep_exit_status, parse_duration

COMMANDS = ("run", "sample", "analyse", "status", "exact", "draw", "reproduce", "info")
# All ranks share their work. It is in files, so the loss of their output changes nothing.
JOBS = ("run", "reproduce")
EXIT_READER_LEFT = 141  # as if by SIGPIPE

# What the command of a job returns. Each rank calls it with its `Stop`, and with what holds the signals for
# that.
Work = Callable[[Stop, ExitStack], int]


def build_app() -> Any:
    from .app import build

    return build(COMMANDS)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Ranks already fill the cores, and the fits' matrices are too small to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if owns_process := arguments is None:
        gc.set_threshold(200_000)  # imports and figures make objects by the million, and little garbage
        atexit.register(gc.freeze)
        os.environ.pop("MPLBACKEND", None)  # a notebook's, which matplotlib may refuse. Figures go to files
    # A script that was saved on Windows ends each line's last word with a carriage return.
    given = sys.argv[1:] if arguments is None else arguments
    words = [word.removesuffix("\r") for word in given if word != "\r"] or ["--help"]
    is_job = words[0] in JOBS and not {"-h", "--help"} & set(words)
    if is_job:
        keep_exit_status()
        if owns_process and launcher.number():
            importing.spare_the_disk()
    elif owns_process and _is_spare(words):
        sys.exit(0)
    try:
        with outlets.guarded(output_matters=not is_job):
            status = _execute(words, is_job)
    except outlets.OutputLost as error:
        status = EXIT_READER_LEFT if error.reader_left else _fail(error)
    except SystemExit as leaving:
        status = leaving.code  # type: ignore[assignment]
    if owns_process and words[0] == "run" and launcher.has_company():
        from ..run.connecting import leave_in_time

        leave_in_time(status)
    sys.exit(status)


def _is_spare(words: list[str]) -> bool:
    """Under a launcher the first process does a command, and any other whose output is named by its rank."""
    if launcher.is_first_process() or not (rank := launcher.number()):
        return False
    outputs = " ".join(_values(words, "-o", "--output", "--report"))
    if rank in map(int, re.findall(r"\d+", re.sub(r"\.\w*\d\b", "", outputs))):
        return False
    if rank == 1:
        _fail(f"only the first process does this command. If each has its own, set {launcher.ALONE}=1")
    return True


def _execute(words: list[str], is_job: bool) -> int:
    try:
        return _job(words) if is_job else _call(words) or 0
    except InputError as error:
        launcher.refuse(str(error), is_job)
    except Exception as error:
        is_plain = isinstance(error, VerificationError | OSError | MemoryError)
        cause = "out of memory" if isinstance(error, MemoryError) else str(error)
        if is_job:
            launcher.fail_all(cause if is_plain else f"{type(error).__name__}: {cause}")
        if not is_plain:
            raise
        return _fail(cause)


def _call(words: list[str]) -> Any:
    import typer

    from .app import UsageError, build

    try:
        app = build([words[0]] if words[0] in COMMANDS else COMMANDS)
        return app(words, prog_name="dasp", standalone_mode=False)
    except UsageError as error:
        raise InputError(" ".join(error.format_message().split())) from None
    except typer.Abort:
        return 130


def _job(words: list[str]) -> int:
    with ExitStack() as caught:
        stop = Stop()
        caught.enter_context(stop.catching_signals())  # already, since imports can take a minute on a cluster
        work: Work = _briefed(words, stop) if launcher.is_launched() else _call(words)
        return work(stop, caught)


def _briefed(words: list[str], stop: Stop) -> Work:
    """Rank zero reads the options for all that have the same. Typer would double the others' start-up."""
    from ..run.connecting import connected
    from ..run.watch import sign_for_script
    from ..run.world import GRACE

    def seconds(option: str, default: float) -> float:
        return next(filter(None, map(parse_duration, _values(words, option)[::-1])), default)

    with connected(stop, seconds("--patience", PATIENCE), seconds("--max-time", math.inf)) as world:
        if world.rank == 0:
            sign_for_script(GRACE * world.patience)
        first_words, work = world.decide(lambda: (words, _call(words)))
        return world.agree(lambda: work if words == first_words else _call(words))


def _values(words: list[str], *options: str) -> list[str]:
    parts = (part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word]))
    return [value for option, value in itertools.pairwise(parts) if option in options]


def _fail(cause: object) -> int:
    outlets.Lossy(sys.stderr).write(f"dasp: {cause}\n")
    return 1
