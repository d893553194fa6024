"""The tail of the run-off, where claims are too few to speak day by day.

From `start` on, the cost per closure follows a power of the time since report. From `constant_from` on, which is
no earlier, the closing hazard is constant too, and both go on past the data.
"""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, Ints, divide, sum_by
from reserving.credibility import credibility
from reserving.options import RunoffOptions
from reserving.sample.history import History

TAIL_CLOSURES = 30
"""The constant hazard rests on this many of the slowest closures, or half of all if that is fewer."""

COST_ERROR = 0.25
MOST_POOLED = 0.1
"""Costs are pooled over enough closures to know their mean within COST_ERROR, but no more than this share of all."""

GROWTH_BANDS = 8
GROWTH_SD = 0.5
MOST_GROWTH = 0.5
"""The power is held within this, because a steep slope that is carried past the data overshoots."""

LONGEST_TAIL_DAYS = 40 * 365
TAIL_LEFT = 1e-4
"""A tail's cash flows are spread over the time in which all but this share of its claims close."""


@dataclass(frozen=True)
class Tail:
    start: int  # days since report
    constant_from: int
    hazard: float
    growth: float  # the power

    def level(self, days: Ints | Floats) -> Floats:
        """The cost per closure on these days since report, up to a factor."""
        return np.asarray(((days + 1.0) / (self.start + 1.0)) ** self.growth)

    def closures(self) -> Floats:
        """[day from `constant_from`] the chance of closing then."""
        days = int(min(1 - np.log(TAIL_LEFT) / self.hazard, LONGEST_TAIL_DAYS))
        chance = (1 - self.hazard) ** np.arange(days)
        return np.asarray(chance / chance.sum())

    def stretch(self, days: Ints) -> Floats:
        """What a claim that is open at the start of these days still costs, over one open at `constant_from`."""
        wait = 1 / self.hazard - 1
        return self.level(np.maximum(days, self.constant_from) + wait) / self.level(np.array(self.constant_from + wait))


def fit_tail(history: History, day: Ints, amount: Floats, options: RunoffOptions) -> Tail:
    """`day` and `amount` are the payments on open claims, by days since report."""
    closed = np.sort(history.duration[~history.is_open])
    start = int(closed[-_closures_to_pool(history, closed)])
    if options.tail_start_days is not None:
        start = min(options.tail_start_days, int(closed[-1]))
    constant_from = max(start, int(closed[-min(TAIL_CLOSURES, (len(closed) + 1) // 2)]))
    hazard = (closed >= constant_from).sum() / np.maximum(history.duration - constant_from + 1, 0).sum()
    growth = _growth(closed, day, amount) if options.tail_growth is None else options.tail_growth
    return Tail(start, constant_from, float(hazard), growth)


def _closures_to_pool(history: History, closed: Ints) -> int:
    """Enough to know their mean cost within COST_ERROR, judging by the spread of the slower half of all."""
    cost = history.paid[~history.is_open & (history.duration >= closed[len(closed) // 2])]
    needed = float(divide((cost**2).mean(), np.abs(cost).mean() ** 2)) / COST_ERROR**2
    return int(min(max(min(needed, MOST_POOLED * len(closed)), TAIL_CLOSURES), (len(closed) + 1) // 2))


def _growth(closed: Ints, day: Ints, amount: Floats) -> float:
    """The slope of log cost per closure on log time, over the slower half of the closures."""
    if len(closed) < 2 * TAIL_CLOSURES:
        return 0.0
    levels = 1 - 0.5 * (1 - np.arange(GROWTH_BANDS) / GROWTH_BANDS) ** 1.5
    starts = np.unique(closed[(levels * len(closed)).astype(int)])
    band = np.searchsorted(starts, closed, side="right")
    closures = np.bincount(band)[1:]
    paid = sum_by(np.searchsorted(starts, day, side="right"), amount, len(starts) + 1)[1:]
    if len(starts) < 4 or (paid <= 0).any():
        return 0.0
    time = np.log1p(sum_by(band, closed.astype(float), 1)[1:] / closures)
    (slope, _), covariance = np.polyfit(time, np.log(paid / closures), 1, w=np.sqrt(closures), cov=True)
    return float(
        np.clip(slope * credibility(np.array([slope]), covariance[:1, :1], GROWTH_SD), -MOST_GROWTH, MOST_GROWTH)
    )
