"""Drawing the payments of claims whose cost and dates are known."""

import numpy as np

from reserving.arrays import Days, Floats, Ints
from reserving.portfolio import Payments
from reserving.simulation.laws import price_level, whole_days
from reserving.simulation.model import Model

INSTALMENT_SHAPE = 4.0
"""Instalments divide a claim by a Dirichlet law of this shape, so that one does not give away the rest."""


def draw_payments(
    model: Model, rng: np.random.Generator, cost: Floats, limit: Floats, report: Days, settlement: Days
) -> Payments:
    """Payments in whole cents, ordered by claim. `cost` is at the prices of the valuation day."""
    claim = np.flatnonzero(cost > 0)
    cost, limit, report, settlement = cost[claim], limit[claim], report[claim], settlement[claim]
    day, amount = settlement[:, None], cost[:, None]
    if model.instalments > 1:
        elapsed = np.sort(rng.random((len(claim), model.instalments - 1)), axis=1)
        earlier = report[:, None] + np.rint(elapsed * (settlement - report)[:, None]).astype(np.int32)
        day = np.column_stack([earlier, settlement])
        amount = amount * rng.dirichlet(np.full(model.instalments, INSTALMENT_SHAPE), len(claim))
    if model.inflation:
        amount = amount * price_level(model, day - model.valuation_day)
    to_date = np.minimum(np.cumsum(amount, axis=1), limit[:, None])
    if model.reopened_share:
        held_back, later = _after_closure(model, rng, model.reopened_share, settlement)
        to_date = np.column_stack([to_date * (1 - model.reopened_fraction * held_back[:, None]), to_date[:, -1]])
        day = np.column_stack([day, later])
    if model.recovery_share:
        recovers, later = _after_closure(model, rng, model.recovery_share, day[:, -1])
        to_date = np.column_stack([to_date, to_date[:, -1] * (1 - model.recovery_fraction * recovers)])
        day = np.column_stack([day, later])
    cents = np.diff(np.rint(100 * to_date), axis=1, prepend=0.0)
    made = cents != 0
    return Payments(claim[np.nonzero(made)[0]].astype(np.int32), day[made].astype(np.int32), cents[made] / 100)


def _after_closure(model: Model, rng: np.random.Generator, share: float, since: Days) -> tuple[Ints, Days]:
    """One for each claim that has the event, and its day; the other claims keep the day `since`."""
    happens = (rng.random(len(since)) < share).astype(np.int64)
    return happens, since + happens * (1 + whole_days(rng.exponential(model.after_closure_mean, len(since))))
