"""All the traditional methods side by side, and a reserve among them."""

import math
from dataclasses import dataclass
from typing import Literal

from reserving.errors import Notice, ReservingError
from reserving.traditional.inputs import Experience
from reserving.traditional.ladder import ChainLadder, chain_ladder
from reserving.traditional.methods import (
    NO_PRIORS,
    Estimate,
    bornhuetter_ferguson,
    cape_cod,
    frequency_severity,
    paid_chain_ladder,
)
from reserving.traditional.priors import Priors
from reserving.traditional.triangle import Triangle

METHODS = {
    "chain_ladder": paid_chain_ladder,
    "bornhuetter_ferguson": bornhuetter_ferguson,
    "cape_cod": cape_cod,
    "frequency_severity": frequency_severity,
}


@dataclass(frozen=True)
class Comparison:
    """Every method is either in `estimates` or in `unavailable`. Without any figure there is no range."""

    experience: Experience
    ladder: ChainLadder | None  # factors, errors by origin and future payments
    estimates: dict[str, Estimate]
    unavailable: dict[str, Notice]
    reserve: float | None  # the one being compared

    @property
    def low(self) -> float | None:
        return min((estimate.reserve for estimate in self.estimates.values()), default=None)

    @property
    def high(self) -> float | None:
        return max((estimate.reserve for estimate in self.estimates.values()), default=None)

    @property
    def verdict(self) -> Literal["below", "within", "above"] | None:
        if self.reserve is None or self.low is None or self.high is None:
            return None
        return "below" if self.reserve < self.low else "above" if self.reserve > self.high else "within"

    @property
    def position(self) -> float | None:
        """0 at the low end of the range and 1 at the high end; None if the range is a single point."""
        if self.reserve is None or self.low is None or self.high is None or math.isclose(self.low, self.high):
            return None
        return (self.reserve - self.low) / (self.high - self.low)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Caveats of the triangle. Each estimate carries its own."""
        paid = self.experience.paid
        return paid.notices if isinstance(paid, Triangle) else (paid,)


def compare(data: Experience, reserve: float | None = None, priors: Priors = NO_PRIORS) -> Comparison:
    """A faulty prior is an error. A method that lacks its inputs is listed with the reason."""
    if reserve is not None and not math.isfinite(reserve):
        raise ReservingError("invalid_reserve", "The reserve to compare must be a finite number.")
    estimates, unavailable = {}, {}
    if isinstance(data.paid, Triangle):
        priors.by_origin(len(data.paid))
    for name, method in METHODS.items():
        try:
            estimates[name] = method(data, priors)
        except ReservingError as error:
            unavailable[name] = Notice(error.code, error.message)
    ladder = chain_ladder(data.paid) if isinstance(data.paid, Triangle) and estimates else None
    return Comparison(data, ladder, estimates, unavailable, reserve)
