"""Drawing the payments of claims whose cost and dates are known."""

import numpy as np

from reserving.arrays import Days, Floats, Ints
from reserving.portfolio import Payments
from reserving.simulation.booking import booked
from reserving.simulation.laws import price_level, whole_days
from reserving.simulation.losses import Losses, by_clock, multiplier
from reserving.simulation.model import Model

INSTALMENT_SHAPE = 4.0
"""Instalments divide a claim by a Dirichlet law of this shape, so that one does not give away the rest."""

MIDDAY = 0.5


def draw_payments(
    model: Model,
    rng: np.random.Generator,
    losses: Losses,
    *,
    cost: Floats,
    limit: Floats,
    report: Days,
    handling_days: Ints,
) -> tuple[Payments, Days]:
    """Payments in whole cents, ordered by claim and day, and the day on which each claim closes.

    `cost` is at the prices of the valuation day, and `handling_days` at the usual speed of handling.
    """
    claim = np.flatnonzero(cost > 0)
    due, amount = np.tile(handling_days[:, None], model.instalments).astype(np.float64), cost[claim, None]
    if model.instalments > 1:
        elapsed = np.sort(rng.random((len(claim), model.instalments - 1)), axis=1)
        due[claim, :-1] = np.rint(elapsed * handling_days[claim, None])
        amount = amount * rng.dirichlet(np.full(model.instalments, INSTALMENT_SHAPE), len(claim))
    day = report[:, None] + by_clock(model, "handling", losses, report, due + MIDDAY)
    settlement = day[:, -1]
    if model.dormant_share:
        _, settlement = _later(rng, model.dormant_share, model.dormant_mean, settlement)
    settlement = booked(settlement, model.closures_booked).astype(np.int32)

    day, limit = day[claim], limit[claim]
    if model.inflation:
        amount = amount * price_level(model, day - model.valuation_day)
    if model.changes_of("prices"):
        amount = amount * multiplier(model, "prices", losses.take(claim), day)
    to_date = np.minimum(np.cumsum(amount, axis=1), limit[:, None])
    if model.reopened_share:
        held_back, later = _later(rng, model.reopened_share, model.after_closure_mean, settlement[claim])
        to_date = np.column_stack([to_date * (1 - model.reopened_fraction * held_back[:, None]), to_date[:, -1]])
        day = np.column_stack([day, later])
    if model.recovery_share:
        recovers, later = _later(
            rng, model.recovery_share, model.after_closure_mean, np.maximum(day[:, -1], settlement[claim])
        )
        to_date = np.column_stack([to_date, to_date[:, -1] * (1 - model.recovery_fraction * recovers)])
        day = np.column_stack([day, later])
    cents = np.diff(np.rint(100 * to_date), axis=1, prepend=0.0)
    made = cents != 0
    payments = Payments(
        claim=claim[np.nonzero(made)[0]].astype(np.int32),
        day=booked(day[made], model.payments_booked).astype(np.int32),
        amount=cents[made] / 100,
    )
    return payments, settlement


def _later(rng: np.random.Generator, share: float, mean_days: float, since: Days) -> tuple[Ints, Days]:
    """One for each claim that has the event, and its day; the other claims keep the day `since`."""
    happens = (rng.random(len(since)) < share).astype(np.int64)
    return happens, since + happens * (1 + whole_days(rng.exponential(mean_days, len(since))))
