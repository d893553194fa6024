"""Past claims seen again at fixed times since report, as the open ones are seen now."""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import ROUNDING, Floats, Ints, sum_by, tail_sums
from reserving.outcomes import Outcomes, one_law, stack
from reserving.runoff.development import Development, payments_while_open
from reserving.sample.history import History

LANDMARKS = 12
SHAPE_COLUMNS = 63


@dataclass(frozen=True)
class Landmarks:
    days: Ints  # [landmark] since report, rising from 0
    paid_by: Floats  # [landmark, claim] at the end of that day
    paid_in_all: Floats  # [claim] up to its closure


def place_landmarks(history: History) -> Landmarks:
    """The landmarks cut the time that claims have spent open into equal parts."""
    days_open = np.cumsum(tail_sums(np.bincount(history.duration).astype(float))[1:])
    levels = days_open[-1:] * np.arange(LANDMARKS)[:, None] / (LANDMARKS - 0.5)
    days = np.union1d([0], np.searchsorted(days_open, levels.ravel()))
    payments, day = payments_while_open(history)
    claims = len(history.claims)
    cell = np.searchsorted(days, np.arange(day.max(initial=0) + 1))[day] * claims + payments.claim
    paid = np.cumsum(sum_by(cell, payments.amount, (len(days) + 1) * claims).reshape(-1, claims), axis=0)
    return Landmarks(days, paid[:-1], paid[-1])


def cost_shapes(history: History, development: Development, landmarks: Landmarks, expected: Floats) -> Outcomes:
    """By landmark, the law of what claims went on to cost, as a multiple of what was expected.

    `expected` is [landmark, claim]. Closed claims are weighted by the inverse chance of having been seen to
    close. A landmark in the tail takes all the tail's closures, since there are few.
    """
    duration, closed = history.duration, np.flatnonzero(~history.is_open)
    day = np.minimum(duration[closed], development.tail.constant_from)
    at_risk = tail_sums(np.bincount(np.minimum(duration, development.tail.constant_from)).astype(float))
    at_risk[-1] = (day == development.tail.constant_from).sum()
    weight = (development.survival / at_risk)[day]
    last = max(int(np.searchsorted(landmarks.days, development.tail.constant_from)) - 1, 0)
    shapes = []
    for index in range(last + 1):
        later = day >= development.next_day(landmarks.days[index])
        claims = closed[later]
        cost = landmarks.paid_in_all[claims] - landmarks.paid_by[index, claims]
        cost[np.abs(cost) < ROUNDING * np.abs(landmarks.paid_in_all[claims])] = 0.0
        shapes.append(_with_mean_one(one_law(cost / expected[index, claims], weight[later], SHAPE_COLUMNS)))
    return stack(shapes)


def _with_mean_one(law: Outcomes) -> Outcomes:
    """Where recoveries all but cancel payments, scaling would blow up the spread, so the law is shifted."""
    mean, turnover = float(law.mean[0]), float(np.abs(law.amount[0]) @ law.chance[0])
    if turnover == 0:
        return Outcomes(np.ones_like(law.amount), law.chance)
    if abs(mean) >= turnover / 4:
        return law.scaled(np.array([1 / mean]))
    return law.scaled(np.array([4 / turnover]), 1 - 4 * mean / turnover)
