"""Bringing past payments to the prices of the valuation day."""

import numpy as np

from reserving.arrays import YEAR_DAYS, Days, Floats, to_date, to_day
from reserving.errors import ReservingError
from reserving.options import Inflation

INDEX_LAG_DAYS = 92
"""An index is published late, so its end values are held for up to a quarter."""


def growth(rate: float, days: Days | Floats) -> Floats:
    return np.asarray(np.exp(np.log1p(rate) / YEAR_DAYS * days))


def price_factors(inflation: Inflation, days: Days, valuation_day: int) -> Floats:
    """What one unit of money paid on each day is worth on the valuation day.

    An index is interpolated in its logarithm. Points after the valuation day are used only to interpolate.
    """
    if inflation.index is None:
        return growth(inflation.rate or 0.0, valuation_day - days)
    points = sorted(inflation.index)
    dates = np.array([to_day(day) for day, _ in points])
    earliest = int(days.min(initial=valuation_day))
    if earliest < dates[0] - INDEX_LAG_DAYS or valuation_day > dates[-1] + INDEX_LAG_DAYS:
        raise ReservingError(
            "inflation_index_too_short",
            f"The inflation index runs from {points[0][0]} to {points[-1][0]}, but payments need it from "
            f"{to_date(earliest)} to {to_date(valuation_day)}. Extend it.",
        )
    levels = np.log([value for _, value in points])
    return np.asarray(np.exp(np.interp(valuation_day, dates, levels) - np.interp(days, dates, levels)))
