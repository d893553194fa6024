"""When the reserve is paid."""

from dataclasses import dataclass, replace

import numpy as np

from reserving.arrays import Floats, Ints, divide, tail_sums
from reserving.runoff.model import RunoffModel
from reserving.sample.history import History
from reserving.sample.prices import growth

LAGS = 4
"""An open claim's payments after closure are dated at this many quantiles of the time since closure."""


@dataclass(frozen=True)
class Stream:
    """On day `lag` + t after the valuation day, t ≥ 1, a claim is expected to pay `scale · pattern[offset + t − 1]`."""

    pattern: Floats
    offset: Ints  # [claim]
    scale: Floats  # [claim]
    lag: int = 0

    @property
    def days(self) -> int:
        return self.lag + len(self.pattern)

    def between(self, edges: Ints, claims: slice) -> Floats:
        """[claim, interval] paid on the days after one edge up to the next. The first edge is zero."""
        return np.asarray(-np.diff(self._left(edges, claims), axis=1) * self.scale[claims, None])

    def shares(self, edges: Ints, claims: slice) -> Floats:
        """`between`, as parts of each claim's total."""
        left = self._left(edges, claims)
        return divide(-np.diff(left, axis=1), left[:, :1])

    def _left(self, edges: Ints, claims: slice) -> Floats:
        left = np.append(tail_sums(self.pattern), 0.0)
        position = self.offset[claims, None] + np.maximum(edges - self.lag, 0)
        return np.asarray(left[np.minimum(position, len(self.pattern))])

    def worth(self, value: Floats) -> Floats:
        """[claim] the sum of payments × `value`, which is [day after the valuation day, from 0]."""
        return self.scale * self._per_scale(value)

    def mean_value(self, value: Floats) -> Floats:
        """[claim] the average of `value` over its payments."""
        return divide(self._per_scale(value), np.append(tail_sums(self.pattern), 0.0)[self.offset], 1.0)

    def _per_scale(self, value: Floats) -> Floats:
        padded = np.pad(self.pattern, (0, self.offset.max(initial=0)))
        return np.correlate(padded, value[self.lag + 1 : self.days + 1])[self.offset]

    def inflated(self, rate: float) -> "Stream":
        pattern = self.pattern * growth(rate, np.arange(len(self.pattern)))
        return replace(self, pattern=pattern, scale=self.scale * growth(rate, self.lag + 1 - self.offset))


@dataclass(frozen=True)
class Timing:
    payments: Stream  # of the open claims, up to their closure
    others: tuple[Stream, ...]  # of the open claims: recoveries, and payments after closure
    reopenings: Stream  # of the closed claims that may still be paid
    new_claim: Floats  # [day since report] paid for each unit of cost; adds up to one without inflation
    lumpiness: float

    @property
    def days(self) -> int:
        """No payment is expected this many days after a claim's report or the valuation day."""
        return max(len(self.new_claim), *(stream.days for stream in (self.payments, self.reopenings, *self.others)))

    def inflated(self, rate: float) -> "Timing":
        return replace(
            self,
            payments=self.payments.inflated(rate),
            others=tuple(stream.inflated(rate) for stream in self.others),
            reopenings=self.reopenings.inflated(rate),
            new_claim=self.new_claim * growth(rate, np.arange(len(self.new_claim))),
        )


def timing_of(
    model: RunoffModel, history: History, open_means: Floats, since_closure: Ints | None, scale: float
) -> Timing:
    """Date the given costs of the open claims.

    With `since_closure`, payments after closure are dated too. Those closed claims reopen at `scale` times the rate.
    """
    development = model.development
    offset = development.next_day(history.duration[history.is_open])
    survival = development.survival[offset]
    # Where no payment was ever seen so late, a claim is paid when it closes.
    gross = development.payments + 1e-9 * (development.payments.sum() or 1.0) * development.closures
    new_claim, others = gross + development.recoveries, []
    reopenings = Stream(np.zeros(1), np.zeros(0, np.intp), np.zeros(0))
    if (late := model.after_closure) is not None and since_closure is not None:
        flow = late.rate * late.cost.mean[0]
        reopenings = Stream(flow, since_closure + 1, np.full(len(since_closure), scale))
        new_claim = np.pad(new_claim, (0, len(flow) - 1)) + np.convolve(development.closures, flow)
        after = np.minimum(late.per_claim, np.maximum(open_means, 0.0))
        lags = np.searchsorted(np.cumsum(late.rate), late.rate.sum() * (np.arange(LAGS) + 0.5) / LAGS)
        others += [Stream(development.closures, offset, after / survival / LAGS, lag) for lag in lags.tolist()]
        open_means = open_means - after
    if new_claim.sum() < gross.sum() / 10:
        new_claim = gross

    # Recoveries grow with a claim's cost. Payments make up the rest.
    to_pay, to_recover = tail_sums(gross)[offset], tail_sums(development.recoveries)[offset]
    net = to_pay + to_recover
    in_step = (np.abs(net) > to_pay / 10) & (open_means * net >= 0)
    recovery_scale = np.where(in_step, divide(open_means, net), 1 / survival)
    if to_recover.any():
        others.append(Stream(development.recoveries, offset, recovery_scale))
    payments = Stream(gross, offset, (open_means - recovery_scale * to_recover) / to_pay)
    return Timing(payments, tuple(others), reopenings, new_claim / new_claim.sum(), model.lumpiness)
