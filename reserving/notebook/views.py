"""What is shown of a result, and how any dataclass becomes a table."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date
from functools import singledispatch
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
import polars as pl

from reserving.errors import Notice, ReservingError
from reserving.notebook import writing
from reserving.plots.style import Plot

T = TypeVar("T")
Charts = dict[str, Callable[[], Plot]]
Tables = dict[str, Callable[[], pl.DataFrame]]


@dataclass(frozen=True)
class View:
    """Tables and charts are made when they are asked for. The first of each is the default."""

    title: str
    tables: Mapping[str, Callable[[], pl.DataFrame]]
    facts: Mapping[str, Any] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    charts: Mapping[str, Callable[[], Plot]] = field(default_factory=dict)

    def frame(self, table: str | None = None) -> pl.DataFrame:
        """One of the tables."""
        return self._chosen("table", self.tables, table)

    def pandas(self, table: str | None = None) -> Any:
        """One of the tables, by way of NumPy so that pyarrow is not needed."""
        frame = self.frame(table)
        return import_module("pandas").DataFrame({column.name: column.to_numpy(writable=True) for column in frame})

    def plot(self, chart: str | None = None) -> Plot:
        """One of the charts."""
        return self._chosen("chart", self.charts, chart)

    def text(self) -> str:
        """A few lines for a terminal."""
        return writing.text(self.title, self.facts, self.frame(), self.notices)

    def html(self) -> str:
        """A table for a notebook, with the names of the other tables and of the charts."""
        calls = [f".to_frame({name!r})" for name in list(self.tables)[1:]]
        calls += [f".plot({name!r})" for name in self.charts]
        return writing.html(self.title, self.facts, self.frame(), self.notices, calls)

    def _chosen(self, what: str, offered: Mapping[str, Callable[[], T]], name: str | None) -> T:
        if not offered:
            raise ReservingError("invalid_option", f"This result has no {what}. Draw your own from to_pandas().")
        if name is not None and name not in list(offered):
            raise ReservingError("invalid_option", f"{what} must be one of {', '.join(offered)}, and not {name!r}.")
        return offered[name or next(iter(offered))]()


@singledispatch
def view(result: Any) -> View:
    """Unless its kind is registered, a result is one row, and a list of results a row each."""
    items = result if isinstance(result, list) else [result]
    title = re.sub("(?<=[a-z])(?=[A-Z])", " ", type(items[0]).__name__).capitalize() if items else "Nothing"
    notices = [notice for item in items for notice in getattr(item, "notices", ())]
    tables = {"figures": lambda: stacked(rows(item) for item in items)}
    return View(title, tables, notices=notices, charts=charts_of(items[0], items) if items else {})


@singledispatch
def charts_of(first: Any, items: list[Any]) -> Charts:
    """The charts of a list of results, by the kind of its first."""
    return {}


@singledispatch
def rows(item: Any) -> pl.DataFrame:
    """What one result adds to the table of a list."""
    return records([item])


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One below the other, with the columns of all."""
    every = list(frames)
    return pl.concat(every, how="diagonal_relaxed") if every else pl.DataFrame()


def records(items: Iterable[Any]) -> pl.DataFrame:
    """A row for each dataclass or dictionary."""
    return pl.DataFrame([cells(item) for item in items], infer_schema_length=None, strict=False)


def cells(item: Any, prefix: str = "") -> dict[str, Any]:
    """The single values in a dataclass or dictionary. Those within a part are named after it, as in `premium_sd`."""
    parts = item if isinstance(item, Mapping) else {each.name: getattr(item, each.name) for each in fields(item)}
    found: dict[str, Any] = {}
    for name, part in parts.items():
        if isinstance(part, np.generic | np.ndarray) and not part.ndim:
            part = part.item()
        if isinstance(part, Notice):
            found[f"{prefix}{name}"] = part.message
        elif is_dataclass(part) or isinstance(part, Mapping):
            found |= cells(part, f"{prefix}{name}_")
        elif part is None or isinstance(part, str | int | float | date):
            found[f"{prefix}{name}"] = part
    return found


def arrays(result: Any, *names: str) -> dict[str, Any]:
    """The attributes of these names that the result has figures for."""
    return {name: np.ravel(values) for name in names if (values := getattr(result, name, None)) is not None}
