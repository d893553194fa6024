"""The error of the open claims' mean costs.

It is that of the landmark regression with a free level at each age, linearised: under claim weights w the coefficients
move by A⁻¹·Σ (w − 1)·score, with A the penalised information (the infinitesimal jackknife). What the claims cannot
show comes on top: effects that were left to their prior, and the growth of the tail past the data.
"""

import numpy as np

from reserving.arrays import Bools, Floats, Ints, divide, tail_sums
from reserving.runoff.costing import Costing
from reserving.runoff.regression import Regression
from reserving.sample.history import History
from reserving.shrinkage import posterior_mean

LEVEL_SD = 0.7
"""Of the log cost at one knot of age, where no claim shows it."""

GROWTH_DOUBT = 0.5
"""The sd of the tail's power past the data, beside the error of the power with which it leaves them."""


class CostError:
    """Results are [draw, open claim] changes of the mean costs."""

    def __init__(self, history: History, costing: Costing, regression: Regression | None, sampled: Bools) -> None:
        self.claims, self.regression, self.sampled = costing.open_claims(history), regression, sampled
        self.tail_sd = _tail_sd(costing, self.claims.age)
        if regression is None:
            self.closed_paid = np.abs(history.paid) * ~history.is_open
            return
        table, knots = regression.table, len(regression.table.hats)
        self.variance = regression.spread_variance.copy()
        self.variance[:knots], self.variance[knots] = LEVEL_SD**2, 0.0
        # A trait's size and speed were estimated beforehand, but from the same claims.
        profile = costing.profile
        self.variance[len(table.columns) :] += profile.size.error**2 + (profile.ageing * profile.speed.error) ** 2
        self.covariance = posterior_mean(regression.information, np.eye(table.width), self.variance)
        # The level of a sampled book rests on all its claims.
        residual = regression.residual / regression.noise * np.sqrt(sampled.mean())
        self.scores, self.trait_scores = (
            table.by_claim(table.columns * residual),
            table.levels.multiply(table.by_claim(residual)[:, None]).tocsr(),
        )

    def reweighted(self, weights: Floats) -> Floats:
        """Under `weights` [draw, claim]."""
        if self.regression is None:
            level = divide(weights @ self.closed_paid, self.closed_paid.sum(), 1.0) - weights.mean(axis=1)
            return np.outer(level, self.claims.mean)
        weights = weights if self.sampled.all() else weights[:, self.sampled]
        moved = [weights @ scores - scores.sum(axis=0) for scores in (self.scores, self.trait_scores)]
        return self._changes(np.hstack(moved) @ self.covariance)

    def unseen(self, draws: int, rng: np.random.Generator) -> Floats:
        """What no weights of the claims can show."""
        tail = np.expm1(np.outer(rng.standard_normal(draws), self.tail_sd) - self.tail_sd**2 / 2) * self.claims.mean
        if self.regression is None:
            return np.asarray(tail)
        pulled = divide(rng.standard_normal((draws, len(self.variance))), np.sqrt(self.variance))
        return np.asarray(tail + self._changes(pulled @ self.covariance))

    def _changes(self, coefficients: Floats) -> Floats:
        claims = self.claims
        knots, dense = len(claims.hats), len(claims.hats) + 1 + len(claims.columns)
        change = np.delete(coefficients[:, :dense], knots, axis=1) @ np.vstack([claims.hats, claims.columns])
        if claims.levels.shape[1]:
            change += (claims.levels @ coefficients[:, dense:].T).T
        return np.asarray(change * claims.mean)


def _tail_sd(costing: Costing, age: Ints) -> Floats:
    """[open claim] the sd of its log cost: the power's, times the mean log time by which it is paid past the data."""
    development = costing.development
    if (curve := development.tail.curve) is None:
        return np.zeros(len(age))
    flow, day = development.payments, development.next_day(age)
    beyond = divide(tail_sums(flow * curve.beyond(np.arange(len(flow)))), tail_sums(flow))[day]
    beyond = np.maximum(beyond, curve.beyond(age + 1 / development.tail.hazard) * (age >= day))
    return np.asarray(np.hypot(curve.growth_error, GROWTH_DOUBT) * beyond)
