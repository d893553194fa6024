"""The methods that every result has. `reserving.notebook` does their work, and is loaded when one is first called."""

from importlib import import_module
from typing import Any

import polars as pl


def _view(result: Any) -> Any:
    # By name, because it knows every kind of result and so stands above the packages that publish them.
    return import_module("reserving.notebook").view(result)


class Shown:
    """A short `repr`, an HTML table, frames and plots."""

    def __repr__(self) -> str:
        return str(_view(self).text())

    def _repr_html_(self) -> str:
        return str(_view(self).html())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def to_frame(self, table: str | None = None) -> pl.DataFrame:
        """The figures as a polars frame: the table that is shown, or another by its name."""
        frame: pl.DataFrame = _view(self).frame(table)
        return frame

    def to_pandas(self, table: str | None = None) -> Any:
        """The same as a pandas frame. It needs pandas, but not pyarrow."""
        return _view(self).pandas(table)

    def plot(self, chart: str | None = None) -> Any:
        """The report's chart as a matplotlib figure: the first, or another by its name."""
        return _view(self).plot(chart)


class Results(Shown, list[Any]):
    """A list of results, which shows as one table."""


def show(kind: type) -> None:
    """Give a class the methods of `Shown`. Its fields and bases stay as they are, and so does its stored form."""
    for name in ("__repr__", "_repr_html_", "_repr_pretty_", "to_frame", "to_pandas", "plot"):
        setattr(kind, name, getattr(Shown, name))
