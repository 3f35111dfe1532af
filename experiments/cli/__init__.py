"""The ``hil`` command."""

import io
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from experiments.cli import commands
from experiments.cli.help_text import Commands
from hil.version import __version__


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"antenna-hil {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Measure antenna arrays, find their best excitation, and replay recordings.

    Start with: hil demo --out demo
    """


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """The application, holding only the command that `arguments` name, if they name one."""
    app = typer.Typer(
        cls=Commands,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [arguments[0]] if arguments and arguments[0] in names else names:
        import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page without θ or φ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    arguments = sys.argv[1:]
    if arguments[:1] == ["--debug"]:
        arguments = [*arguments[1:], "--debug"]
    build_app(arguments)(arguments, prog_name="hil")
