"""The command line. Module `dasp.cli.NAME` holds the `command` behind `dasp NAME`, and its `EXAMPLES`."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from .. import __version__
from ..core.exceptions import InputError, VerificationError
from ..run import launcher, outlets
from ..run.stopping import keep_exit_status
from .options import with_rule_options

COMMANDS = ("run", "sample", "analyse", "status", "exact", "draw", "reproduce", "info")
# Their work is in files, so the loss of their output changes nothing.
JOBS = ("run", "reproduce")
EXIT_READER_LEFT = 141  # as if by SIGPIPE

EXAMPLES = """\
dasp run -K 3 -L 1024 -o small.h5
dasp analyse small.h5 --report report
dasp exact -K 3 -L 1024
mpirun -n 512 python -m dasp.run -K 3 --replicas 1e6 -o k3.h5
"""

# typer does not export the base class of its usage errors, and has moved it between releases.
UsageError: Any = typer.BadParameter.__base__


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dasp {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate sandpiles, directed, undirected or of your own, and find the exponents of their avalanches."""


def _epilog(examples: str) -> str:
    """A paragraph that starts with a backspace keeps its lines."""
    return "\b\nExamples:\n" + "".join(f"  {line}\n" for line in examples.splitlines())


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(epilog=_epilog(EXAMPLES))(_top)
    for name in COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        command = with_rule_options(module.command, name)
        app.command(name, epilog=_epilog(module.EXAMPLES))(command)
        if name == "analyse":
            app.command("analyze", epilog=_epilog(module.EXAMPLES), hidden=True)(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Ranks already fill the cores, and the fits' matrices are too small to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if (
        arguments is None
    ):  # the process is ours. Imports and figures make objects by the million, and little garbage
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    is_job = words[0] in JOBS
    if is_job:
        keep_exit_status()
    try:
        with outlets.guarded(output_matters=not is_job):
            status = _execute(words, is_job)
    except outlets.OutputLost as error:
        status = EXIT_READER_LEFT if error.reader_left else _fail(error)
    sys.exit(status)


def _execute(words: list[str], is_job: bool) -> int:
    try:
        return build_app()(words, prog_name="dasp", standalone_mode=False) or 0
    except UsageError as error:
        message = " ".join(error.format_message().split())
        launcher.refuse(_among_ranks(message) if is_job and launcher.is_launched() else message)
    except InputError as error:
        launcher.refuse(str(error))
    except (VerificationError, OSError) as error:
        return _fail(error)
    except MemoryError:
        return _fail("out of memory")
    except typer.Abort:
        return 130


def _fail(cause: object) -> int:
    outlets.Lossy(sys.stderr).write(f"dasp: {cause}\n")
    return 1


def _among_ranks(message: str) -> str:
    """Other ranks may have good options, and would wait for this one. Returns the first rank's complaint."""
    from ..run.world import connect

    try:
        return connect().first_complaint(message) or message
    except InputError:
        return message
