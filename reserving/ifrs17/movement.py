"""From one measurement to the next. Each line has its own formula, and their sum is then checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reserving.arrays import NEVER, Bools, Floats, Ints, divide, to_date
from reserving.errors import Notice, ReservingError
from reserving.ifrs17.lines import LINES
from reserving.ifrs17.measurement import Balance, between, measure
from reserving.ifrs17.projection import Projection
from reserving.ifrs17.risk import shares
from reserving.ifrs17.tracing import Trace
from reserving.portfolio import Payments

TOLERANCE = 1e-9
"""Of the lines' absolute sum: room for rounding error and no more."""


@dataclass(frozen=True)
class Movement:
    """Amounts are [group], under the name of each of `LINES`. A positive amount raises the liability."""

    keys: list[dict[str, str]]
    in_opening: Bools
    in_closing: Bools
    present_value: dict[str, Floats]
    risk_adjustment: dict[str, Floats]
    largest_difference: float  # in any group, between the sum of the lines and the closing measurement
    notices: tuple[Notice, ...]


def movement(
    opening: Balance,
    closing: Balance,
    payments: Payments | None,
    opening_rows: Ints | None,
    *,
    old_method: Projection | None = None,
    claims_handling_paid: float | None = None,
) -> Movement:
    """`payments` is the closing registers' table, as it was fitted and before any cut.

    `opening_rows` gives, for each row of the closing claims register, the same claim's row in the opening one or -1.
    It is None if claims cannot be recognised. If the fits' settings differ, `old_method` is the closing registers
    fitted with the opening's. `claims_handling_paid` is the period's actual cost.
    """
    before, after = opening.projection, closing.projection
    check_order(before.valuation_day, after.valuation_day)
    if before.keys and after.keys and set(before.keys[0]) != set(after.keys[0]):
        raise ReservingError("grouping_mismatch", "The two measurements are not grouped by the same keys.")
    old_basis = replace(opening.basis, curve=closing.basis.curve)
    unchanged = closing
    if old_method is not None or old_basis != closing.basis:
        unchanged = measure(old_method or after, old_basis).balance
    trace = Trace(before, after, payments, opening_rows, unchanged.projection.keys)
    steps = _Steps(opening, unchanged, closing, trace)
    value, value_difference = _checked(steps.present_value(claims_handling_paid), trace, "present value")
    risk, risk_difference = _checked(steps.risk_adjustment(), trace, "risk adjustment")
    notices = (*trace.notices(), *_notices(opening, closing, claims_handling_paid))
    difference = max(value_difference, risk_difference)
    return Movement(trace.keys, trace.in_opening, trace.in_closing, value, risk, difference, notices)


def check_order(opening_day: int, closing_day: int) -> None:
    if opening_day >= closing_day:
        raise ReservingError(
            "wrong_order",
            f"The opening measurement is at {to_date(opening_day)} and the closing one at {to_date(closing_day)}. "
            "The opening must be the earlier.",
        )


class _Steps:
    """`unchanged` is the closing as it would be with the opening's method and settings, on the closing curve."""

    def __init__(self, opening: Balance, unchanged: Balance, closing: Balance, trace: Trace) -> None:
        self.opening, self.unchanged, self.closing, self.trace = opening, unchanged, closing, trace
        self.start = opening.projection.valuation_day
        self.days = closing.projection.valuation_day - self.start
        self.discount = opening.basis.discount.factors
        self.to_closing = float(self.discount(np.array(self.days)))
        self.unchanged_cohorts = trace.cohorts_of(unchanged.projection)
        self.opening_value, self.opening_risk = _items(opening)
        self.closing_value, self.closing_risk = _items(closing)
        self.unchanged_value, self.unchanged_risk = _items(unchanged)

    def forward(self, days: Ints) -> Floats:
        """The closing curve that the opening curve implied."""
        return self.discount(days + self.days) / self.to_closing

    def carried(self, amounts: Floats) -> Floats:
        """[group] opening items, in the groups in which they go on."""
        return self.trace.total(self.trace.target, amounts * self.trace.kept)

    def of_closing(self, amounts: Floats, cohort: Bools) -> Floats:
        return self.trace.total(self.trace.cohorts.group, amounts * cohort)

    def of_unchanged(self, amounts: Floats) -> Floats:
        """[group] past claims."""
        return self.trace.total(self.unchanged_cohorts.group, amounts * self.unchanged_cohorts.past)

    def _alike(self, column: str, opening: Floats, unchanged: Floats, closing: Floats) -> dict[str, Floats]:
        """The lines that are defined in the same way for both columns."""
        trace = self.trace
        moved = opening * (trace.source != trace.target)
        return {
            "opening": trace.spread(self.opening.projection, getattr(self.opening, column)),
            "transfers": trace.total(trace.target, moved) - trace.total(trace.source, moved),
            "groups_removed": -trace.total(trace.target, opening * ~trace.kept),
            "groups_added": self.of_closing(closing, trace.cohorts.added),
            "change_of_basis": self.of_closing(closing, trace.cohorts.past) - self.of_unchanged(unchanged),
            "closing": trace.spread(self.closing.projection, getattr(self.closing, column)),
        }

    def present_value(self, claims_handling_paid: float | None) -> dict[str, Floats]:
        trace, new, discount = self.trace, self.trace.new_payments, self.discount

        # What the opening expected: payments in the period, the rest as at the closing date, and interest on both.
        def interest(days: Ints) -> Floats:
            return discount(days) / discount(np.minimum(days, self.days)) - discount(days)

        due, left, accreted = (
            self.carried(self.opening.basis.loading * self.opening.projection.worth(value)[0])
            for value in (between(0, self.days), between(self.days, NEVER, self.forward_from_opening), interest)
        )
        past_forward = self.of_unchanged(
            self.unchanged.basis.loading * self.unchanged.projection.worth(self.forward)[0]
        )

        paid_new = trace.total(new.group, new.amount)
        handling_past, handling_added, handling_new = self._handling(paid_new, claims_handling_paid)

        # A new claim is valued on the day it occurs, on the opening curve, and earns interest from then on.
        after, is_new = self.closing.projection, trace.cohorts.new
        unpaid = self.closing.basis.loading * after.worth(self.forward)[0]
        unpaid_growth = 1 - self.to_closing / discount(np.maximum(after.occurrence - self.start, 0))
        paid_growth = 1 - discount(new.day - self.start) / discount(new.occurrence - self.start)
        new_interest = self.of_closing(unpaid * unpaid_growth, is_new) + trace.total(
            new.group, new.amount * paid_growth
        )

        lines = self._alike("present_value", self.opening_value, self.unchanged_value, self.closing_value)
        return lines | {
            "groups_added": lines["groups_added"] + trace.paid_added + handling_added,
            "claims_incurred": paid_new + handling_new + self.of_closing(unpaid, is_new) - new_interest,
            "interest_accreted": accreted + new_interest,
            "experience": trace.paid_past + handling_past - due,
            "restatement": trace.restated,
            "re_estimation": past_forward - left,
            "change_of_curve": (self.of_unchanged(self.unchanged_value) - past_forward)
            + self.of_closing(self.closing_value - unpaid, is_new),
            "claims_paid": -(trace.paid_past + trace.paid_added + paid_new),
            "claims_handling_paid": -(handling_past + handling_added + handling_new),
            "restated_payments": -trace.restated,
        }

    def forward_from_opening(self, days: Ints) -> Floats:
        """`forward`, for days that are counted from the opening."""
        return self.discount(days) / self.to_closing

    def _handling(self, paid_new: Floats, actual: float | None) -> Floats:
        """[cohort, group] handling costs paid on past, added and new claims."""
        paid = np.stack([self.trace.paid_past, self.trace.paid_added, paid_new])
        if actual is None:
            old_rate, new_rate = self.opening.basis.claims_handling_rate, self.closing.basis.claims_handling_rate
            return np.asarray(paid * [[old_rate], [new_rate], [new_rate]])
        if actual and not paid.any():
            raise ReservingError(
                "invalid_option",
                "claims_handling_paid is shared out by the claims paid, but none was paid in the period. Leave it out.",
            )
        return actual * divide(np.abs(paid), np.abs(paid).sum())

    def risk_adjustment(self) -> dict[str, Floats]:
        """None of its change is finance expense, as IFRS 17.81 allows."""
        before = self.opening.projection
        due, later = (
            np.abs(before.worth(between(*days, self.discount))[0]) for days in ((0, self.days), (self.days, NEVER))
        )
        expired = divide(due, due + later)
        return self._alike("risk_adjustment", self.opening_risk, self.unchanged_risk, self.closing_risk) | {
            "claims_incurred": self.of_closing(self.closing_risk, self.trace.cohorts.new),
            "risk_released": -self.carried(self.opening_risk * expired),
            "re_estimation": self.of_unchanged(self.unchanged_risk) - self.carried(self.opening_risk * (1 - expired)),
        }


def _items(balance: Balance) -> tuple[Floats, Floats]:
    """[item] present value and risk adjustment."""
    basis = balance.basis
    means, variances = balance.projection.worth(basis.discount.factors)
    return basis.loading * means, balance.risk_adjustment.sum() * shares(means, variances, balance.sd / basis.loading)


def _checked(given: dict[str, Floats], trace: Trace, column: str) -> tuple[dict[str, Floats], float]:
    """Every line in its order, and the largest difference from the closing balance."""
    lines = {line.name: given.get(line.name, np.zeros(len(trace.keys))) + 0.0 for line in LINES}
    table = np.stack(list(lines.values()))
    difference = np.abs(table[:-1].sum(axis=0) - table[-1])
    if not (difference <= TOLERANCE * np.abs(table).sum()).all():
        raise ReservingError(
            "movement_does_not_reconcile",
            f"In the group {trace.keys[int(difference.argmax())]}, the lines miss the closing {column} by "
            f"{difference.max():,.2f}. The fits no longer give the figures that were measured. Measure both again.",
        )
    return lines, float(difference.max(initial=0.0))


def _notices(opening: Balance, closing: Balance, claims_handling_paid: float | None) -> Iterator[Notice]:
    before, after = opening.basis, closing.basis
    if claims_handling_paid is None and (before.claims_handling_rate or after.claims_handling_rate):
        yield Notice(
            "claims_handling_assumed",
            "Registers hold no handling costs, so those paid are taken as the assumed rate times the claims paid. "
            "Give claims_handling_paid to tie the line to the ledger.",
        )
    if (before.curve is None) != (after.curve is None):
        yield Notice(
            "discounting_changed",
            "Only one of the two measurements is discounted. The other counts as having a curve of zero, so the "
            "effect is in change_of_curve.",
        )
