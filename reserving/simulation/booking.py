"""The days on which an insurer books what has happened."""

from typing import Literal

import numpy as np

from reserving.arrays import Days
from reserving.periods import STEP_MONTHS, first_day_of, month_of

Booking = Literal["day", "weekday", "month", "quarter", "half_year", "year"]
"""Every day, Monday to Friday, or in a batch on the last day of each calendar period."""


def booked(days: Days, booking: Booking) -> Days:
    """The first booking day on or after each day."""
    if booking == "day":
        return days
    if booking == "weekday":
        return np.busday_offset(days.astype("datetime64[D]"), 0, roll="forward").astype(np.int32)
    months = STEP_MONTHS[booking]
    return (first_day_of((month_of(days) // months + 1) * months) - 1).astype(np.int32)
