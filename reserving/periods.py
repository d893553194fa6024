"""Calendar arithmetic on day numbers."""

from typing import Literal

import numpy as np
import polars as pl

from reserving.arrays import NEVER, UNDATED, Days, Ints

Step = Literal["month", "quarter", "half_year", "year"]
STEP_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}


def month_of(days: Days | int) -> Ints:
    """Calendar months since January 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(months: Ints | int) -> Days:
    """The first day of months that are counted as in `month_of`."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def add_months(day: int, months: Ints | int) -> Days:
    """The same day of other months. A month's last day gives last days, and a short month cuts the day."""
    month = month_of(day)
    last_days = first_day_of(month + months + 1) - 1
    if month_of(day + 1) != month:
        return last_days
    return np.asarray(np.minimum(first_day_of(month + months) + (day - first_day_of(month)), last_days))


def periods_back(days: Days, valuation_day: int, months: int) -> Ints:
    """For each day up to the valuation day, its period of `months` months, counted back from it.

    Period 0 ends on the valuation day, whatever day that is.
    """
    if days.size == 0:
        return np.zeros(0, np.int64)
    ages = valuation_day - days
    count = int(ages.max()) // (28 * months) + 1
    last_ages = valuation_day - add_months(valuation_day, -months * np.arange(1, count + 1))
    return np.searchsorted(last_ages, np.arange(int(ages.max()) + 1), side="right")[ages]


def date_column(days: Days) -> pl.Series:
    """Day numbers as dates, with null for a claim that is open or closed without a date."""
    missing = np.flatnonzero((days == NEVER) | (days == UNDATED))
    return pl.Series(days.astype(np.int32)).scatter(missing, None).cast(pl.Date)
