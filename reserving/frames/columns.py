"""The types of columns, and the ranges of dates and amounts."""

import re
from typing import Any

import numpy as np
import polars as pl

from reserving.arrays import NEVER, YEAR_DAYS, to_date
from reserving.errors import Notice
from reserving.frames.inputs import FEATURE_PREFIX, INPUTS, Kind, lacking
from reserving.frames.rows import InvalidRows, Problem, Rows, table_fault
from reserving.frames.words import transaction_kind

YEARS_BACK = 100
YEARS_AHEAD = 50
LARGEST_AMOUNT = 1e15
HALF_CENT = 0.00501
"""What rounding to cents may have changed an amount by."""

_EXPENSES = re.compile(r"expense|alae|fees", re.IGNORECASE)
_ISO_DATE = r"^(\d{4}-\d\d-\d\d)(?:[T ][\d:.]+)?$"
_PLACEHOLDER_YEARS = (1970, 2049, 2050)  # besides the years up to 1901, and from 2078
_PLACEHOLDER_DISTANCE = 20  # years from the valuation date


def typed_rows(table: str, frame: Any, required: tuple[str, ...]) -> Rows:
    """The known columns of a polars or pandas frame, as strings, dates and floats. NaN is an empty cell."""
    if not hasattr(frame, "columns"):
        raise table_fault("invalid_tables", table, f"Give a polars or pandas frame, and not a {type(frame).__name__}.")
    names, described = [str(name) for name in frame.columns], INPUTS[table]
    missing = lacking(required, names, described.instead)
    if missing and len(frame):
        problems = [Problem(table, None, name, None, "This column is required.") for name in missing]
        raise InvalidRows(problems, code="missing_column")
    columns = [
        _typed(table, column_series(frame, name) if name in names else pl.Series(name, []), kind)
        for name, kind in described.kinds.items()
        if name in names or name in missing
    ]
    for column in (column_series(frame, name) for name in names if name.startswith(described.prefixes)):
        is_number = column.name.startswith(FEATURE_PREFIX) and column.dtype.is_numeric()
        columns.append(_typed(table, column, "number" if is_number else "text"))
    return Rows(table, pl.DataFrame(columns))


def unread_amounts(table: str, frame: Any) -> list[Notice]:
    """A warning for each further column of a frame that is named for expenses or recoveries."""
    others = (name for name in map(str, frame.columns) if not name.startswith(INPUTS[table].prefixes))
    named = (name for name in others if transaction_kind(name) == "recovery" or _EXPENSES.search(name))
    advice = "If it is not part of the amounts that are, add or subtract it first."
    return [
        Notice("column_not_read", f"The column {name!r} of {table} was not read. {advice}")
        for name in named
        if table in ("claims", "payments") and column_series(frame, name).dtype.is_numeric()
    ]


def column_series(frame: Any, name: str) -> pl.Series:
    """One column of a polars or pandas frame."""
    column = frame[name]
    if isinstance(column, pl.Series):
        return column
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)
    values = column.to_numpy()
    if values.dtype.kind == "M":
        return pl.Series(str(name), values.astype("datetime64[D]"))
    if values.dtype.kind != "O" and column.dtype == values.dtype:
        return pl.Series(str(name), values)
    cells = column.astype(object).where(column.notna(), None).tolist()
    # polars would cut numpy's floats to the type of a whole number before them.
    return pl.Series(str(name), [cell.item() if isinstance(cell, np.number) else cell for cell in cells], strict=False)


def _typed(table: str, column: pl.Series, kind: Kind) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None)
    empty = column.null_count() == len(column)
    if kind == "text":
        return as_text(column)
    if kind == "date" and column.dtype == pl.String:
        column = _iso_dates(column)
    if kind == "date" and (empty or column.dtype in (pl.Date, pl.Datetime)):
        return column.dt.date() if column.dtype == pl.Datetime else column.cast(pl.Date)
    if kind == "number" and (empty or column.dtype.is_numeric()):
        return column.cast(pl.Float64)
    message = f"The column must hold {kind}s, but its type is {column.dtype}. Convert it first."
    raise table_fault("wrong_column_type", table, message, column.name)


def _iso_dates(column: pl.Series) -> pl.Series:
    """As dates, if all are written like 2024-12-31, with or without a time. Other forms may have two readings."""
    parsed = column.str.extract(_ISO_DATE).str.to_date("%Y-%m-%d", strict=False)
    return parsed if parsed.null_count() == (column.fill_null("") == "").sum() else column


def as_text(column: pl.Series) -> pl.Series:
    """Ids and labels as strings, in which the float 7.0 is '7'."""
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def check_ranges(rows: Rows, valuation_day: int, open_ended: tuple[str, ...] = ()) -> None:
    """Refuse dates and amounts that no register holds. The `open_ended` dates may lie any time ahead."""
    earliest, latest = valuation_day - round(YEARS_BACK * YEAR_DAYS), horizon(valuation_day)
    for name, kind in rows.frame.schema.items():
        if kind not in (pl.Date, pl.Float64) or not rows.has_values(name):
            continue
        low: Any = rows.frame[name].to_physical().min()
        high: Any = rows.frame[name].to_physical().max()
        if kind == pl.Float64 and max(-low, high) > LARGEST_AMOUNT:
            values = rows.floats(name)
            unlimited = (values == np.inf) & (name == "limit")
            message = f"An amount must be finite and at most {LARGEST_AMOUNT:.0e} in size."
            rows.refuse((np.abs(values) > LARGEST_AMOUNT) & ~unlimited, name, message)
        elif kind == pl.Date and (low < earliest or high > latest):
            days = rows.days(name)
            message = f"The date is more than {YEARS_BACK} years before the valuation date."
            rows.refuse(days < earliest, name, message)
            if name not in open_ended:
                message = f"The date is more than {YEARS_AHEAD} years after the valuation date."
                rows.refuse((days > latest) & (days != NEVER), name, message)


def horizon(valuation_day: int) -> int:
    """The last day that a register can mean as a real date."""
    return valuation_day + round(YEARS_AHEAD * YEAR_DAYS)


def clear_placeholders(rows: Rows, column: str, valuation_day: int) -> None:
    """Empty the dates that databases write for "not yet", such as 1900-01-01, 2099-12-31 and the year 9999."""
    if not rows.has_values(column):
        return
    this_year, cell = to_date(valuation_day).year, pl.col(column)
    far = (cell.to_physical() - valuation_day).abs() > _PLACEHOLDER_DISTANCE * YEAR_DAYS
    candidates = rows.frame.select(cell.filter(far).unique()).to_series()
    year, day_of_year = candidates.dt.year(), candidates.dt.ordinal_day()
    round_year = (year <= 1901) | (year >= max(2078, this_year)) | year.is_in(_PLACEHOLDER_YEARS)
    placeholders = candidates.filter(
        (year >= 9999) | (round_year & (day_of_year.is_in((1, 31)) | (day_of_year >= 364)))
    )
    if len(placeholders):
        rows.frame = rows.frame.with_columns(pl.when(~cell.is_in(placeholders.implode())).then(cell))


def check_terms(rows: Rows) -> None:
    """Refuse a deductible or a limit that cannot be one."""
    if rows.has_values("deductible"):
        rows.refuse(rows.floats("deductible") < 0, "deductible", "A deductible cannot be negative.")
    if rows.has_values("limit"):
        message = "A limit must be above zero. Leave the cell empty where there is no limit."
        rows.refuse(rows.floats("limit") <= 0, "limit", message)
