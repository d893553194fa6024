"""The IBNR that a model implies for a book: the denominator of the paper's ratio (20)."""

import itertools
import math
from functools import lru_cache

import numpy as np
from scipy import special

from reserving.arrays import YEAR_DAYS, Floats, sum_by, tail_sums
from reserving.errors import ReservingError
from reserving.portfolio import Portfolio
from reserving.simulation.laws import covered, delay_table, price_level, size_table, slowness
from reserving.simulation.model import MAX_DAYS, Model
from reserving.simulation.sales import relativities

NODES = 256


def expected_ibnr(model: Model, portfolio: Portfolio) -> float:
    """The mean of `true_runoff(portfolio).ibnr` over the claims that the model could draw on its policies."""
    policies, day = portfolio.policies, portfolio.valuation_day
    if policies is None:
        raise ReservingError("policies_needed", "The expected IBNR rests on exposure. Add a policies table.")
    if model.inflation and any(math.isfinite(limit) for limit, _ in model.limits):
        raise ReservingError(
            "invalid_model",
            "The expected IBNR is not available for `inflation` with `limits`. Leave out one of them.",
        )
    frequency, size = relativities(model, portfolio.segments)
    youngest = np.clip(day - policies.last_day, 0, model.longest_delay)
    past_oldest = np.clip(day - policies.start + 1, 0, model.longest_delay)
    weight = policies.units * frequency[policies.segment]
    total = 0.0
    for deductible, limit, scale in itertools.product(dict(model.deductibles), dict(model.limits), set(size)):
        rows = (policies.deductible == deductible) & (policies.limit == limit) & (size == scale)[policies.segment]
        from_age = _cost_from_age(model, deductible, limit, scale)
        total += weight[rows] @ (from_age[youngest[rows]] - from_age[past_oldest[rows]])
    kept = (1 - model.nil_share) * (1 - model.recovery_share * model.recovery_fraction)
    prices = price_level(model, np.array(day - model.valuation_day))
    return float(total * kept * prices * model.frequency / YEAR_DAYS)


@lru_cache(maxsize=256)
def _cost_from_age(model: Model, deductible: float, limit: float, scale: float) -> Floats:
    """For each age, the unreported cost of one loss on every day of that age or older."""

    def cost(size: Floats) -> Floats:
        return covered(model, size * scale, deductible, limit) * _inflation_after_report(model, size)

    delays = np.arange(model.longest_delay + 1)
    if (table := model.claim_table) is not None:
        share = table.weight / table.weight.sum()
        by_delay = sum_by(table.delay, share * cost(table.size), len(delays))[: len(delays)]
    else:
        (size, of_size), (of_delay, multiplier) = size_table(model), delay_table(model)
        nodes = np.geomspace(multiplier.min(), multiplier.max(), NODES if model.size_delay_power else 1)
        by_delay = of_delay * np.interp(multiplier, nodes, cost(np.outer(nodes, size)) @ of_size)
    prices = price_level(model, delays)
    later = np.append(tail_sums(by_delay * prices)[1:], 0.0)
    return tail_sums(later / prices)


def _inflation_after_report(model: Model, size: Floats) -> Floats | float:
    """The mean rise in prices from the report of a loss to its instalments."""
    if not model.inflation:
        return 1.0
    if (table := model.settlement_table) is not None:
        days, weight = table.days.astype(np.float64), table.weight
    elif model.settlement_mean:
        scores = np.linspace(-6.0, 6.0, NODES)
        shape, weight = model.settlement_shape, np.exp(-(scores**2) / 2)
        days = special.gammainccinv(shape, special.ndtr(-scores)) * model.settlement_mean / shape
    else:
        return 1.0
    slow = slowness(model, size)
    nodes = np.expm1(np.linspace(np.log1p(slow.min()), np.log1p(slow.max()), NODES))
    rise = np.minimum(np.outer(nodes, days), MAX_DAYS) * math.log1p(model.inflation) / YEAR_DAYS
    mean_rise = (np.exp(rise) + (model.instalments - 1) * special.exprel(rise)) / model.instalments
    return np.asarray(np.interp(slow, nodes, mean_rise @ weight / weight.sum()))
