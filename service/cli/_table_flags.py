"""The flags of a command that reads registers: one for each table, and those that say how to read them."""

from functools import cache
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli._files import check_input
from service.cli._fit_flags import UNUSED, WithFitFlags, as_flags
from service.cli._reading import TABLES, upload_arguments

_READING = list(signature(upload_arguments).parameters.values())[1:]


class WithTableFlags(WithFitFlags):
    """Its function finds the arguments of `Client.upload` in `context.meta["upload"]`, and the files in `"inputs"`."""

    def light_params(self) -> list[Any]:
        """These are needed in every run."""
        return [*_table_flags(described=False), *self.params, *_reading_flags()]

    def get_params(self, ctx: Any) -> list[Any]:
        """The tables come first."""
        return [*_table_flags(described=not ctx.meta.get(UNUSED)), *super().get_params(ctx), *_reading_flags()]

    def invoke(self, ctx: Any) -> Any:
        """Move the files and the reading flags from the function's arguments into `ctx.meta`."""
        files = {name: [Path(path) for path in paths] for name in TABLES if (paths := ctx.params.pop(name))}
        ctx.meta["inputs"] = [path for paths in files.values() for path in paths]
        for path in ctx.meta["inputs"]:
            check_input(path)
        ctx.meta["upload"] = upload_arguments(files, **{each.name: ctx.params.pop(each.name) for each in _READING})
        return super().invoke(ctx)


@cache
def _reading_flags() -> list[Any]:
    return as_flags(_READING)


@cache
def _table_flags(described: bool) -> list[Any]:
    """Their descriptions come with the mathematics, so a run that shows no help goes without."""
    parameters = []
    for name in TABLES:
        about = _about(name) + " CSV, XLSX, XLS, Parquet, JSON or zip." * (name == "claims") if described else ""
        option = typer.Option(help=f"{about} May repeat.", rich_help_panel="Registers", metavar="FILE")
        default = Parameter.empty if name == "claims" else None
        annotation = Annotated[list[Path] | None, option]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation))
    return as_flags(parameters)


def _about(table: str) -> str:
    from reserving.frames.inputs import INPUTS

    return INPUTS[table].about
