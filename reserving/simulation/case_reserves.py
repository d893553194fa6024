"""Drawing what claims handlers say that open claims will still cost."""

import numpy as np

from reserving.arrays import Days, Floats, Ints, divide, sum_by
from reserving.portfolio import CaseReserves, Claims, Payments
from reserving.simulation.checks import MAX_ROWS, require
from reserving.simulation.losses import Losses, multiplier
from reserving.simulation.model import CaseEstimates, Model

_DAY_SPAN = 2**20
"""More than any range of days in a book, so that claim × this + day sorts by claim and then by day."""


def draw_last_case_reserves(
    model: Model, sigma: float, rng: np.random.Generator, claims: Claims, payments: Payments, feared: Floats
) -> Floats:
    """The case reserves on the model's last day alone. `feared` is what is reserved for a nil claim."""
    to_pay = sum_by(payments.claim, payments.amount.clip(0) * (payments.day > model.last_day), len(claims))
    estimate = np.round((to_pay + feared) * _noise(rng, sigma, len(claims)), 2)
    return np.where(claims.settlement > model.last_day, np.minimum(estimate, claims.limit), 0.0)


def draw_case_history(
    model: Model,
    estimates: CaseEstimates,
    rng: np.random.Generator,
    losses: Losses,
    claims: Claims,
    payments: Payments,
    feared: Floats,
) -> tuple[CaseReserves, Floats]:
    """Every case reserve of every claim, and each claim's on the model's last day (zero before its report)."""
    claim, day = _review_days(claims, payments, estimates.review_days)
    paid_so_far = np.concatenate([[0.0], np.cumsum(np.rint(100 * payments.amount.clip(0)))]) / 100
    keys = _key(payments.claim, payments.day)
    upto, all_of = (np.searchsorted(keys, _key(claim, last), "right") for last in (day, _DAY_SPAN // 2 - 1))
    is_open = day < claims.settlement[claim]
    to_pay = (paid_so_far[all_of] - paid_so_far[upto] + feared[claim]) * is_open
    if not estimates.informative:
        to_pay = is_open * divide(to_pay.sum(), is_open.sum())
    # Half of the error's variance stays with the claim, and half is new at each review.
    sigma = estimates.sigma / np.sqrt(2)
    error = _noise(rng, sigma, len(claims))[claim] * _noise(rng, sigma, len(claim))
    adequacy = estimates.adequacy * multiplier(model, "adequacy", losses.take(claim), day)
    amount = np.round(np.minimum(to_pay * error * adequacy, claims.limit[claim]), 2)
    last = np.zeros(len(claims))
    current = (day <= model.last_day) & np.append((claim[1:] != claim[:-1]) | (day[1:] > model.last_day), True)
    last[claim[current]] = amount[current]
    return CaseReserves(claim=claim.astype(np.int32), day=day.astype(np.int32), amount=amount), last


def _review_days(claims: Claims, payments: Payments, every: int) -> tuple[Ints, Days]:
    """The report, regular reviews, payments while open and the settlement, ordered by claim and day."""
    reviews = (claims.settlement - claims.report) // every + 1
    require(reviews.sum() <= MAX_ROWS, "policies", f"give at most {MAX_ROWS:,} case reserves")
    claim = np.repeat(claims.row, reviews)
    number = np.arange(len(claim)) - (np.cumsum(reviews) - reviews)[claim]
    while_open = payments.take(payments.day < claims.settlement[payments.claim])
    keys = [
        _key(claim, claims.report[claim] + every * number),
        _key(while_open.claim, while_open.day),
        _key(claims.row, claims.settlement),
    ]
    claim, day = np.divmod(np.unique(np.concatenate(keys)), _DAY_SPAN)
    return claim, day - _DAY_SPAN // 2


def _key(claim: Ints, day: Days | int) -> Ints:
    return claim.astype(np.int64) * _DAY_SPAN + day + _DAY_SPAN // 2


def _noise(rng: np.random.Generator, sigma: float, count: int) -> Floats:
    """Lognormal, with a mean of one."""
    return rng.lognormal(-(sigma**2) / 2, sigma, count)
