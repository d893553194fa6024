"""How a book changes over calendar time: curves that multiply one of its quantities, and events."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

import numpy as np
from scipy import special

from reserving.arrays import YEAR_DAYS, Days, Floats
from reserving.simulation.checks import MAX_DAYS, require, require_within

Quantity = Literal["sales", "share", "frequency", "size", "reporting", "handling", "prices", "adequacy"]
"""What a change multiplies, and the date that counts.

sales: the number of policies, by their start. share: the weight of the level `where`, by the policy's start for a
segment and by occurrence for a claim feature. frequency and size: of losses, by occurrence. reporting and handling:
the speed of the clock that runs towards the report, or from it through the instalments to settlement. prices: of
payments, by their date. adequacy: of case reserves, by the date on which they are set.
"""

Where = tuple[str, str]
"""The name of a segment or claim feature, and one of its values."""

MAX_FACTOR = 1e3


@dataclass(frozen=True)
class Change:
    """A curve that multiplies the quantity `of`, for the whole book or only `where`. Changes multiply each other."""

    of: Quantity
    _: KW_ONLY
    where: Where | None = None

    def __post_init__(self) -> None:
        require(self.of in get_args(Quantity), "changes.of", f"be one of {', '.join(get_args(Quantity))}")
        require(self.of != "share" or self.where is not None, "changes.where", "name the level whose share changes")
        require(self.of != "sales" or self.where is None, "changes.where", "be left out for sales; change the share")

    def at(self, days: Days, valuation_day: int) -> Floats:
        """The multiplier on each day."""
        raise NotImplementedError


@dataclass(frozen=True)
class Step(Change):
    """A jump to `factor`, `days_ago` before the valuation day. It lasts for `days`, or for good."""

    factor: float
    days_ago: int
    days: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("changes.factor", self.factor, 0.0, MAX_FACTOR)
        _check_span("changes", self.days_ago, self.days)

    def at(self, days: Days, valuation_day: int) -> Floats:
        elapsed = days - (valuation_day - self.days_ago)
        return np.where((elapsed >= 0) & (elapsed < (self.days or np.inf)), float(self.factor), 1.0)


@dataclass(frozen=True)
class Trend(Change):
    """Growth by `rate` a year, from one `days_ago` before the valuation day. After `days` the level is kept.

    Without `days_ago` the trend has always run, and passes through one on the valuation day.
    """

    rate: float
    days_ago: int | None = None
    days: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("changes.rate", self.rate, -0.99, 100.0)
        require(self.days is None or self.days_ago is not None, "changes.days", "come with days_ago")
        _check_span("changes", self.days_ago or 0, self.days)

    def at(self, days: Days, valuation_day: int) -> Floats:
        elapsed = days - (valuation_day - (self.days_ago or 0))
        if self.days_ago is not None:
            elapsed = elapsed.clip(0, self.days)
        most = np.log(MAX_FACTOR)
        return np.asarray(np.exp((elapsed * np.log1p(self.rate) / YEAR_DAYS).clip(-most, most)))


@dataclass(frozen=True)
class Season(Change):
    """A yearly wave with a mean of one, `ratio` times as high on the year's day `peak` as half a year later."""

    ratio: float
    peak: int = 15

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("changes.ratio", self.ratio, 1.0, MAX_FACTOR)
        require_within("changes.peak", self.peak, 1, 366)

    def at(self, days: Days, valuation_day: int) -> Floats:
        # A von Mises wave: exp(k·cos θ) / I₀(k), whose peak is exp(2k) times its trough.
        k = np.log(self.ratio) / 2
        return np.asarray(np.exp(k * np.cos(2 * np.pi * (days + 1 - self.peak) / YEAR_DAYS)) / special.i0(k))


@dataclass(frozen=True)
class Event:
    """A storm or the like, which starts `days_ago` before the valuation day and lasts for `days`.

    It adds as many losses as `worth_days` ordinary days would, to the policies in force. `size`, `delay` and
    `settlement` multiply those of its losses. With a `code`, its claims carry that in their `event` column.
    """

    days_ago: int
    worth_days: float
    days: int = 1
    size: float = 1.0
    delay: float = 1.0
    settlement: float = 1.0
    code: str | None = None

    def __post_init__(self) -> None:
        _check_span("events", self.days_ago, self.days)
        require_within("events.worth_days", self.worth_days, 0.0, float(MAX_DAYS))
        for name in "size", "delay", "settlement":
            require_within(f"events.{name}", getattr(self, name), 1 / MAX_FACTOR, MAX_FACTOR)
        require(self.code != "", "events.code", "not be empty")


def _check_span(field: str, days_ago: int, days: int | None) -> None:
    require_within(f"{field}.days_ago", days_ago, -MAX_DAYS, MAX_DAYS)
    if days is not None:
        require_within(f"{field}.days", days, 1, MAX_DAYS)
