"""The entry point: fit a portfolio."""

from collections.abc import Callable
from dataclasses import replace

from reserving.fitting.fit import fit_once
from reserving.fitting.result import Fit
from reserving.hindsight.model_error import with_model_error
from reserving.options import FitOptions
from reserving.options.needs import Situation
from reserving.options.unused import unused_options
from reserving.portfolio import GroupedPortfolio, Portfolio

OWN_SHARE = 0.7
"""Of the work, where the method is also tried at earlier dates."""


def fit(
    portfolio: Portfolio | GroupedPortfolio,
    options: FitOptions,
    prior: Fit | None = None,
    *,
    progress: Callable[[float], None] = lambda _: None,
    reserves_only: bool = False,
) -> Fit:
    """Estimate the reserves of a portfolio, or raise `ReservingError` with the reason why not.

    `prior` applies that fit's distribution instead of estimating one. `progress` is called with the share done.
    `reserves_only` leaves out the warnings, the diagnostics and, for the paper's methods without draws, the payment
    dates.
    """
    result = fit_once(portfolio, options, prior, lambda done: progress(OWN_SHARE * done), reserves_only)
    has_own_draws = bool(options.draws and prior is None and result.strata)
    if reserves_only and not has_own_draws:
        return replace(result, notices=())
    known = portfolio.as_of(result.clock.valuation_day) if isinstance(portfolio, Portfolio) else None
    if has_own_draws:
        result = with_model_error(result, known, lambda done: progress(OWN_SHARE + (1 - OWN_SHARE) * done))
    if reserves_only:
        return replace(result, notices=())
    given = Situation(options, registers=known, prior=prior.options if prior else None)
    unused = unused_options(given, [stratum.choices for stratum in result.strata])
    return replace(result, notices=(*result.notices, *unused))
