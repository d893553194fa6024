"""From what a claim's rows show on their dates to the days on which something changed."""

import numpy as np
import polars as pl

from reserving.arrays import NEVER, Bools, Days, Floats, Ints
from reserving.errors import Notice
from reserving.frames.folding import in_order, set_columns
from reserving.frames.rows import Rows, as_dates
from reserving.portfolio import CaseReserves, Payments, Statuses


def since_last(day: Days, is_first: Bools, event: Days) -> Bools:
    """For rows in the order of claim and day, whether `event` lies after the claim's row before, and by this one."""
    return (event <= day) & (is_first | (event > np.roll(day, 1)))


def status_changes(claims: Rows, claim: Ints, day: Days, is_first: Bools, closed: Bools, settled: Days) -> Statuses:
    """The closures and reopenings behind the statuses that rows show, in the order of claim and day.

    A closure takes the row's settlement date if that is new since the row before, and otherwise the row's own date.
    """
    was_closed, is_new = np.roll(closed, 1) & ~is_first, since_last(day, is_first, settled)
    happens = np.column_stack((is_new | (closed & ~was_closed), ~closed & (was_closed | is_new))).ravel()
    days = np.maximum(np.column_stack((np.where(is_new, settled, day), day)), claims.days("report_date")[claim, None])
    return Statuses(np.repeat(claim, 2), days.ravel(), np.tile([True, False], len(claim))).take(happens)


def set_closures(claims: Rows, changes: Statuses, told: Bools) -> Statuses | None:
    """Give the `told` claims their last status and closure. Returns the changes that this does not show in full."""
    last, settled = changes.take(changes.latest_rows()), np.full(len(claims), NEVER, np.int32)
    settled[last.claim] = np.where(last.closed, last.day, NEVER)
    days = as_dates(np.where(told, settled, claims.days("settlement_date")))
    status = pl.Series(["closed", "open"]).gather((settled == NEVER).astype(np.int8))
    set_columns(
        claims,
        settlement_date=days.set(days.to_physical() == NEVER, None),
        status=status.zip_with(pl.Series(told), claims.texts("status")),
    )
    repeated = changes.take(np.bincount(changes.claim, minlength=len(claims))[changes.claim] > 1)
    return repeated if len(repeated) else None


def changed_estimates(claim: Ints, day: Days, amount: Floats) -> CaseReserves:
    """Each claim's first estimate, and those that differ from the one before."""
    order, is_first = in_order(claim, day)
    return CaseReserves(claim, day, amount).take(order[is_first | (np.diff(amount[order], prepend=0.0) != 0)])


def reopening_notices(statuses: Statuses | None, payments: Payments | None, valuation_day: int) -> list[Notice]:
    """A fit takes each claim's latest closure, and so does not see that closed claims may cost more."""
    if statuses is None or not (again := ~statuses.closed & (statuses.day <= valuation_day)).any():
        return []
    text = f"Claims of this book reopen: {len(np.unique(statuses.claim[again])):,} have done so"
    if payments is not None:
        reopened = np.full(int(max(statuses.claim.max(), payments.claim.max(initial=0))) + 1, NEVER)
        np.minimum.at(reopened, statuses.claim[again], statuses.day[again])
        since = (payments.day >= reopened[payments.claim]) & (payments.day <= valuation_day)
        text += f", and were then paid {payments.amount[since].sum():,.2f}"
    advice = ". A fit takes each claim's latest closure, so it reserves too little for closed claims that will reopen."
    return [Notice("reopened_claims", text + advice)]
