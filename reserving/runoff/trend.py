"""The calendar trend in the size of payments."""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import YEAR_DAYS, Floats, Ints, divide, sum_by
from reserving.runoff.development import payments_while_open
from reserving.sample.history import History

PRIOR_SD = 0.05
"""Of the yearly trend, before seeing the data."""


@dataclass(frozen=True)
class Trend:
    rate: float = 0.0  # yearly
    error: float = 0.0  # sd of its logarithm
    volatility: float = 0.0  # yearly sd of the level's random walk around the trend


def quantile_classes(days: Ints, count: int) -> Ints:
    """Classes of about equal numbers, from 0 to `count` - 1. Equal days share a class."""
    below = np.cumsum(np.bincount(days))
    return (np.append(0, below[:-1]) * count // len(days))[days]


def within(values: Floats, group: Ints) -> Floats:
    """Values less their group's mean."""
    return values - divide(sum_by(group, values, 1), np.bincount(group).astype(float))[group]


def fit_trend(history: History) -> Trend:
    """Regress the log size of payments on their dates, among payments of like delay and time since report."""
    payments, day = payments_while_open(history)
    positive = payments.amount > 0
    payments, day = payments.take(positive), day[positive]
    if len(payments) < 60:
        return Trend()
    classes = int(np.clip(np.sqrt(len(payments)) / 2, 4, 60))
    group = quantile_classes(day, classes) * 4 + quantile_classes(history.delay_days, 4)[payments.claim]
    age = history.valuation_day - payments.day
    time, size = within(-age / YEAR_DAYS, group), within(np.log(payments.amount), group)
    information = float(time @ time)
    if information < 1e-6:
        return Trend()
    slope = float(time @ size) / information
    residual = size - slope * time
    variance = float((sum_by(payments.claim, time * residual, 1) ** 2).sum()) / information**2
    return Trend(float(np.expm1(slope * PRIOR_SD**2 / (PRIOR_SD**2 + variance))), variance**0.5)
