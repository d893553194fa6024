"""When the reserve is paid."""

from dataclasses import dataclass, replace

import numpy as np

from reserving.arrays import Floats, Ints, divide, tail_sums
from reserving.runoff.model import RunoffModel
from reserving.sample.history import History
from reserving.sample.prices import growth


@dataclass(frozen=True)
class Stream:
    """On day t after the valuation day, each claim is expected to pay `scale · pattern[offset + t − 1]`."""

    pattern: Floats
    offset: Ints  # [claim]
    scale: Floats  # [claim]

    def between(self, edges: Ints, claims: slice) -> Floats:
        """[claim, interval] paid on the days after one edge up to the next. The first edge is zero."""
        return np.asarray(-np.diff(self._left(edges, claims), axis=1) * self.scale[claims, None])

    def shares(self, edges: Ints, claims: slice) -> Floats:
        """`between`, as parts of each claim's total."""
        left = self._left(edges, claims)
        return divide(-np.diff(left, axis=1), left[:, :1])

    def _left(self, edges: Ints, claims: slice) -> Floats:
        left = np.append(tail_sums(self.pattern), 0.0)
        return np.asarray(left[np.minimum(self.offset[claims, None] + edges, len(self.pattern))])

    def worth(self, value: Floats) -> Floats:
        """[claim] the sum of payments × `value`, which is [day after the valuation day, from 0]."""
        return self.scale * self._per_scale(value)[self.offset]

    def mean_value(self, value: Floats) -> Floats:
        """[claim] the average of `value` over its payments."""
        return divide(self._per_scale(value), np.append(tail_sums(self.pattern), 0.0), 1.0)[self.offset]

    def _per_scale(self, value: Floats) -> Floats:
        days = len(self.pattern)
        return np.correlate(np.pad(self.pattern, (0, days)), value[1 : days + 1])

    def inflated(self, rate: float) -> "Stream":
        pattern = self.pattern * growth(rate, np.arange(len(self.pattern)))
        return Stream(pattern, self.offset, self.scale * growth(rate, 1 - self.offset))


@dataclass(frozen=True)
class Timing:
    payments: Stream  # of the open claims
    recoveries: Stream  # of the open claims
    reopenings: Stream  # of the closed claims that may still be paid
    new_claim: Floats  # [day since report] paid for each unit of cost; adds up to one without inflation
    lumpiness: float

    @property
    def days(self) -> int:
        """No payment is expected this many days after a claim's report or the valuation day."""
        return max(len(self.payments.pattern), len(self.reopenings.pattern), len(self.new_claim))

    def inflated(self, rate: float) -> "Timing":
        return replace(
            self,
            payments=self.payments.inflated(rate),
            recoveries=self.recoveries.inflated(rate),
            reopenings=self.reopenings.inflated(rate),
            new_claim=self.new_claim * growth(rate, np.arange(len(self.new_claim))),
        )


def timing_of(model: RunoffModel, history: History, open_means: Floats, since_closure: Ints | None) -> Timing:
    """Date the given costs of the open claims. With `since_closure`, payments after closure are dated too."""
    development = model.development
    # Where no payment was ever seen so late, a claim is paid when it closes.
    gross = development.payments + 1e-9 * (development.payments.sum() or 1.0) * development.closures
    offset = development.next_day(history.duration[history.is_open])
    to_pay, to_recover = tail_sums(gross)[offset], tail_sums(development.recoveries)[offset]
    # Recoveries grow with a claim's cost. Payments make up the rest.
    recovery_scale = np.where(
        open_means < 0,
        1 / development.survival[offset],
        open_means / np.maximum(to_pay + to_recover, to_pay / 2),
    )
    payments = Stream(gross, offset, (open_means - recovery_scale * to_recover) / to_pay)

    new_claim = gross + development.recoveries
    reopenings = Stream(np.zeros(1), np.zeros(0, np.intp), np.zeros(0))
    if model.after_closure is not None and since_closure is not None:
        flow = model.after_closure.rate * model.after_closure.cost.mean[0]
        reopenings = Stream(flow, since_closure + 1, np.ones(len(since_closure)))
        new_claim = np.pad(new_claim, (0, len(flow) - 1)) + np.convolve(development.closures, flow)
    if new_claim.sum() < gross.sum() / 2:
        new_claim = gross
    recoveries = Stream(development.recoveries, offset, recovery_scale)
    return Timing(payments, recoveries, reopenings, new_claim / new_claim.sum(), model.lumpiness)
