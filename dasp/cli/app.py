"""The commands, as typer knows them."""

import importlib
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from .. import __version__
from .options import with_rule_options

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


def build(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(epilog=_epilog(EXAMPLES))(_top)
    for name in names:
        module = importlib.import_module(f"{__package__}.{name}")
        command = with_rule_options(module.command, name)
        app.command(name, epilog=_epilog(module.EXAMPLES))(command)
        if name == "analyse":
            app.command("analyze", epilog=_epilog(module.EXAMPLES), hidden=True)(module.command)
    return app
