"""The claims development table: what the same settings would have estimated at earlier year-ends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from reserving.arrays import Days, Floats, sum_by, to_date, to_day
from reserving.errors import Notice, ReservingError
from reserving.fitting.fit import fit as fit_portfolio
from reserving.fitting.result import Fit
from reserving.ifrs17.projection import at_face_value, project
from reserving.options import FitOptions
from reserving.periods import add_months, periods_back
from reserving.portfolio import Portfolio


@dataclass(frozen=True)
class YearEnd:
    """Arrays run over the occurrence years, oldest first, up to the one that ends on this day."""

    day: date
    paid: Floats | None  # to date
    unpaid: Floats | None  # undiscounted, without handling
    notices: tuple[Notice, ...] = ()
    failure: Notice | None = None  # why `unpaid` is missing


@dataclass(frozen=True)
class Development:
    """Occurrence years are counted back from the valuation date, and each ends on one of the `year_ends`."""

    starts: list[date]
    year_ends: list[YearEnd]
    paid: Floats  # [occurrence year] today
    unpaid: Floats  # [occurrence year] today
    earlier_unpaid: float  # today, on claims that occurred before the first of those years

    def estimates(self, year: int) -> list[float | None]:
        """Of one occurrence year's final cost: at its own end, and at each later year-end."""
        return [
            None if end.paid is None or end.unpaid is None else float(end.paid[year] + end.unpaid[year])
            for end in self.year_ends[year:]
        ]

    def cumulative_paid(self, year: int) -> list[float | None]:
        return [None if end.paid is None else float(end.paid[year]) for end in self.year_ends[year:]]


def development(
    portfolio: Portfolio,
    fit: Fit,
    years: int = 10,
    prior: Fit | None = None,
    *,
    prior_known_on: date | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Development:
    """`fit` was made from `portfolio` and `prior`.

    `prior_known_on` is the last day whose events shaped the prior fit, if that is not its valuation date.
    """
    if years < 1:
        raise ReservingError("invalid_option", "The development table needs one year or more.")
    today = fit.clock.valuation_day
    oldest = np.array([today + 2 - fit.clock.length])
    count = min(years, int(periods_back(oldest, today, 12)[0]) + 1)
    edges = add_months(today, -12 * np.arange(count, -1, -1))
    year_ends = []
    for index in range(1, count):
        year_ends.append(_look_back(portfolio, fit.options, prior, prior_known_on, edges[: index + 1]))
        progress(index / count)
    paid, unpaid = _by_year(fit, edges)
    year_ends.append(YearEnd(fit.valuation_date, paid[1:], unpaid[1:], fit.notices))
    return Development([to_date(edge + 1) for edge in edges[:-1]], year_ends, paid[1:], unpaid[1:], float(unpaid[0]))


def _look_back(
    portfolio: Portfolio, options: FitOptions, prior: Fit | None, prior_known_on: date | None, edges: Days
) -> YearEnd:
    day, paid = to_date(edges[-1]), None
    try:
        claims = portfolio.as_of(to_day(day)).claims
        paid = sum_by(np.searchsorted(edges, claims.occurrence), claims.paid, len(edges))[1:]
        if prior is not None and (known_on := prior_known_on or prior.valuation_date) > day:
            raise ReservingError(
                "prior_fit_too_late", f"The prior fit draws on events up to {known_on}, which were not known on {day}."
            )
        earlier = fit_portfolio(
            portfolio, replace(options, valuation_date=day, draws=0, inflation=options.inflation.known_on(day)), prior
        )
        if not len(claims):
            raise ReservingError("no_claims", f"No claim had been reported by {day}, so nothing could be estimated.")
        return YearEnd(day, paid, _by_year(earlier, edges)[1][1:], earlier.notices)
    except ReservingError as error:
        return YearEnd(day, paid, None, failure=Notice(error.code, error.message))


def _by_year(fit: Fit, edges: Days) -> tuple[Floats, Floats]:
    """Paid and unpaid on the claims that occurred up to the first edge, and then up to each later one."""
    projection = project(fit, by=())
    year, claims = np.searchsorted(edges, projection.occurrence), projection.claims
    return (
        sum_by(year[: len(claims)], claims.paid, len(edges)),
        sum_by(year, projection.worth(at_face_value)[0], len(edges)),
    )
