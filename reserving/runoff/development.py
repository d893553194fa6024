"""Closures and payments by time since report.

With h(u) the closing hazard, m(u) the payment per claim open on day u and S(u) the chance of being open at the
start of that day, a claim that is open then still costs the sum over v ≥ u of m(v)·S(v)/S(u).
In the tail, m(u) is h(u) times a smooth cost per closure.
"""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, Ints, divide, sum_columns, tail_sums
from reserving.options import RunoffOptions
from reserving.portfolio import Payments
from reserving.runoff.tail import Tail, fit_tail
from reserving.sample.history import History


@dataclass(frozen=True)
class Development:
    """Arrays are by day since report. The first two end on the day from which the hazard is constant."""

    survival: Floats
    remaining: Floats  # what a claim that is open at the start of the day still costs
    payments: Floats  # expected on each day of a new claim, recoveries apart
    recoveries: Floats  # likewise, and negative
    closures: Floats  # likewise, the chance of closing
    tail: Tail

    def next_day(self, duration: Ints) -> Ints:
        """The index for a claim that is open at the end of day `duration`."""
        return np.minimum(duration + 1, self.tail.constant_from)

    def cost(self, duration: Ints, remaining: Floats | None = None) -> Floats:
        """What such a claim still costs, by this estimate or by other values of `remaining`."""
        remaining = self.remaining if remaining is None else remaining
        return remaining[..., self.next_day(duration)] * self.tail.stretch(duration + 1)

    def tail_share(self, duration: Ints) -> Floats:
        """The share of such a claim's further payments, recoveries apart, that falls in the tail."""
        to_pay = tail_sums(self.payments)
        return divide(to_pay[self.tail.start], to_pay[np.minimum(duration + 1, self.tail.start)])


def payments_while_open(history: History) -> tuple[Payments, Ints]:
    """The payments that the rates rest on, and their days since report.

    Without a payments table these are the totals of closed claims alone.
    """
    payments, day = history.payments, history.payment_duration
    kept = day <= history.duration[payments.claim] if history.dated else ~history.is_open[payments.claim]
    return payments.take(kept), day[kept]


class DevelopmentData:
    def __init__(self, history: History, options: RunoffOptions) -> None:
        self.history = history
        self.payments, day = payments_while_open(history)
        self.tail = tail = fit_tail(history, day, self.payments.amount, options)
        self.payment_day = np.minimum(day, tail.start)
        self.last_day = np.minimum(history.duration, tail.constant_from)
        self.pooled = tail.level(history.duration) * (~history.is_open & (history.duration >= tail.start))
        closures = tail.closures()
        self.last_costs = closures * tail.level(tail.constant_from + np.arange(len(closures)))
        self.levels = np.append(tail.level(np.arange(tail.start, tail.constant_from)), self.last_costs.sum())

    def _flows(self, weights: Floats, amounts: Floats) -> tuple[Floats, Floats]:
        """[draw, day] survival, and the expected `amounts` of a new claim. The last day stands for all later ones."""
        start, days, is_open = self.tail.start, self.tail.constant_from + 1, self.history.is_open
        at_risk = tail_sums(sum_columns(weights, self.last_day, np.ones(len(is_open)), days))
        hazard = sum_columns(weights, self.last_day, 1.0 * ~is_open, days) / at_risk
        hazard[:, -1] = 1.0
        survival = np.ones_like(at_risk)
        np.cumprod(1 - hazard[:, :-1], axis=1, out=survival[:, 1:])
        paid = sum_columns(weights, self.payment_day, amounts, start + 1, self.payments.claim)
        per_closure = paid[:, -1] / (weights @ self.pooled)
        in_tail = hazard[:, start:] * np.outer(per_closure, self.levels)
        return survival, survival * np.hstack([paid[:, :-1] / at_risk[:, :start], in_tail])

    def remaining(self, weights: Floats) -> Floats:
        """[draw, day] `Development.remaining` under `weights` [draw, claim]."""
        survival, flows = self._flows(weights, self.payments.amount)
        return tail_sums(flows) / survival

    def estimate(self) -> Development:
        ones, amount = np.ones((1, len(self.history.claims))), self.payments.amount
        survival, paid = (part[0] for part in self._flows(ones, np.maximum(amount, 0.0)))
        recovered = self._flows(ones, np.minimum(amount, 0.0))[1][0] if (amount < 0).any() else np.zeros(len(paid))

        def by_day(flow: Floats, shape: Floats) -> Floats:
            return np.concatenate([flow[:-1], flow[-1] * shape / shape.sum()])

        return Development(
            survival,
            tail_sums(paid + recovered) / survival,
            by_day(paid, self.last_costs),
            by_day(recovered, self.last_costs),
            by_day(-np.diff(survival, append=0.0), self.tail.closures()),
            self.tail,
        )
