"""Net premium and claim frequency, for the book's own terms or any others."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.special import ndtri

from reserving.arrays import NEVER, Floats, divide, sum_by
from reserving.errors import Notice, ReservingError
from reserving.fitting.result import Fit, Stratum
from reserving.portfolio import DeductibleType
from reserving.qed.solver import reach_of
from reserving.results.selection import Rows, Selection
from reserving.results.unreported import units_by_terms
from reserving.sample.terms import is_visible, payment

DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Pricing:
    """For one risk under the book's own mix of terms, at today's prices. Claims include those closed unpaid."""

    mean_claim: float | None  # None without claims
    exposure_days: float | None = None  # this and the rest are None without exposure
    frequency_per_day: float | None = None
    premium_per_day: float | None = None
    frequency_per_year: float | None = None
    premium_per_year: float | None = None


@dataclass(frozen=True)
class Interval:
    mean: float
    sd: float  # of the estimate
    lower: float
    upper: float


@dataclass(frozen=True)
class Premium:
    premium: Interval
    frequency: Interval
    mean_claim: float | None
    notices: tuple[Notice, ...]


def exposure_by_terms(fit: Fit, stratum: Stratum, rows: Rows) -> Floats:
    """[terms] the selected units of cover, with and without claims. Without exposure: expected claims."""
    exposure = np.zeros(len(fit.terms))
    cover = stratum.cover.take(stratum.cover.risks > 0) if fit.has_policies else stratum.cover
    for terms, _, units in units_by_terms(fit, cover, rows):
        exposure[terms] += units.sum()
    return exposure + (stratum.reported.count.sum() if fit.is_grouped else 0.0)


def pricing(fit: Fit, where: tuple[tuple[str, str], ...] = ()) -> Pricing:
    rows, units, claims, cost = Rows(fit, Selection(where=where)), 0.0, 0.0, 0.0
    for stratum in fit.strata:
        exposure = exposure_by_terms(fit, stratum, rows)
        units += float(exposure.sum())
        claims += float(exposure @ stratum.moments.claims.sum(axis=1))
        cost += float(exposure @ stratum.moments.cost.sum(axis=1))
    mean_claim, days = cost / claims if claims > 0 else None, units * fit.clock.unit_days
    if not fit.has_exposure or days == 0:
        return Pricing(mean_claim)
    return Pricing(mean_claim, days, claims / days, cost / days, DAYS_A_YEAR * claims / days, DAYS_A_YEAR * cost / days)


def premium(
    fit: Fit,
    deductible: float | None = None,
    limit: float | None = None,
    days: float = DAYS_A_YEAR,
    level: float = 0.9,
    where: tuple[tuple[str, str], ...] = (),
    deductible_type: DeductibleType | None = None,
) -> Premium:
    """For `days` of cover. A term that is not given stays as each policy has it; `limit=inf` lifts limits.

    Intervals are lognormal, from the Poisson error of the claims' masses, widened for those that are still open.
    """
    if not fit.has_exposure:
        raise ReservingError(
            "policies_needed", "Without policies there is no exposure, so there is no premium or frequency."
        )
    if not (0 < level < 1 and 0 < days < 1e6 and 0 <= (deductible or 0) < np.inf and (limit is None or limit > 0)):
        raise ReservingError(
            "invalid_option",
            "deductible must be 0 or more, limit and days positive, and level between 0 and 1.",
        )
    if deductible_type not in (None, *get_args(DeductibleType)):
        raise ReservingError("invalid_option", f"deductible_type must be one of {get_args(DeductibleType)}.")
    franchise = fit.terms.franchise if deductible_type is None else deductible_type == "franchise"
    pairs = np.column_stack([fit.terms.deductible, fit.terms.limit])
    pairs[:, 0], pairs[:, 1] = (
        pairs[:, 0] if deductible is None else deductible,
        pairs[:, 1] if limit is None else limit,
    )
    distinct, pair_of = np.unique(pairs, axis=0, return_inverse=True)
    rows, sums, units, smallest = Rows(fit, Selection(where=where)), np.zeros((2, 2)), 0.0, 0.0
    for stratum in fit.strata:
        exposure = sum_by(pair_of.ravel(), exposure_by_terms(fit, stratum, rows), len(distinct))
        sizes = stratum.estimate.law.sizes
        cost, claims = np.zeros((2, len(sizes)))
        for weight, (own_deductible, own_limit) in zip(exposure, distinct, strict=True):
            cost += weight * payment(sizes, own_deductible, own_limit, franchise)
            claims += weight * is_visible(sizes, own_deductible)
        sums += [_mean_and_variance(stratum, cost), _mean_and_variance(stratum, claims)]
        units += float(exposure.sum())
        if exposure.any():
            smallest = max(smallest, float(stratum.estimate.deductibles[0]))
    if units == 0:
        raise ReservingError("no_exposure", "No cover was given in the part that is asked for, so it has no premium.")
    scale = days / (units * fit.clock.unit_days)
    net, frequency = (_interval(mean * scale, np.sqrt(variance) * scale, level) for mean, variance in sums)
    notices = []
    if deductible is not None and deductible < smallest:
        notices.append(
            Notice(
                "losses_below_deductible",
                f"Losses up to {smallest:,.2f} were never visible, so these figures are too low.",
            )
        )
    largest = fit.terms.largest_loss
    if (distinct[:, 1] + distinct[:, 0] * (not franchise)).max() > largest:
        notices.append(
            Notice(
                "losses_above_limit",
                f"Losses were seen only up to {largest:,.2f}, so the premium may be too low.",
            )
        )
    return Premium(net, frequency, net.mean / frequency.mean if frequency.mean > 0 else None, tuple(notices))


def _mean_and_variance(stratum: Stratum, of_size: Floats) -> tuple[float, float]:
    estimate, reported = stratum.estimate, stratum.reported
    reach = reach_of(estimate.law.sizes, estimate.deductibles)
    variance = sum(
        divide(estimate.law.by_delay(of_size**2 * (reach == index)), exposure).sum()
        for index, exposure in enumerate(estimate.exposure)
    )
    widening = divide(reported.count.sum(), reported.count[reported.settlement != NEVER].sum(), 1.0)
    return float(estimate.law.by_delay(of_size).sum()), float(max(variance, 0.0) * widening)


def _interval(mean: float, sd: float, level: float) -> Interval:
    half = -ndtri((1 - level) / 2) * sd
    if mean <= 0:
        return Interval(float(mean), float(sd), float(mean - half), float(mean + half))
    factor = np.exp(min(half / mean, 50.0))
    return Interval(float(mean), float(sd), float(mean / factor), float(mean * factor))
