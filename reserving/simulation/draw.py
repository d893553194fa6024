"""Drawing a portfolio with its whole future."""

import numpy as np

from reserving.arrays import YEAR_DAYS, Floats, sum_by
from reserving.portfolio import Claims, Portfolio
from reserving.simulation.checks import require, require_within
from reserving.simulation.laws import covered, draw_losses, draw_settlement_days
from reserving.simulation.model import Model
from reserving.simulation.payments import draw_payments
from reserving.simulation.sales import draw_policies, relativities

MAX_ROWS = 10**8


def simulate(model: Model, policies: int, seed: int | np.random.SeedSequence) -> Portfolio:
    """A book of that many policies, with every later report, settlement and payment of its losses.

    The registers are drawn on `model.last_day`, and `Portfolio.as_of` hides what follows. With
    `further_days`, `as_of(model.valuation_day)` is the earlier valuation and `as_of()` the later one.
    """
    require_within("policies", policies, 1, MAX_ROWS)
    require(isinstance(seed, np.random.SeedSequence) or seed >= 0, "seed", "not be negative")
    rng = np.random.default_rng(seed)
    book, segments = draw_policies(model, rng, policies)
    frequency, relative_size = relativities(model, segments)

    days = np.minimum(book.last_day, model.last_day) - book.start + 1
    expected = days * (frequency * model.frequency / YEAR_DAYS)[book.segment]
    require(expected.sum() * model.instalments <= MAX_ROWS, "policies", f"give at most {MAX_ROWS:,} payments")
    policy = np.repeat(book.row, rng.poisson(expected))
    size, delay = draw_losses(model, rng, len(policy))
    nil = (size == 0) | (rng.random(len(policy)) < model.nil_share)
    loss = size * relative_size[book.segment[policy]]
    claimed = covered(model, loss, book.deductible[policy], book.limit[policy])
    seen = np.flatnonzero((delay <= model.longest_delay) & (nil | (claimed > 0)))
    policy, nil, limit = policy[seen], nil[seen], book.limit[policy[seen]]

    occurrence = book.start[policy] + rng.integers(days[policy], dtype=np.int32)
    report = (occurrence + delay[seen]).astype(np.int32)
    settlement = (report + draw_settlement_days(model, rng, size[seen])).astype(np.int32)
    cost = np.where(nil, 0.0, np.maximum(claimed[seen], 0.01))
    payments = draw_payments(model, rng, cost, limit, report, settlement)

    case_reserve = np.full(len(policy), np.nan)
    if (sigma := model.case_reserve_sigma) is not None:
        to_pay = sum_by(payments.claim, payments.amount.clip(0) * (payments.day > model.last_day), len(policy))
        # Nobody knows yet that a nil claim will be nil, so it is reserved like any other.
        estimate = _with_noise(rng, np.where(nil, claimed[seen], to_pay), sigma)
        case_reserve = np.where(settlement > model.last_day, np.minimum(estimate, limit), 0.0)
    claims = Claims(
        row=np.arange(len(policy), dtype=np.int32),
        occurrence=occurrence,
        report=report,
        settlement=settlement,
        paid=np.round(sum_by(payments.claim, payments.amount, len(policy)), 2) + 0.0,
        case_reserve=case_reserve,
        deductible=book.deductible[policy],
        limit=limit,
        policy=policy,
        segment=book.segment[policy],
    )
    return Portfolio(model.last_day, claims, book, payments, segments, model.deductible_type)


def _with_noise(rng: np.random.Generator, amount: Floats, sigma: float) -> Floats:
    return np.round(amount * rng.lognormal(-(sigma**2) / 2, sigma, len(amount)), 2)
