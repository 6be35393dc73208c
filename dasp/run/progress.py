"""How far the work has come: a bar on a terminal, one line in a notebook, occasional lines in a log."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, cast

from ..core.parameters import Parameters
from . import outlets
from .display import count_text, duration_text, fraction_text, tell, width

# A log gets its first line after 10 s, and then ever more seldom, down to one in 10 minutes.
FIRST_LINE_SECONDS = 10.0
LONGEST_SILENCE = 600.0
_REDRAW_SECONDS = 0.2
# A drive's time grows about as this power of the height.
_COST_EXPONENT = 0.75

# Takes the fraction that is done, the same in words, and the pace in words.
Meter = Callable[[float, str, str], None]


def has_viewer() -> bool:
    """Whether someone is watching this very process."""
    return _in_notebook() or bool(sys.stderr and sys.stderr.isatty())


@contextlib.contextmanager
def of_run(
    before: int, total: int, last_line: bool = False, unit: str = "drives"
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call, as often as one likes, with the drives done since `before`."""
    started, next_draw = time.monotonic(), 0.0

    def show(drives: int) -> None:
        nonlocal next_draw
        now, left = time.monotonic(), total - before - drives
        if now < next_draw and left:
            return
        next_draw, pace = now + _REDRAW_SECONDS, "in the first chunk"
        if drives:
            rate = drives / max(now - started, 1e-9)
            pace = f"{count_text(rate)} {unit}/s" + f", {duration_text(left / rate)} left" * bool(left)
        meter((before + drives) / total, fraction_text(before + drives, total, unit), pace)

    with _meter(last_line) as meter:
        show(0)
        yield show


@contextlib.contextmanager
def of_series(runs: Sequence[tuple[Parameters, int]]) -> Iterator[Callable[[int, int], None]]:
    """For runs that each have so many drives already. The function takes a run's index and its new drives."""
    costs = [parameters.height**_COST_EXPONENT for parameters, _ in runs]
    total = sum(cost * parameters.drives for cost, (parameters, _) in zip(costs, runs, strict=True))
    before = sum(cost * drives for cost, (_, drives) in zip(costs, runs, strict=True))
    started, gains = time.monotonic(), [0.0] * len(runs)

    def show(index: int, drives: int) -> None:
        gains[index] = costs[index] * drives
        gain, pace = sum(gains), f"run {index + 1} of {len(runs)}"
        if gain:
            left = max(0.0, total - before - gain) / gain * (time.monotonic() - started)
            pace += f", about {duration_text(left)} left"
        fraction = (before + gain) / total
        meter(fraction, f"{int(100 * fraction)}%", pace)

    with _meter(last_line=False) as meter:
        yield show


def _meter(last_line: bool) -> contextlib.AbstractContextManager[Meter]:
    if _in_notebook():
        return _line()
    if outlets.terminal_width(2) and os.environ.get("TERM") not in ("dumb", "unknown"):
        return _bar()
    return _log(last_line)


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


@contextlib.contextmanager
def _bar() -> Iterator[Meter]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    outlet = cast("IO[str]", outlets.Lossy(sys.stderr, patient=False))
    console = Console(file=outlet, force_terminal=True, width=width(2))
    columns = BarColumn(max(4, min(30, console.width - 48))), TaskProgressColumn(), "{task.description}"
    with Progress(
        *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False
    ) as bar:
        console.show_cursor()  # a killed job could not give it back
        task = bar.add_task("", total=1)
        yield lambda fraction, _, pace: bar.update(task, completed=fraction, description=pace, refresh=True)


@contextlib.contextmanager
def _line() -> Iterator[Meter]:
    """A notebook shows standard error in red, and rich's bar only with ipywidgets."""
    outlet = outlets.Lossy(sys.stdout)

    def draw(_: float, done: str, pace: str) -> None:
        outlet.write(f"\r{f'{done}, {pace}':72}")

    try:
        yield draw
    finally:
        outlet.write("\n")


@contextlib.contextmanager
def _log(last_line: bool) -> Iterator[Meter]:
    started, next_line = time.monotonic(), FIRST_LINE_SECONDS

    def log(fraction: float, done: str, pace: str) -> None:
        nonlocal next_line
        if (elapsed := time.monotonic() - started) >= next_line or (last_line and fraction == 1):
            next_line = elapsed + min(elapsed, LONGEST_SILENCE)
            tell(f"after {duration_text(elapsed)}: {done}, {pace}")

    yield log
