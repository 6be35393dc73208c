"""What a job tells the user as it goes: a bar on a terminal, occasional lines in a log."""

import contextlib
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from ..model.parameters import Parameters
from . import launcher

# A log gets its first line after 10 s, and then ever more seldom, down to one in 10 minutes.
FIRST_LINE_SECONDS = 10.0
LONGEST_SILENCE = 600.0


def count_text(count: float) -> str:
    """12345, 2.56e8 or 1e6."""
    if count < 100_000:
        return f"{count:.0f}"
    mantissa, exponent = f"{count:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def size_text(size: float) -> str:
    unit, name = next(((u, n) for u, n in ((1e12, "TB"), (1e9, "GB")) if size >= u), (1e6, "MB"))
    return f"{size / unit:.1f} {name}"


def duration_text(seconds: float) -> str:
    """4.2 s, 3 min 20 s, 5 h 7 min or 2 d 3 h."""
    whole = round(seconds)
    for large, large_name, small, small_name in (
        (86400, "d", 3600, "h"),
        (3600, "h", 60, "min"),
        (60, "min", 1, "s"),
    ):
        if whole >= large:
            return f"{whole // large} {large_name} {whole % large // small} {small_name}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{whole} s"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def fraction_text(done: int, total: int) -> str:
    """Rounded down, so that only a finished run shows 100%."""
    return f"{count_text(done)} of {count_text(total)} drives ({1000 * done // total / 10:g}%)"


def parameters_text(parameters: Parameters) -> str:
    p = parameters
    start = ", from an empty lattice" * (p.init == "empty") + f", warm-up {count_text(p.warm_up)}" * bool(
        p.warm_up
    )
    across = f"M={p.width}" if p.width else "direct engine"
    return (
        f"{p.rule.label}, L={p.height}, {across}, {plural(p.replicas, 'replica')} of "
        f"{plural(p.chunks, 'chunk')} of {count_text(p.chunk_size)} drives{start}, seed {p.seed}"
    )


def path_argument(path: Path | str) -> str:
    """A file's name as it must be typed in a command."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def aligned(rows: Mapping[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join(f"{name:{width}}  {text}" for name, text in rows.items())


def encodable(text: str) -> str:
    """With escapes for the symbols that standard output's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def note(text: str) -> None:
    """One line on standard error. A log that cannot be written is no reason to lose a run."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(before: int, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call, as often as one likes, with the drives done since `before`."""
    started = time.monotonic()

    def pace(drives: int) -> str:
        if not drives:
            return "in the first chunk"
        rate = drives / (time.monotonic() - started)
        return f"{count_text(rate)} drives/s, {duration_text((total - before - drives) / rate)} left"

    if launcher.errors_reach_a_terminal():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn

        console = Console(stderr=True, force_terminal=True)
        if not console.is_dumb_terminal:
            columns = BarColumn(30), TaskProgressColumn(), "{task.description}"
            with Progress(
                *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False
            ) as bar:
                console.show_cursor()  # a killed job could not give it back
                task = bar.add_task(pace(0), total=total, completed=before)
                yield lambda drives: bar.update(
                    task, completed=before + drives, description=pace(drives), refresh=True
                )
            return

    next_line = FIRST_LINE_SECONDS

    def log(drives: int) -> None:
        nonlocal next_line
        if (elapsed := time.monotonic() - started) >= next_line:
            next_line = elapsed + min(elapsed, LONGEST_SILENCE)
            note(f"after {duration_text(elapsed)}: {fraction_text(before + drives, total)}, {pace(drives)}")

    yield log
