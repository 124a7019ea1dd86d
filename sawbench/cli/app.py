"""Gathering the commands."""

import pkgutil
from importlib import import_module
from typing import Annotated

import typer

from sawbench import __version__
from sawbench.cli import commands, terminal


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name.rstrip("_"))(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"sawbench {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design, simulate and diagnose surface acoustic wave devices.

    Exit status: 0 done, 1 specification missed or measurement not fitted, 2 bad input.
    """
