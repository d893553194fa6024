"""Triangles, earned premium and exposure from the registers."""

from dataclasses import dataclass, replace

import numpy as np

from reserving.arrays import UNDATED, YEAR_DAYS, Bools, Days, Floats, Ints, sum_by, to_date
from reserving.errors import Notice, ReservingError
from reserving.periods import periods_back
from reserving.portfolio import Policies, Portfolio
from reserving.traditional.triangle import Triangle, step_months

MAX_ORIGINS = 1500

_NO_COUNTS = Notice("claim_counts_needed", "There is no triangle of reported claim counts.")
_NO_POLICIES = Notice("policies_needed", "Without a policies table there is no earned premium or exposure.")


@dataclass(frozen=True)
class Experience:
    """The inputs of the methods, by origin. A Notice stands for one that is missing, and says why."""

    paid: Triangle | Notice
    counts: Triangle | Notice = _NO_COUNTS  # of reported claims, nil ones included
    premium: Floats | Notice = _NO_POLICIES  # earned
    exposure: Floats | Notice = _NO_POLICIES  # in years of one unit's cover

    def __post_init__(self) -> None:
        if not isinstance(self.paid, Triangle):
            return
        if isinstance(self.counts, Triangle) and self.counts.cumulative.shape != self.paid.cumulative.shape:
            raise ReservingError("invalid_triangle", "The count and paid triangles must have the same shape.")
        for name in "premium", "exposure":
            if not isinstance(values := getattr(self, name), Notice):
                values = np.asarray(values, dtype=np.float64)
                if values.shape != (len(self.paid),) or not np.isfinite(values).all():
                    raise ReservingError("invalid_triangle", f"Give one finite {name} for each origin.")
                object.__setattr__(self, name, values)


def experience(portfolio: Portfolio, step: str | int, segments: Bools | None = None) -> Experience:
    """All that the methods need, as known on the valuation day. `segments` marks `Segments.labels` to keep."""
    book = _Book.of(portfolio, step, segments)
    paid: Triangle | Notice
    try:
        paid = book.paid()
    except ReservingError as error:
        paid = Notice(error.code, error.message)
    if (policies := book.portfolio.policies) is None:
        return Experience(paid, book.counts())
    premium: Floats | Notice
    if unpriced := int(np.isnan(policies.premium).sum()):
        premium = Notice("premium_needed", f"{unpriced} of {len(policies)} policies have no premium.")
    else:
        premium = book.earned(policies, policies.premium / (policies.end - policies.start + 1))
    return Experience(paid, book.counts(), premium, book.earned(policies, policies.units / YEAR_DAYS))


def paid_triangle(portfolio: Portfolio, step: str | int, segments: Bools | None = None) -> Triangle:
    return _Book.of(portfolio, step, segments).paid()


def count_triangle(portfolio: Portfolio, step: str | int, segments: Bools | None = None) -> Triangle:
    return _Book.of(portfolio, step, segments).counts()


@dataclass(frozen=True)
class _Book:
    """The chosen segments on the periods of the whole portfolio, so that their triangles add up."""

    portfolio: Portfolio
    months: int
    first_day: int
    origin_of_day: Ints  # from first_day to the valuation day

    @classmethod
    def of(cls, portfolio: Portfolio, step: str | int, segments: Bools | None) -> "_Book":
        months, known = step_months(step), portfolio.as_of()
        day, claims, policies = known.valuation_day, known.claims, known.policies
        first = int(claims.occurrence.min(initial=day))
        if policies is not None:
            first = int(policies.start.min(initial=first))
        back = periods_back(np.arange(first, day + 1), day, months)
        if back[0] >= MAX_ORIGINS:
            raise ReservingError(
                "triangle_too_large",
                f"The registers begin on {to_date(first)}, which gives more than {MAX_ORIGINS} origin periods. "
                "Check that date, or take a longer step.",
            )
        if segments is not None:
            if segments.dtype != np.bool_ or segments.shape != (len(known.segments.labels),):
                raise ReservingError("invalid_segments", "Mark each segment of the portfolio true or false.")
            known = known.select(segments[claims.segment], None if policies is None else segments[policies.segment])
        return cls(known, months, first, back[0] - back)

    @property
    def origins(self) -> int:
        return int(self.origin_of_day[-1]) + 1

    def counts(self) -> Triangle:
        claims = self.portfolio.claims
        return self._triangle(claims.occurrence, claims.report, np.ones(len(claims)))

    def paid(self) -> Triangle:
        claims, payments = self.portfolio.claims, self.portfolio.payments
        if payments is not None:
            return self._triangle(claims.occurrence[payments.claim], payments.day, payments.amount)
        closed, still_open = claims.take(~claims.is_open & (claims.paid != 0)), claims.take(claims.is_open)
        if undated := int((closed.settlement == UNDATED).sum()):
            raise ReservingError(
                "payment_dates_needed",
                f"{undated} closed claims have no settlement_date and there is no payments table, so what was "
                "paid on them cannot be placed in a triangle. Add one or the other.",
            )
        notice = Notice(
            "paid_at_settlement",
            "Without a payments table, the triangle dates all that was paid on a closed claim at its settlement. "
            f"The {still_open.paid.sum():,.2f} paid on open claims is not in the triangle, and is taken off "
            "each method's reserve, which can leave an old origin negative.",
        )
        return replace(
            self._triangle(closed.occurrence, closed.settlement, closed.paid),
            part_paid=sum_by(self._period(still_open.occurrence), still_open.paid, self.origins),
            notices=(notice,),
        )

    def earned(self, policies: Policies, daily: Floats) -> Floats:
        """By origin, the sum over the days of cover of an amount for each policy."""
        length = len(self.origin_of_day)
        start = policies.start - self.first_day
        stop = np.clip(policies.last_day - self.first_day + 1, start, length)

        def in_force(weights: Floats) -> Floats:
            return np.cumsum(sum_by(start, weights, length + 1) - sum_by(stop, weights, length + 1))[:-1]

        # Counting is exact, so a day without cover gets zero and not the rounding error of the running sum.
        any_cover = in_force((daily != 0).astype(np.float64)) > 0
        return sum_by(self.origin_of_day, in_force(daily) * any_cover, self.origins)

    def _period(self, days: Days) -> Ints:
        return self.origin_of_day[days - self.first_day]

    def _triangle(self, occurrence: Days, day: Days, amount: Floats) -> Triangle:
        size, origin = self.origins, self._period(occurrence)
        cell = origin * size + self._period(np.maximum(day, occurrence)) - origin
        cumulative, turnover = (
            sum_by(cell, values, size * size).reshape(size, size).cumsum(axis=1) for values in (amount, np.abs(amount))
        )
        # A full recovery leaves rounding error, which must not become the denominator of a factor.
        cumulative[np.abs(cumulative) < 1e-12 * turnover] = 0.0
        known = np.tri(size, dtype=np.bool_)[::-1]
        return Triangle(np.where(known, cumulative, 0.0), self.months, self.portfolio.valuation_day, np.zeros(size))
