"""Classes of policies and of claims, each with its own frequency, size, delay and time to settle."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from reserving.simulation.changes import MAX_FACTOR
from reserving.simulation.checks import check_weights, require, require_within

Recorded = Literal["at_report", "at_closure", "never"]


@dataclass(frozen=True)
class Level:
    """One value of a segment or claim feature, with its weight in sales or losses, and its multipliers."""

    value: str
    weight: float = 1.0
    frequency: float = 1.0
    size: float = 1.0
    delay: float = 1.0  # of the time from occurrence to report
    settlement: float = 1.0  # of the time from report to settlement


@dataclass(frozen=True)
class Segment:
    """A way to divide the book, such as region. Segments are drawn independently of each other."""

    name: str
    levels: tuple[Level, ...]

    def __post_init__(self) -> None:
        require(bool(self.name), "segments", "have names")
        object.__setattr__(self, "levels", _checked(f"segments.{self.name}", self.levels))


@dataclass(frozen=True)
class ClaimFeature:
    """A `feature_` column: a category with `levels`, or else a standard normal number x.

    The number multiplies the size by exp(size_slope·x − size_slope²/2), whose mean is one. With no slope, or with
    levels that are all alike, the feature is pure noise. It is empty for `empty_share` of the claims. `recorded`
    "at_closure" leaves it empty for the claims that are open when the registers are drawn, and "never" hides it.
    """

    name: str
    levels: tuple[Level, ...] = ()
    size_slope: float = 0.0
    empty_share: float = 0.0
    recorded: Recorded = "at_report"

    def __post_init__(self) -> None:
        field = f"features.{self.name}"
        require(bool(self.name), "features", "have names")
        object.__setattr__(self, "levels", _checked(field, self.levels) if self.levels else ())
        require(all(level.frequency == 1 for level in self.levels), f"{field}.frequency", "be 1; give a weight")
        require(not (self.levels and self.size_slope), f"{field}.size_slope", "be left out for a category")
        require_within(f"{field}.size_slope", self.size_slope, -4.0, 4.0)
        require_within(f"{field}.empty_share", self.empty_share, 0.0, 1.0)
        require(self.recorded in get_args(Recorded), f"{field}.recorded", f"be one of {', '.join(get_args(Recorded))}")


def _checked(field: str, levels: tuple[Level, ...]) -> tuple[Level, ...]:
    require(len({level.value for level in levels}) == len(levels), field, "not repeat a value")
    check_weights(field, np.array([level.weight for level in levels], dtype=np.float64))
    for level in levels:
        require_within(f"{field}.frequency", level.frequency, 0.0, MAX_FACTOR)
        for name in "size", "delay", "settlement":
            require_within(f"{field}.{name}", getattr(level, name), 1 / MAX_FACTOR, MAX_FACTOR)
    return tuple(sorted(levels, key=lambda level: level.value))
