"""The calendar trend in the size of payments."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from reserving.arrays import YEAR_DAYS, Floats, Ints, divide, sum_by
from reserving.options import RATE_RANGE
from reserving.runoff.development import payments_while_open
from reserving.sample.history import History

TRENDS = (0.0, 0.05)
"""Prior sd of the yearly trend: it is as likely that there is none as that there is one."""

VOLATILITIES = (0.0, 0.0, 0.0, 0.03, 0.07, 0.15)
"""Equally likely yearly sds of a random walk around the trend."""

PERIODS = 16
LEAST_PAYMENTS = 60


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
    """Compare the log sizes of payments between calendar periods, among those of like delay and time since report.

    The periods' levels are a line plus a random walk. Each candidate prior counts by its marginal likelihood.
    """
    payments, day = payments_while_open(history)
    positive = payments.amount > 0
    payments, day = payments.take(positive), day[positive]
    if len(payments) < LEAST_PAYMENTS:
        return Trend()
    classes = int(np.clip(np.sqrt(len(payments)) / 2, 4, 60))
    group = quantile_classes(day, classes) * 4 + quantile_classes(history.delay_days, 4)[payments.claim]
    age = history.valuation_day - payments.day
    period = age * PERIODS // (age.max() + 1)
    counts = sum_by(group * PERIODS + period, np.ones(len(age)), 4 * classes * PERIODS).reshape(-1, PERIODS)
    years = divide(sum_by(period, age / YEAR_DAYS, PERIODS), counts.sum(axis=0))
    time, size = within(years[period], group), within(np.log(payments.amount), group)
    if time @ time < 1e-6:
        return Trend()
    # The noise of one payment, widened for the likeness of those on one claim.
    residual = size - time * (time @ size) / (time @ time)
    noise = max(float((sum_by(payments.claim, time * residual, 1) ** 2).sum() / (time @ time)), residual.var(), 1e-6)
    information = (np.diag(counts.sum(axis=0)) - counts.T @ divide(counts, counts.sum(axis=1, keepdims=True))) / noise
    score = sum_by(period, size, PERIODS) / noise

    trend_sd, volatility = np.array(list(product(TRENDS, VOLATILITIES))).T
    prior = np.multiply.outer(trend_sd**2, np.outer(years, years))
    prior += np.multiply.outer(volatility**2, np.minimum.outer(years, years))
    system = np.eye(PERIODS) + information @ prior
    dual, pull = np.linalg.solve(system, np.column_stack([score, information @ years])).transpose(2, 0, 1)
    evidence = (np.einsum("i,kij,kj->k", score, prior, dual) - np.linalg.slogdet(system)[1]) / 2
    weight = softmax(evidence)
    slopes, variances = -(trend_sd**2) * (dual @ years), trend_sd**2 - trend_sd**4 * (pull @ years)
    slope = weight @ slopes
    error = np.sqrt(max(weight @ (variances + (slopes - slope) ** 2), 0.0))
    return Trend(float(np.clip(np.expm1(slope), *RATE_RANGE)), float(error), float(np.sqrt(weight @ volatility**2)))
