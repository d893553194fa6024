"""The rules for the rows of the claims table, whatever each of them stands for."""

import numpy as np
import polars as pl

from reserving.arrays import NEVER, UNDATED, Days, Floats, to_date
from reserving.errors import Notice
from reserving.frames.columns import HALF_CENT, check_ranges, check_terms, clear_placeholders
from reserving.frames.inputs import FEATURE_PREFIX
from reserving.frames.meaning import Meaning
from reserving.frames.rows import Rows, as_dates, first_occurrences, may_repeat, table_fault
from reserving.frames.settlement import read_statuses
from reserving.frames.words import encode_words
from reserving.portfolio import Feature

MAX_FEATURES = 100
MAX_LABELS = 100_000
EMPTY_PAID = "The cell is empty. Give 0 for a claim on which nothing has been paid."


def check_claim_rows(rows: Rows, valuation_day: int, meaning: Meaning) -> None:
    """The rules that each row must meet on its own."""
    clear_placeholders(rows, "settlement_date", valuation_day)
    check_ranges(rows, valuation_day)
    check_terms(rows)
    occurrence, report = rows.days("occurrence_date"), rows.days("report_date")
    message = "The claim is reported before it occurred, on {}."
    rows.refuse((report < occurrence) & (occurrence != NEVER), "report_date", message, as_dates(occurrence))
    early = (rows.days("settlement_date") < report) & (report != NEVER)
    rows.refuse(early, "settlement_date", "The claim is settled before it was reported, on {}.", as_dates(report))
    read_statuses(rows, meaning)


def refuse_repeated_ids(rows: Rows) -> None:
    """For a table with one row for each claim."""
    if "claim_id" in rows and may_repeat(ids := rows.frame["claim_id"]):
        first = first_occurrences(ids)
        repeated = first != np.arange(len(rows))
        message = (
            "The claim id is repeated: row {} has it too. If a row is a transaction or a claim in one of several loss "
            'runs, set the option claim_rows to "transactions" or "evaluations".'
        )
        rows.refuse(repeated, "claim_id", message, rows.numbers[first])


def complete_amounts(rows: Rows, paid: Floats | None = None) -> list[Notice]:
    """Fill in the third of paid + case_reserve = incurred. `paid` stands in where payments give it."""
    if "incurred" not in rows:
        return []
    incurred, reserve, stated = rows.floats("incurred"), rows.floats("case_reserve"), rows.floats("paid")
    if paid is None:
        paid = np.where(np.isnan(stated), _difference(incurred, reserve), stated)
        rows.frame = rows.frame.with_columns(paid=pl.Series(paid, nan_to_null=True))
    else:
        paid = np.where(np.isnan(stated), paid, stated)
    unpaid = _difference(incurred, paid)
    rows.frame = rows.frame.with_columns(
        case_reserve=pl.Series(np.where(np.isnan(reserve), unpaid, reserve), nan_to_null=True)
    )
    whole_units = (incurred % 1 == 0) & (paid % 1 == 0) & (reserve % 1 == 0)
    wrong = np.where(np.isnan(reserve), unpaid < 0, np.abs(unpaid - reserve) > np.where(whole_units, 1, 3 * HALF_CENT))
    if not (wrong := wrong & ~rows.bad).any():
        return []
    text = (
        f"In {int(wrong.sum()):,} rows of claims, first in row {rows.numbers[wrong][0]}, {rows.header('incurred')!r} "
        "is not paid plus a case reserve. Paid is taken as it stands, and so is a case reserve that is given. Check "
        "that the three treat recoveries, expenses and deductibles alike."
    )
    return [Notice("incurred_differs", text)]


def _difference(total: Floats, part: Floats) -> Floats:
    """Without the rounding error that would make a settled claim look reserved."""
    with np.errstate(invalid="ignore"):  # of amounts that are refused as infinite
        return np.where(np.abs(total - part) < HALF_CENT, 0.0, np.round(total - part, 8))


def refuse_before_extract(rows: Rows, settlement: Days, closed_from: int | None, reported_from: int | None) -> None:
    """Refuse the claims that, by these two options, cannot be in the file."""
    for option, first_day, column, days, verb in (
        ("closed_from", closed_from, "settlement_date", settlement, "closed"),
        ("reported_from", reported_from, "report_date", rows.days("report_date"), "was reported"),
    ):
        if first_day is not None:
            message = (
                f"The claim {verb} before {to_date(first_day)}, but the option {option} says that such claims are "
                "missing. Correct the one or the other."
            )
            rows.refuse((days < first_day) & (days != UNDATED), column, message)


def encode_features(rows: Rows) -> tuple[tuple[Feature, ...], Floats]:
    """The `feature_` columns in the order of their names, and their values as [claim, feature]."""
    columns = sorted(name for name in rows.frame.columns if name.startswith(FEATURE_PREFIX))
    if len(columns) > MAX_FEATURES:
        raise table_fault("too_many_features", rows.name, f"Give at most {MAX_FEATURES} feature columns.")
    features, values = [], np.empty((len(rows), len(columns)))
    for place, column in enumerate(columns):
        labels = None
        if rows.frame[column].dtype == pl.String:
            labels, index = encode_labels(rows, column)
            values[:, place] = np.where(index < 0, np.nan, index)
        else:
            values[:, place] = rows.floats(column)
        features.append(Feature(column.removeprefix(FEATURE_PREFIX), labels))
    return tuple(features), values


def encode_labels(rows: Rows, column: str) -> tuple[tuple[str, ...], Days]:
    """The sorted values of a column of categories, and each row's position among them, or -1 if it is empty."""
    labels, index = encode_words(rows.texts(column).replace("", None))
    if len(labels) > MAX_LABELS:
        message = f"The column has more than {MAX_LABELS:,} different values. Group them, or leave it out."
        raise table_fault("too_many_features", rows.name, message, column)
    return tuple(labels), index
