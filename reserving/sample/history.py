"""What has happened to each reported claim, in the prices of the valuation day."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving.arrays import ROUNDING, UNDATED, Bools, Floats, Ints, sum_by
from reserving.options import Inflation
from reserving.portfolio import Claims, Payments, Portfolio
from reserving.sample.prices import growth, price_factors


@dataclass(frozen=True)
class History:
    valuation_day: int
    claims: Claims  # as registered: `claims.paid` is in the money of its day
    payments: Payments  # at today's prices
    dated: bool  # false without a payments table: then each claim has one payment, on an assumed day

    @cached_property
    def paid(self) -> Floats:
        """By claim, at today's prices. Exactly zero where the registered payments cancel out."""
        paid = sum_by(self.payments.claim, self.payments.amount, len(self.claims))
        return np.where(self.claims.paid == 0, 0.0, paid)

    @cached_property
    def is_open(self) -> Bools:
        return self.claims.is_open

    @cached_property
    def delay_days(self) -> Ints:
        return self.claims.report - self.claims.occurrence

    @cached_property
    def since_report(self) -> Ints:
        return np.asarray(self.valuation_day - self.claims.report)

    @cached_property
    def duration(self) -> Ints:
        """Days from report to settlement, or to the valuation day if open; 0 if closed without a date."""
        return np.asarray(np.clip(self.claims.settlement - self.claims.report, 0, self.since_report))

    @cached_property
    def payment_duration(self) -> Ints:
        """By payment, days since its claim's report. An advance counts as made on the report day."""
        return np.asarray(np.maximum(self.payments.day - self.claims.report[self.payments.claim], 0))

    @property
    def room(self) -> Floats:
        """By claim, what its limit still allows."""
        limit, paid = self.claims.limit, self.claims.paid
        return np.where(paid >= limit * (1 - ROUNDING), 0.0, limit - paid)

    def with_trend(self, rate: float) -> "History":
        if rate == 0:
            return self
        amount = self.payments.amount * growth(rate, self.valuation_day - self.payments.day)
        return replace(self, payments=replace(self.payments, amount=amount))


def claim_history(portfolio: Portfolio, inflation: Inflation) -> History:
    """`portfolio` comes from `as_of`.

    Without a payments table a closed claim is taken as paid at settlement (at report if that is undated),
    and an open one half-way from report to the valuation day.
    """
    claims, payments, today = portfolio.claims, portfolio.payments, portfolio.valuation_day
    if payments is None:
        day = np.where(claims.is_open, (claims.report + today) // 2, np.maximum(claims.settlement, claims.report))
        payments = Payments(np.arange(len(claims)), day, claims.paid).take(claims.paid != 0)
    if inflation.rate or inflation.index:
        payments = replace(payments, amount=payments.amount * price_factors(inflation, payments.day, today))
    return History(today, claims, payments, portfolio.payments is not None)


def undated_closures(claims: Claims) -> int:
    """How many claims were paid and closed on an unknown day."""
    return int(((claims.settlement == UNDATED) & (claims.paid != 0)).sum())
