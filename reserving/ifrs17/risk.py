"""The risk adjustment for non-financial risk: set for the whole entity, then shared out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, divide, tail_sums
from reserving.errors import Notice
from reserving.ifrs17.basis import Basis
from reserving.ifrs17.projection import Projection, by_group
from reserving.periods import add_months
from reserving.results.quantiles import sample_quantiles

FEW_DRAWS = 20
"""A quantile with fewer run-offs beyond it is rough."""


@dataclass(frozen=True)
class Risk:
    amount: float
    standard_error: float  # from the finite number of draws
    confidence_level: float  # the share of run-offs that present value and risk adjustment together cover
    confidence_level_error: float
    sd: float  # of the discounted payments with their handling
    draws: int
    capital: float | None  # cost of capital only
    stand_alone: Floats  # [group] the same technique on each group by itself
    notices: tuple[Notice, ...]


def assess(projection: Projection, basis: Basis, means: Floats, yearly: Floats) -> Risk:
    """`means` [item] are present values without handling, and `yearly` is the projection's."""
    outcomes = basis.loading * projection.outcomes(basis.discount.factors)
    expected = basis.loading * by_group(projection, means)
    totals, mean, draws = outcomes.sum(axis=1), float(expected.sum()), len(outcomes)
    margin, error = _margin(totals, mean, basis)
    charge = float(_charge(yearly.sum(axis=0), projection.valuation_day, basis))
    amount = max(margin, 0.0) * charge
    alone = np.array([_margin(own, centre, basis)[0] for own, centre in zip(outcomes.T, expected, strict=True)])
    covered = float((totals <= mean + amount + 1e-12 * np.abs(totals).max()).mean())
    return Risk(
        amount,
        error * charge,
        covered,
        float(np.sqrt(covered * (1 - covered) / draws)),
        float(totals.std(ddof=1)),
        draws,
        max(margin, 0.0) if basis.risk.method == "cost_of_capital" else None,
        np.maximum(alone, 0.0) * _charge(yearly, projection.valuation_day, basis),
        tuple(_notices(basis.risk.level, margin < -1e-9 * abs(mean), covered, draws)),
    )


def _margin(outcomes: Floats, mean: float, basis: Basis) -> tuple[float, float]:
    """How far the quantile or tail mean lies above the mean, and its standard error."""
    law = sample_quantiles(outcomes, np.array([basis.risk.level]), mean)
    measure = "tail_mean" if basis.risk.method == "tail_mean" else "value"
    return float(getattr(law, measure)[0]) - mean, float(getattr(law.monte_carlo_error, measure)[0])


def _charge(yearly: Floats, today: int, basis: Basis) -> Floats:
    """The risk adjustment for one unit of margin.

    Capital is held through each year in proportion to the payments still to come at its start, and is paid for
    at its end.
    """
    rate = basis.risk.cost_of_capital_rate
    if rate is None:
        return np.ones(yearly.shape[:-1])
    left = tail_sums(np.abs(yearly))
    year_ends = add_months(today, 12 * np.arange(1, yearly.shape[-1] + 1)) - today
    return np.asarray(rate * divide(left, left[..., :1]) @ basis.discount.factors(year_ends))


def shares(means: Floats, variances: Floats, sd: float) -> Floats:
    """[item] parts of one, in proportion to each item's covariance with the whole, whose deviation is `sd`.

    An item's covariance is taken as its own variance, plus a part of the variance that all items have in common
    (the fit's error) in proportion to its expected amount. Unlike covariances read from the draws, these are never
    negative and carry no noise of their own. They add up, so a claim's share does not depend on the grouping.
    """
    size = np.abs(means)
    common = max(sd**2 - float(variances.sum()), 0.0)
    weights = variances + common * divide(size, size.sum())
    if not weights.any():
        weights = size
    return divide(weights, weights.sum())


def _notices(level: float, is_below_mean: bool, covered: float, draws: int) -> Iterator[Notice]:
    if is_below_mean:
        yield Notice(
            "risk_adjustment_floored",
            f"At the level {level:g} the simulated payments lie below their mean, as they can when a few large claims "
            f"dominate. The risk adjustment is zero, and the present value alone covers {covered:.1%} of run-offs. "
            "Choose a higher level, or the tail mean.",
        )
    if (beyond := round((1 - level) * draws)) < FEW_DRAWS:
        yield Notice(
            "few_draws",
            f"Only {beyond} of the {draws:,} run-offs lie beyond the level {level:g}, so the risk adjustment and its "
            "standard error are rough. Fit again with more draws.",
        )
