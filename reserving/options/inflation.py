"""The prices that a fit is told."""

from dataclasses import dataclass
from datetime import date
from math import isfinite
from typing import Annotated

from reserving.errors import ReservingError
from reserving.options.declaration import Option, Options, require

RATE_RANGE = (-0.5, 2.0)
MAX_INDEX_RATIO = 1e9


@dataclass(frozen=True)
class Inflation(Options):
    """Past prices, by a yearly `rate` or a dated `index`, and a separate yearly rate for the future."""

    prefix = "inflation."

    rate: Annotated[float | None, Option("Yearly, in the past: 0.05 is 5%.", RATE_RANGE)] = None
    index: Annotated[
        tuple[tuple[date, float], ...] | None,
        Option("A price index on two or more dates. A fit at an earlier `valuation_date` sees no later point."),
    ] = None
    future_rate: Annotated[float, Option("Yearly, after the valuation date.", RATE_RANGE)] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.rate is None or self.index is None, "Give inflation a rate or an index, not both.")
        if self.index is not None:
            days = {day for day, _ in self.index}
            require(len(days) == len(self.index) >= 2, "inflation.index needs two or more dates, each once.")
            values = [value for _, value in self.index]
            require(
                all(isfinite(value) and value > 0 for value in values) and max(values) <= MAX_INDEX_RATIO * min(values),
                "inflation.index values must be positive, and within a factor of a billion of each other.",
            )

    def known_on(self, day: date) -> "Inflation":
        """Without the later points of an index, since even interpolating towards them would be hindsight."""
        if self.index is None:
            return self
        known = tuple(point for point in self.index if point[0] <= day)
        if len(known) < 2:
            raise ReservingError("inflation_index_too_short", f"The inflation index has under two points by {day}.")
        return Inflation(index=known, future_rate=self.future_rate)
