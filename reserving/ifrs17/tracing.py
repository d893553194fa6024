"""Following groups, claims and their payments from one valuation to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reserving.arrays import UNDATED, Bools, Days, Floats, Ints, sum_by
from reserving.errors import Notice
from reserving.ifrs17.projection import Projection
from reserving.portfolio import Payments

HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Cohorts:
    """Each closing item is in just one of three cohorts."""

    group: Ints  # [item] index into the trace's keys
    new: Bools  # occurred in the period
    added: Bools  # occurred earlier, and came with a group that the opening lacked
    past: Bools  # the rest, for which the opening liability stood


@dataclass(frozen=True)
class NewPayments:
    """Payments on the claims that occurred in the period."""

    group: Ints
    occurrence: Days
    day: Days
    amount: Floats


class Trace:
    """`payments` is the closing register's table. `opening_rows` gives, for each row of the closing claims register,
    the same claim's row in the opening one, or -1; None if claims cannot be recognised.
    """

    def __init__(
        self,
        before: Projection,
        after: Projection,
        payments: Payments | None,
        opening_rows: Ints | None,
        further_keys: Sequence[dict[str, str]] = (),
    ) -> None:
        self._before, self._after = before, after
        every = [*after.keys, *before.keys, *further_keys]
        self._names = tuple(every[0]) if every else ()
        labels = sorted({self._label(key) for key in every})
        self._index = {label: index for index, label in enumerate(labels)}
        self.keys = [dict(zip(self._names, label, strict=True)) for label in labels]
        self.in_opening, self.in_closing = (self.spread(side, np.ones(len(side.keys))) > 0 for side in (before, after))

        self._origin = self._match(opening_rows)  # [closing claim] the opening claim, or -1
        self._is_traced = opening_rows is not None and ((self._origin >= 0).any() or not len(before.claims))
        self._is_known = (self._origin >= 0) | (after.claims.report <= before.valuation_day)
        self._claim_group = self.positions(after)[after.group[: len(after.claims)]]
        found = self._origin >= 0
        self.source = self.positions(before)[before.group]
        """[opening item] its group at the opening."""
        self.target = self.source.copy()
        """[opening item] its group at the closing."""
        self.target[self._origin[found]] = self._claim_group[found]
        self.kept = self.in_closing[self.target]
        """[opening item] whether that group is still there."""

        # Without policies, a late report can start a group. That is the run-off of IBNR, and nothing was added.
        existed = after.has_policies | (self.total(self._claim_group, 1.0 * (self._is_known & ~found)) > 0)
        self._is_added = ~self.in_opening & existed
        self.cohorts = self.cohorts_of(after)
        self._has_payments = payments is not None
        self.restated, self.paid_past, self.paid_added = self._earlier_claims_paid(payments)
        self.new_payments = self._new_payments(payments)

    def _label(self, key: dict[str, str]) -> tuple[str, ...]:
        return tuple(key[name] for name in self._names)

    def positions(self, projection: Projection) -> Ints:
        return np.array([self._index[self._label(key)] for key in projection.keys], np.intp)

    def total(self, group: Ints, amounts: Floats) -> Floats:
        return sum_by(group, amounts, len(self.keys))

    def spread(self, projection: Projection, amounts: Floats) -> Floats:
        """From the projection's groups to the trace's."""
        return self.total(self.positions(projection), amounts)

    def cohorts_of(self, closing: Projection) -> Cohorts:
        """A claim that was in the opening liability stays a past one, even if its occurrence date was corrected."""
        group = self.positions(closing)[closing.group]
        unseen = np.pad(self._origin < 0, (0, len(group) - len(self._origin)), constant_values=True)
        new = unseen & (closing.occurrence > self._before.valuation_day)
        added = unseen & ~new & self._is_added[group]
        return Cohorts(group, new, added, ~new & ~added)

    def _match(self, opening_rows: Ints | None) -> Ints:
        if opening_rows is None:
            return np.full(len(self._after.claims), -1)
        return _find(opening_rows[self._after.claims.row], self._before.claims.row)

    def _earlier_claims_paid(self, payments: Payments | None) -> tuple[Floats, Floats, Floats]:
        """[group] the restatement, and what the period paid on past claims and on those of added groups."""
        old, claims, opening_day = self._before.claims, self._after.claims, self._before.valuation_day
        group, past, added = self._claim_group, self.cohorts.past[: len(claims)], self.cohorts.added[: len(claims)]
        as_stated = self.total(self.target[: len(old)], old.paid * self.kept[: len(old)])
        if payments is not None:
            claim = _find(payments.claim, claims.row)
            early = (claim >= 0) & (payments.day <= opening_day)
            by_opening = sum_by(claim[early], payments.amount[early], len(claims)) * self._is_known
        else:
            was_closed = (claims.settlement <= opening_day) & (claims.settlement != UNDATED)
            by_opening = np.where(was_closed, claims.paid, np.append(old.paid, 0.0)[self._origin])
        as_now_shown = self.total(group, by_opening * past) if payments is not None or self._is_traced else as_stated
        restated = as_now_shown - as_stated
        restated[np.abs(restated) <= 1e-13 * np.abs(as_stated)] = 0.0
        return (
            restated,
            self.total(group, claims.paid * past) - as_now_shown,
            self.total(group, (claims.paid - by_opening) * added),
        )

    def _new_payments(self, payments: Payments | None) -> NewPayments:
        """Without a payments table, a claim is taken as paid when it closed, or else on the closing date."""
        claims, today = self._after.claims, self._after.valuation_day
        if payments is None:
            claim, day, amount = np.arange(len(claims)), np.minimum(claims.settlement, today), claims.paid
        else:
            claim, day, amount = _find(payments.claim, claims.row), payments.day, payments.amount
        chosen = np.append(self.cohorts.new[: len(claims)], False)[claim] & (day <= today)
        claim = claim[chosen]
        occurrence = self._after.occurrence[claim]
        return NewPayments(self._claim_group[claim], occurrence, np.maximum(day[chosen], occurrence), amount[chosen])

    def notices(self) -> Iterator[Notice]:
        if not self._is_traced:
            blind = "" if self._has_payments else " With no payments table either, restatements count as claims paid."
            yield Notice(
                "claims_not_traced",
                "The two snapshots share no claim_id, so a claim that moved to another group shows as a past-service "
                f"change in both.{blind}",
            )
        elif not self._has_payments:
            yield Notice(
                "restatement_inferred",
                "Without a payments table, a change in paid counts as restated if the claim was closed by the opening "
                "date or has left the register. Any other change counts as paid in the period.",
            )
        if moved := int((self.source != self.target).sum()):
            yield Notice("claims_moved", f"{moved:,} claims are in another group than at the opening.")
        added = np.unique(self.cohorts.group[self.cohorts.added])
        if len(removed := np.flatnonzero(self.in_opening & ~self.in_closing)) or len(added):
            yield Notice(
                "groups_changed",
                f"{len(removed):,} groups are gone, and {len(added):,} have appeared with cover or claims from before "
                "the opening date. The registers do not say why. Unless the business was transferred, their lines "
                "belong in the insurance service result.",
            )
        if (np.abs(self.restated) >= HALF_A_CENT).any():
            yield Notice(
                "payments_restated",
                f"The closing snapshot changes what had been paid by the opening date, by {self.restated.sum():,.2f} "
                "in all. Consider whether that corrects an error of an earlier period.",
            )


def _find(rows: Ints, among: Ints) -> Ints:
    """Where each row stands in the rising `among`, or -1."""
    place = np.searchsorted(among, rows)
    return np.where(np.append(among, -2)[place] == rows, place, -1)
