"""Closures and payments by time since report.

With h(u) the closing hazard, m(u) the payment per claim open on day u and S(u) the chance of being open at the
start of that day, a claim that is open then still costs the sum over v ≥ u of m(v)·S(v)/S(u).
From the tail's start on, both rates are constant.
"""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, Ints, divide, sum_columns, tail_sums
from reserving.portfolio import Payments
from reserving.sample.history import History

TAIL_CLOSURES = 30
"""The tail pools this many of the slowest closures, or half of all if that is fewer."""

LONGEST_TAIL_DAYS = 40 * 365
TAIL_LEFT = 1e-4
"""A tail's cash flows are spread over the time in which all but this share of its claims close."""


@dataclass(frozen=True)
class Development:
    """Arrays are by day since report; the last entry is the first day of the tail."""

    survival: Floats
    remaining: Floats  # what a claim that is open at the start of the day still costs
    payments: Floats  # expected on each day of a new claim, recoveries apart; it goes on through the tail
    recoveries: Floats  # likewise, and negative
    closures: Floats  # likewise, the chance of closing

    @property
    def tail_start(self) -> int:
        return len(self.survival) - 1

    def next_day(self, duration: Ints) -> Ints:
        """The index for a claim that is open at the end of day `duration`."""
        return np.minimum(duration + 1, self.tail_start)


def choose_tail(history: History, wanted: int | None) -> int:
    closed = np.sort(history.duration[~history.is_open])
    if wanted is not None:
        return min(wanted, int(closed[-1]))
    return int(closed[-min(TAIL_CLOSURES, (len(closed) + 1) // 2)])


def payments_while_open(history: History) -> tuple[Payments, Ints]:
    """The payments that the rates rest on, and their days since report.

    Without a payments table these are the totals of closed claims alone.
    """
    payments, day = history.payments, history.payment_duration
    kept = day <= history.duration[payments.claim] if history.dated else ~history.is_open[payments.claim]
    return payments.take(kept), day[kept]


class DevelopmentData:
    def __init__(self, history: History, tail_start: int) -> None:
        self.history, self.tail_start = history, tail_start
        self.payments, day = payments_while_open(history)
        self.payment_day = np.minimum(day, tail_start)
        self.last_day = np.minimum(history.duration, tail_start)

    def _rates(self, weights: Floats) -> tuple[Floats, Floats]:
        """[draw, day] survival, and what a unit paid on that day adds to the cost of a new claim."""
        days, is_open = self.tail_start + 1, self.history.is_open
        at_risk = tail_sums(sum_columns(weights, self.last_day, np.ones(len(is_open)), days))
        closures = sum_columns(weights, self.last_day, 1.0 * ~is_open, days)
        survival = np.ones_like(at_risk)
        np.cumprod(1 - closures[:, :-1] / at_risk[:, :-1], axis=1, out=survival[:, 1:])
        at_risk[:, -1] = closures[:, -1]  # with constant rates, the tail costs its payments per closure
        return survival, survival / at_risk

    def _paid(self, weights: Floats, amounts: Floats) -> Floats:
        return sum_columns(weights, self.payment_day, amounts, self.tail_start + 1, self.payments.claim)

    def remaining(self, weights: Floats) -> Floats:
        """[draw, day] `Development.remaining` under `weights` [draw, claim]."""
        survival, worth = self._rates(weights)
        return tail_sums(worth * self._paid(weights, self.payments.amount)) / survival

    def estimate(self) -> Development:
        history, ones = self.history, np.ones((1, len(self.history.claims)))
        survival, worth = self._rates(ones)
        in_tail = history.duration >= self.tail_start
        hazard = float(
            divide((in_tail & ~history.is_open).sum(), (history.duration[in_tail] - self.tail_start + 1).sum())
        )
        shape = (1 - hazard) ** np.arange(int(min(1 - np.log(TAIL_LEFT) / hazard, LONGEST_TAIL_DAYS)))
        flows = [(worth * self._paid(ones, part(self.payments.amount, 0.0)))[0] for part in (np.maximum, np.minimum)]
        flows.append(-np.diff(survival[0], append=0.0))
        by_day = (np.concatenate([flow[:-1], flow[-1] * shape / shape.sum()]) for flow in flows)
        return Development(survival[0], tail_sums(flows[0] + flows[1]) / survival[0], *by_day)
