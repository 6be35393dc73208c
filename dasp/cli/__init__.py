"""The command line. Module `dasp.cli.NAME` holds the function `command` behind `dasp NAME`."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from ..errors import InputError

COMMANDS = ("run", "analyse", "status", "exact", "draw", "reproduce", "info")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)
    app.callback()(lambda: None)
    for name in COMMANDS:
        if importlib.util.find_spec(f"{__name__}.{name}"):
            app.command(name)(importlib.import_module(f"{__name__}.{name}").command)
    try:
        app(arguments, prog_name="dasp")
    except InputError as error:
        print(f"dasp: {error}", file=sys.stderr)
        sys.exit(2)
    sys.exit(0)
