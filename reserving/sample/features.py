"""Which features were known while claims were open, and which were only filled in when they closed."""

import numpy as np

from reserving.arrays import Bools, Floats
from reserving.tables import Claims

FEWER_IF_EMPTY = 0.5
FEWER_IF_VALUE = 0.1
"""A feature comes at closure if open claims have it filled in less than this share as often as closed ones.

The second holds where open claims have a value, such as "pending" or 0, since slow claims may truly share one.
"""

CHANCE_SDS = 3.0
"""The shortfall must also be so many standard deviations."""


def usable_features(claims: Claims, valuation_day: int) -> Bools:
    """[feature] false for one that is only filled in at closure.

    Claims that closed lately stand for the open ones, each by how long it was open (Little's law). So a kind of
    claim that is rare among the open ones because it settles quickly raises no suspicion.
    """
    is_open = claims.settlement > valuation_day
    closed = np.flatnonzero(~is_open & (claims.settlement > claims.report))
    if not claims.features.shape[1] or not is_open.any() or not len(closed):
        return np.ones(claims.features.shape[1], bool)
    closed = closed[claims.settlement[closed] >= np.median(claims.settlement[closed])]
    time_open = 1.0 * (claims.settlement - claims.report)[closed]
    return np.array([not _comes_at_closure(column[is_open], column[closed], time_open) for column in claims.features.T])


def _comes_at_closure(on_open: Floats, on_closed: Floats, time_open: Floats) -> bool:
    values, count = np.unique(on_open, return_counts=True)
    blank = values[count.argmax()]
    filled = ~np.isnan(on_closed) if np.isnan(blank) else on_closed != blank
    found, expected = 1 - count.max() / len(on_open), float(np.average(filled, weights=time_open))
    pooled = (found + expected) / 2
    variance = pooled * (1 - pooled) * (1 / len(on_open) + time_open @ time_open / time_open.sum() ** 2)
    fewer = FEWER_IF_EMPTY if np.isnan(blank) else FEWER_IF_VALUE
    return bool(found < fewer * expected and expected - found > CHANCE_SDS * np.sqrt(variance))
