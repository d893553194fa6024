"""The `qed` command. Each module here with a `command` is the subcommand of its name.

`command` is a function or a `typer.Typer`. It imports what is heavy inside itself, to keep `--help` quick.
A module's `Command`, if it has one, is the class that parses its flags.
"""

import pkgutil
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from service.imports import lasting_imports


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(version("qed-reserving"))
        raise typer.Exit


def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the release.")] = False,
) -> None:
    pass


def build_cli() -> typer.Typer:
    """The application with all its subcommands."""
    cli = typer.Typer(
        help="Claims reserving for non-life insurers.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(__path__):
        if module.name.startswith("_"):
            continue
        found = import_module(f"{__name__}.{module.name}")
        command = getattr(found, "command", None)
        if isinstance(command, typer.Typer):
            cli.add_typer(command, name=module.name)
        elif command is not None:
            cli.command(module.name, cls=getattr(found, "Command", None))(command)
    return cli


def main() -> None:
    """The entry point of `qed`."""
    with lasting_imports():
        cli = build_cli()
    cli(prog_name="qed")
