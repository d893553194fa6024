"""Parquet files, whose columns have types of their own."""

import io
from datetime import date

import numpy as np
import polars as pl

from reserving.frames.columns import as_text
from reserving.frames.rows import table_fault
from service.registers.cells import Cells, first_unread
from service.registers.layout import Layout
from service.registers.limits import check_limit

PARQUET_MARK = b"PAR1"


def read_parquet(layout: Layout, data: bytes) -> Cells:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        headers = scan.collect_schema().names()
        check_limit(layout.table, "max_columns", len(headers), "columns")
        check_limit(layout.table, "max_rows", scan.select(pl.len()).collect().item(), "rows")
        places = layout.locate(headers)
        frame = scan.select(pl.nth(place).alias(name) for name, place in places.items()).collect()
        columns = {name: _plain(layout, frame[name]) for name in places}
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise table_fault("unreadable_file", layout.table, "The Parquet file is damaged.") from None
    numbers = np.arange(1, frame.height + 1, dtype=np.int32)
    cells = Cells("parquet", headers, places, columns, numbers)
    if others := [place for place in range(len(headers)) if place not in places.values()]:
        filled = pl.any_horizontal(pl.nth(others).is_not_null())
        cells.unread = first_unread(scan.select(pl.when(filled).then(pl.lit("a value"))), numbers)
    return cells


def _plain(layout: Layout, column: pl.Series) -> pl.Series:
    """Dates and numbers where they are wanted, and otherwise text."""
    kind = layout.column(column.name).kind
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Time):
        message = f"A column of the type {column.dtype} cannot be read. Convert it first."
        raise table_fault("wrong_column_type", layout.table, message, column.name)
    if kind == "date" and column.dtype in (pl.Date, pl.Datetime):
        days = column.dt.date()
        known = days.is_between(date.min, date.max).fill_null(True)
        return days if known.all() else days.set(~known, None).cast(pl.String).set(~known, "out of range")
    if kind in ("number", "rate") and column.dtype.is_numeric():
        # By way of text, the 32-bit 0.1 stays 0.1.
        exact = column.dtype == pl.Float64 or column.dtype.is_integer()
        return (column if exact else column.cast(pl.String)).cast(pl.Float64)
    return as_text(column)
