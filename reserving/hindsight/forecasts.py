"""What the method would have forecast at earlier dates, beside what was paid since."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reserving.arrays import NEVER, Ints, to_date
from reserving.errors import ReservingError
from reserving.fitting.fit import fit_once
from reserving.fitting.prepared import complete_from
from reserving.fitting.result import EarlierForecast
from reserving.options import FitOptions
from reserving.periods import add_months
from reserving.portfolio import Portfolio
from reserving.results.schedule import schedule
from reserving.sample.prices import without_hindsight

DATES = 3
STEPS = (12, 6, 3)
"""Months between the dates: the longest at which the earliest fit still has a third of the history."""

LEAST_CLOSED = 50
MOST_CLAIMS = 40_000
"""A larger book is tried on an even sample of so many claims, whose noise is below any error that matters."""


def earlier_forecasts(known: Portfolio, options: FitOptions, tick: Callable[[float], None]) -> list[EarlierForecast]:
    """Latest first. A date on which the method cannot be fitted, or has too little to go on, is left out."""
    sample, found = _sampled(known), []
    scale = len(known.claims) / max(len(sample.claims), 1)
    for done, day in enumerate(_dates(known).tolist()):
        try:
            forecast = _forecast(sample, options, day, scale)
        except ReservingError:
            forecast = None
        found += [forecast] if forecast else []
        tick((done + 1) / DATES)
    return found


def _dates(known: Portfolio) -> Ints:
    today = known.valuation_day
    start = max(int(np.quantile(known.claims.report, 0.01, method="lower")), complete_from(known) or -NEVER)
    for months in STEPS:
        days = add_months(today, -months * np.arange(1, DATES + 1))
        if 3 * (days[-1] - start) >= today - start:
            break
    return days[3 * (days - start) >= today - start]


def _sampled(known: Portfolio) -> Portfolio:
    claims = known.claims
    if len(claims) <= MOST_CLAIMS:
        return known
    order = np.lexsort((claims.paid.astype(np.float32), claims.segment, claims.report, claims.occurrence))
    return known.take("claims", order[np.linspace(0, len(claims) - 1, MOST_CLAIMS).astype(np.intp)])


def _forecast(known: Portfolio, options: FitOptions, day: int, scale: float) -> EarlierForecast | None:
    then, claims = known.as_of(day), known.claims
    if np.count_nonzero(~then.claims.is_open) < LEAST_CLOSED:
        return None
    # What prices did since is no fault of the method, if the user has said what that was.
    inflation = without_hindsight(options.inflation, day)[0]
    inflation = replace(inflation, future_rate=inflation.future_rate if inflation.rate is None else inflation.rate)
    earlier = fit_once(then, replace(options, valuation_date=None, draws=0, inflation=inflation), reserves_only=True)
    due = schedule(earlier, "payment", edges=[to_date(known.valuation_day)]).reserve
    # Without a payments table, claims are paid when they close.
    counted = (claims.occurrence <= day) & (~claims.is_open | (known.payments is not None))
    return EarlierForecast(
        valuation_date=to_date(day),
        forecast=scale * float(due.mean[0, 0]),
        sd=scale * float(due.sd[0, 0]),
        actual=scale * float(claims.paid[counted].sum() - then.claims.paid.sum()),
        claims=round(scale * len(then.claims)),
    )
