"""The fitted run-off, and what it makes of open claims."""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import YEAR_DAYS, Floats, Ints, divide, sum_by
from reserving.options import RunoffOptions
from reserving.outcomes import Outcomes, within_limits
from reserving.runoff.after_closure import AfterClosure, fit_after_closure
from reserving.runoff.conditions import Conditions, fit_conditions, relativity
from reserving.runoff.development import Development, DevelopmentData
from reserving.runoff.landmarks import cost_shapes, place_landmarks
from reserving.runoff.trend import Trend, fit_trend
from reserving.sample.history import History


@dataclass(frozen=True)
class RunoffModel:
    development: Development
    conditions: Conditions
    shapes: Outcomes  # by landmark, the law of a claim's further cost over its mean
    after_closure: AfterClosure | None
    trend: Trend
    dated: bool  # false: fitted on the totals of closed claims, so costs include what has been paid
    lumpiness: float  # squares of payments over squares of claims: 1 if claims are paid at once

    def complete(self, history: History, case_reserve_weight: float = 0.0) -> Outcomes:
        """What each open claim may still cost, at today's prices."""
        rows = np.flatnonzero(history.is_open)
        duration, days = history.duration[rows], self.conditions.days[: len(self.shapes)]
        mean = self.development.cost(duration)
        mean = mean * relativity(self.conditions.effects, self.conditions.standardised(history, rows))
        costs = self.shapes.take(np.searchsorted((days[1:] + days[:-1]) / 2, duration)).scaled(mean)
        total = float(mean.sum())
        if not self.dated:
            # Claims paid beyond their estimate are not expected to refund it, but the total stays net. What a claim
            # was paid beyond any closed one is in no estimate, so it is not taken off the others' either.
            paid = np.minimum(history.paid[rows], np.maximum(costs.amount.max(axis=1), 0.0))
            costs, total = (
                Outcomes(np.maximum(costs.amount - paid[:, None], 0.0), costs.chance),
                max(total - paid.sum(), 0.0),
            )
        if self.after_closure is not None:
            costs = costs.scaled(np.ones(len(rows)), self.after_closure.per_claim)
            total += self.after_closure.per_claim * len(rows)
        if case_reserve_weight > 0:
            costs = _toward_case_reserves(costs, history.claims.case_reserve[rows], case_reserve_weight)
        return within_limits(costs, history.room[rows], total)


def _toward_case_reserves(costs: Outcomes, case_reserve: Floats, weight: float) -> Outcomes:
    """Share the cost of the claims that have a case reserve by it. Its level is not trusted: it has no history."""
    mean = costs.mean
    usable = (case_reserve >= 0) & (mean > 0)
    shared = divide(np.where(usable, case_reserve, 0.0) * mean[usable].sum(), case_reserve[usable].sum())
    return costs.scaled(np.where(usable & shared.any(), 1 - weight + weight * divide(shared, mean), 1.0))


class RunoffFit:
    """A run-off model with the data behind it, so that it can be fitted again under other weights."""

    def __init__(self, history: History, options: RunoffOptions) -> None:
        trend = fit_trend(history)
        if options.trend is not None:
            trend = Trend(options.trend, 0.0, trend.volatility)
        self.history = history = history.with_trend(trend.rate)
        self.data = DevelopmentData(history, options)
        development, landmarks = self.data.estimate(), place_landmarks(history)
        self.conditions = fit_conditions(history, development, landmarks, options)
        self.model = RunoffModel(
            development,
            self.conditions.conditions,
            cost_shapes(history, development, landmarks, self.conditions.at_landmarks),
            fit_after_closure(history) if options.after_closure else None,
            trend,
            history.dated,
            _lumpiness(history),
        )

    def changes(self, weights: Floats, rows: Ints) -> Floats:
        """[draw, open claim] the change of its mean cost under `weights` [draw, claim]."""
        model = self.model
        duration = self.history.duration[rows]
        standardised = model.conditions.standardised(self.history, rows)
        effects = model.conditions.effects + weights @ self.conditions.influence
        base = model.development.cost(duration) * relativity(model.conditions.effects, standardised)
        costs = model.development.cost(duration, self.data.remaining(weights))
        costs *= relativity(effects, standardised)
        costs -= base
        return costs

    @property
    def level_error(self) -> float:
        """The sd of today's log price level that comes from the error of the trend."""
        payments = self.history.payments
        age = divide(
            np.abs(payments.amount) @ (self.history.valuation_day - payments.day),
            np.abs(payments.amount).sum(),
        )
        return self.model.trend.error * float(age) / YEAR_DAYS


def _lumpiness(history: History) -> float:
    payments = history.payments.take(~history.is_open[history.payments.claim])
    turnover = sum_by(payments.claim, np.abs(payments.amount), 1)
    return float(divide(payments.amount @ payments.amount, turnover @ turnover, 1.0))
