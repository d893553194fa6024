"""The registers as arrays, and what was known of them on a given day."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from reserving.arrays import NEVER, ROUNDING, UNDATED, Bools, Days, Floats, Ints, sum_by, to_date
from reserving.errors import Notice, ReservingError

DeductibleType = Literal["ordinary", "franchise"]


@dataclass(frozen=True)
class Table:
    """Columns of equal length."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, rows: Ints | Bools | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return type(self)(*(getattr(self, name)[rows] for name in self.__dataclass_fields__))


@dataclass(frozen=True)
class Policies(Table):
    """One row for each period of cover."""

    row: Ints  # position in the register as it was stored, by which ids are looked up
    start: Days  # first day of cover
    end: Days  # last day of cover under the contract, included
    cancellation: Days  # last day of cover of a cancelled policy, included; NEVER otherwise
    deductible: Floats  # 0 for none
    limit: Floats  # cap on the payment for one claim; inf for none
    premium: Floats  # for the whole row from start to end; NaN if not given
    units: Floats  # risks on the row
    segment: Ints  # index into Segments.labels

    @property
    def last_day(self) -> Days:
        return np.minimum(self.end, self.cancellation)


@dataclass(frozen=True)
class Claims(Table):
    """One row for each claim. With policies, a claim carries its policy's segment and, by default, terms."""

    row: Ints  # position in the register as it was stored
    occurrence: Days
    report: Days
    settlement: Days  # NEVER while open; UNDATED if closed on an unknown day
    paid: Floats  # net of recoveries; with a payments table, the sum of the claim's payments
    case_reserve: Floats  # at the portfolio's valuation day; NaN if not given
    deductible: Floats
    limit: Floats
    policy: Ints  # index into Policies; -1 without policies
    segment: Ints

    @property
    def is_open(self) -> Bools:
        """Meaningful on the result of `Portfolio.as_of`, where later settlements are hidden."""
        return np.asarray(self.settlement == NEVER)


@dataclass(frozen=True)
class Payments(Table):
    claim: Ints  # index into Claims
    day: Days  # may lie before the report or after the settlement
    amount: Floats  # negative for a recovery


@dataclass(frozen=True)
class Segments:
    """The combinations of segment values that occur, in sorted order. An empty cell has the value ''."""

    names: tuple[str, ...] = ()
    labels: tuple[tuple[str, ...], ...] = ((),)


@dataclass(frozen=True)
class Grouped(Table):
    """A censored sample that is already counted, as in the paper's Table 3."""

    size: Floats
    delay: Ints  # days; for `unreported` rows the units' age; 0 for `no_claim` rows
    status: Ints  # index into GROUPED_STATUSES
    count: Floats


GROUPED_STATUSES = ("settled", "open", "unreported", "no_claim")


@dataclass(frozen=True)
class GroupedPortfolio:
    valuation_day: int
    sample: Grouped


@dataclass(frozen=True)
class Portfolio:
    """Registers drawn on `valuation_day`. They may hold later events, which `as_of` hides."""

    valuation_day: int
    claims: Claims
    policies: Policies | None = None
    payments: Payments | None = None
    segments: Segments = field(default_factory=Segments)
    deductible_type: DeductibleType = "ordinary"
    notices: tuple[Notice, ...] = ()  # caveats of the registers, repeated on every fit

    def as_of(self, day: int | None = None) -> "Portfolio":
        """The registers as they stood at the end of `day`, by default the valuation day."""
        day = self.valuation_day if day is None else day
        earlier = day < self.valuation_day
        self._check_cut(day)
        known = self.select(self.claims.report <= day, None if self.policies is None else self.policies.start <= day)
        claims, policies, payments, notices = known.claims, known.policies, known.payments, known.notices
        settles_later = claims.settlement > day
        if payments is not None:
            payments = payments.take(payments.day <= day)
            paid = sum_by(payments.claim, payments.amount, len(claims))
            turnover = sum_by(payments.claim, np.abs(payments.amount), len(claims))
            paid[np.abs(paid) < ROUNDING * turnover] = 0.0  # a full recovery leaves rounding error
        else:
            undated = settles_later & (earlier | (claims.settlement != NEVER))
            paid = np.where(undated, 0.0, claims.paid)
            if earlier or claims.paid[undated].any():
                notices += (_undated_payments(day),)
        claims = replace(
            claims,
            settlement=np.where(settles_later, NEVER, claims.settlement),
            paid=paid,
            case_reserve=np.full(len(claims), np.nan) if earlier else claims.case_reserve,
        )
        if policies is not None and (later := (policies.cancellation > day) & (policies.cancellation != NEVER)).any():
            policies = replace(policies, cancellation=np.where(later, NEVER, policies.cancellation))
        return replace(known, valuation_day=day, claims=claims, policies=policies, payments=payments, notices=notices)

    def select(self, claims: Bools, policies: Bools | None) -> "Portfolio":
        """The marked claims with their payments, and the marked policies, which must include the claims'."""
        kept = self
        if not claims.all():
            payments = self.payments
            if payments is not None:
                payments = payments.take(claims[payments.claim])
                payments = replace(payments, claim=(np.cumsum(claims) - 1)[payments.claim])
            kept = replace(kept, claims=self.claims.take(claims), payments=payments)
        if self.policies is not None and policies is not None and not policies.all():
            position = np.cumsum(policies, dtype=np.int32) - 1
            kept = replace(
                kept,
                policies=self.policies.take(policies),
                claims=replace(kept.claims, policy=position[kept.claims.policy]),
            )
        return kept

    def _check_cut(self, day: int) -> None:
        if day > self.valuation_day:
            raise ReservingError(
                "valuation_date_too_late",
                f"The registers were drawn on {to_date(self.valuation_day)}, so they cannot be valued on "
                f"{to_date(day)}. Give that date or an earlier one.",
            )
        undated = int(((self.claims.settlement == UNDATED) & (self.claims.report <= day)).sum())
        if day < self.valuation_day and undated:
            raise ReservingError(
                "settlement_dates_needed",
                f"{undated} closed claims have no settlement_date, so it is not known whether they were open "
                f"on {to_date(day)}. Add the dates, or value on {to_date(self.valuation_day)}.",
            )


def _undated_payments(day: int) -> Notice:
    return Notice(
        "undated_payments",
        f"Without a payments table, part-payments cannot be dated. Claims that were still open on "
        f"{to_date(day)} are taken as unpaid then, unless the registers show them open on that very day.",
    )
