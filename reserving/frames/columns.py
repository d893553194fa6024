"""The columns of the four tables, their types, and the ranges of dates and amounts."""

from typing import Any, Literal

import numpy as np
import polars as pl

from reserving.arrays import NEVER, YEAR_DAYS
from reserving.frames.rows import InvalidRows, Problem, Rows, table_fault

Kind = Literal["text", "date", "number"]

KINDS: dict[str, dict[str, Kind]] = {
    "policies": {
        "policy_id": "text",
        "start_date": "date",
        "end_date": "date",
        "cancellation_date": "date",
        "deductible": "number",
        "limit": "number",
        "premium": "number",
        "units": "number",
    },
    "claims": {
        "claim_id": "text",
        "policy_id": "text",
        "occurrence_date": "date",
        "report_date": "date",
        "settlement_date": "date",
        "status": "text",
        "paid": "number",
        "case_reserve": "number",
        "deductible": "number",
        "limit": "number",
    },
    "payments": {"claim_id": "text", "payment_date": "date", "amount": "number"},
    "grouped": {"size": "number", "delay_days": "number", "status": "text", "count": "number"},
}
SEGMENT_PREFIX = "segment_"

YEARS_BACK = 100
YEARS_AHEAD = 50
LARGEST_AMOUNT = 1e15


def required_columns(table: str, *, policies: bool = False, payments: bool = False) -> tuple[str, ...]:
    """What a table must hold, given the tables that come with it."""
    if table == "claims":
        link = ("policy_id",) if policies else ()
        return ("occurrence_date", "report_date", "claim_id" if payments else "paid", *link)
    return ("policy_id", "start_date", "end_date") if table == "policies" else tuple(KINDS[table])


def typed_rows(table: str, frame: Any, required: tuple[str, ...]) -> Rows:
    """The known columns of a polars or pandas frame, as strings, dates and floats. NaN is an empty cell."""
    names = [str(name) for name in frame.columns]
    kinds = KINDS[table] | {name: "text" for name in names if name.startswith(SEGMENT_PREFIX)}
    missing = [name for name in required if name not in names]
    if missing and len(frame):
        problems = [Problem(table, None, name, None, "This column is required.") for name in missing]
        raise InvalidRows(problems, code="missing_column")
    columns = [
        _typed(table, column_series(frame, name) if name in names else pl.Series(name, []), kind)
        for name, kind in kinds.items()
        if name in names or name in missing
    ]
    return Rows(table, pl.DataFrame(columns))


def column_series(frame: Any, name: str) -> pl.Series:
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
    return pl.Series(str(name), column.astype(object).where(column.notna(), None).tolist(), strict=False)


def _typed(table: str, column: pl.Series, kind: Kind) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None)
    empty = column.null_count() == len(column)
    if kind == "text":
        return as_text(column)
    if kind == "date" and (empty or column.dtype in (pl.Date, pl.Datetime)):
        return column.dt.date() if column.dtype == pl.Datetime else column.cast(pl.Date)
    if kind == "number" and (empty or column.dtype.is_numeric()):
        return column.cast(pl.Float64)
    message = f"The column must hold {kind}s, but its type is {column.dtype}. Convert it first."
    raise table_fault("wrong_column_type", table, message, column.name)


def as_text(column: pl.Series) -> pl.Series:
    """Ids and labels as strings, in which the float 7.0 is '7'."""
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def check_ranges(rows: Rows, valuation_day: int, open_ended: tuple[str, ...] = ()) -> None:
    """Refuse dates and amounts that no register holds. The `open_ended` dates may lie any time ahead."""
    earliest, latest = valuation_day - round(YEARS_BACK * YEAR_DAYS), horizon(valuation_day)
    for name, kind in KINDS[rows.name].items():
        if kind == "text" or name not in rows or rows.frame[name].null_count() == len(rows):
            continue
        low: Any = rows.frame[name].to_physical().min()
        high: Any = rows.frame[name].to_physical().max()
        if kind == "number" and max(-low, high) > LARGEST_AMOUNT:
            values = rows.floats(name)
            unlimited = (values == np.inf) & (name == "limit")
            message = f"An amount must be finite and at most {LARGEST_AMOUNT:.0e} in size."
            rows.refuse((np.abs(values) > LARGEST_AMOUNT) & ~unlimited, name, message)
        elif kind == "date" and (low < earliest or high > latest):
            days = rows.days(name)
            message = f"The date is more than {YEARS_BACK} years before the valuation date."
            rows.refuse(days < earliest, name, message)
            if name not in open_ended:
                message = f"The date is more than {YEARS_AHEAD} years after the valuation date."
                rows.refuse((days > latest) & (days != NEVER), name, message)


def horizon(valuation_day: int) -> int:
    """The last day that a register can mean as a real date."""
    return valuation_day + round(YEARS_AHEAD * YEAR_DAYS)


def check_terms(rows: Rows) -> None:
    if "deductible" in rows:
        rows.refuse(rows.floats("deductible") < 0, "deductible", "A deductible cannot be negative.")
    if "limit" in rows:
        message = "A limit must be above zero. Leave the cell empty where there is no limit."
        rows.refuse(rows.floats("limit") <= 0, "limit", message)
