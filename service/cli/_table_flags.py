"""A flag for each table of a snapshot, made from the tables' descriptions when the command is parsed."""

from functools import cache
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli._fit_flags import WithFitFlags, as_flags


class WithTableFlags(WithFitFlags):
    """A command that also takes the registers. Its function finds the files by table in `context.meta["files"]`."""

    def get_params(self, ctx: Any) -> list[Any]:
        """The tables come first."""
        return [*_flags(), *super().get_params(ctx)]

    def invoke(self, ctx: Any) -> Any:
        """Move the files from the function's arguments into `ctx.meta`."""
        given = {name: ctx.params.pop(name) for name in table_names()}
        ctx.meta["files"] = {name: [Path(path) for path in paths] for name, paths in given.items() if paths}
        return super().invoke(ctx)


def table_names() -> list[str]:
    """The tables that the command takes, with the claims first."""
    from reserving.frames.inputs import INPUTS

    return sorted((name for name in INPUTS if name != "grouped"), key=lambda name: name != "claims")


@cache
def _flags() -> list[Any]:
    from reserving.frames.inputs import INPUTS

    parameters = []
    for name in table_names():
        formats = " CSV, XLSX, XLS, Parquet, JSON or zip." * (name == "claims")
        option = typer.Option(help=f"{INPUTS[name].about}{formats} May repeat.", rich_help_panel="Registers")
        default = Parameter.empty if name == "claims" else None
        annotation = Annotated[list[Path] | None, option]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation))
    return as_flags(parameters)
