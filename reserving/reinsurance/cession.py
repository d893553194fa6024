"""What a valuation keeps of its treaties."""

from dataclasses import dataclass

from reserving.arrays import Bools, Days, Floats, Ints
from reserving.portfolio import Table


@dataclass(frozen=True)
class Parcels(Table):
    """The smallest parts of the book that an answer can tell apart."""

    line: Ints
    segment: Ints
    written: Days  # the first day of the month
    occurrence: Days  # the last day of a period of at most a month
    event: Ints  # index into the line's events, or NO_EVENT
    is_reported: Bools
    kind: Ints  # parcels of one kind have the same payment dates


@dataclass(frozen=True)
class Cession:
    """The sides are recoveries and reinstatement premiums.

    A quota share also takes its rate of the gross reserve. That part is not kept here, and is asked of the valuation.
    """

    parcels: Parcels
    paid: Floats  # [side, treaty, parcel] on the payments made
    unsettled: Floats  # [side, treaty, parcel] the part of that which has not fallen due
    overdue: Floats  # [side, treaty, parcel] the part which has fallen due, and has not been received
    layered: Floats  # [side, treaty, parcel] on future payments: the layers', and quota shares' corrections
    days: Ints  # [date] after the valuation day, from zero
    due_by: Floats  # [side, treaty, kind, date] the share of `layered` that payments up to each date bring
    errors: Floats  # [treaty] the Monte Carlo standard error of its ceded reserve
    error: float = 0.0  # of their sum
    draws: int = 0  # behind `layered`
