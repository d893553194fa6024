"""What every file format is read into, and the options that settle what a file leaves open."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from reserving.arrays import Bools, Ints

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Format = Literal["csv", "xlsx", "parquet", "json", "jsonl"]

EMPTY_WORDS = ("", "na", "n/a", "n.a.", "#n/a", "null", "none", "\\n", "-", "--", "–", "—", "н/д")


@dataclass(frozen=True)
class Dialect:
    """Whatever is None is decided from the file."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    two_digit_years_from: int | None = None
    year: int = field(default_factory=lambda: date.today().year)  # around which two-digit years are expected


@dataclass
class Cells:
    """The columns that were asked for, as text unless the format has types of its own."""

    format: Format
    headers: list[str]
    places: dict[str, int]  # each column's position in `headers`
    columns: dict[str, pl.Series]
    numbers: Ints  # each row's number, as its owner sees it
    header_row: int | None = None
    native: dict[str, Bools] = field(default_factory=dict)  # text that the file holds as a number
    fields: Ints | None = None  # each row's count of fields, if they are not all `width`
    width: int = 0
    tidy: bool = False  # no cell holds anything but visible ASCII, so none needs cleaning
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    # For the rows with these numbers, the first cell with anything in it among the columns that are not read.
    unread: Callable[[Ints], pl.Series] | None = None

    def keep(self, rows: Bools) -> None:
        self.columns = {name: column.filter(rows) for name, column in self.columns.items()}
        self.native = {name: marks[rows] for name, marks in self.native.items()}
        self.numbers = self.numbers[rows]
        self.fields = None if self.fields is None else self.fields[rows]


def first_unread(others: pl.LazyFrame, numbers: Ints) -> Callable[[Ints], pl.Series]:
    """`Cells.unread` for these columns, whose rows have these numbers. They are looked at only on demand."""

    def look(wanted: Ints) -> pl.Series:
        positions = pl.Series(np.searchsorted(numbers, wanted), dtype=pl.UInt32)
        rows = others.with_row_index("position").filter(pl.col("position").is_in(positions.implode()))
        text = pl.exclude("position").str.strip_chars().replace("", None)
        return rows.select("position", first=pl.coalesce(text)).sort("position").collect()["first"]

    return look
