"""Checks of the paper's assumption that all occurrence periods are alike.

Each check gives every occurrence period a score, observed less expected, with its variance. A warning needs a
trend or a difference between periods that is both unlikely by chance and large enough to matter.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from reserving.arrays import Floats, Ints, divide, sum_by, to_date
from reserving.errors import Notice
from reserving.fitting.book import Book
from reserving.fitting.result import Stratum
from reserving.runoff.trend import quantile_classes, within

PERIODS = 6
SIGNIFICANCE = 0.001
LEAST_CLAIMS = 50
MATERIAL = 0.1


def drift_notices(book: Book, stratum: Stratum) -> Iterator[Notice]:
    if book.in_time.sum() < LEAST_CLAIMS:
        return
    clock, history = book.clock, book.history
    lookback = clock.lookback(history.claims.occurrence)
    starts = np.unique(np.quantile(lookback, np.arange(1, PERIODS) / PERIODS, method="lower")).astype(np.intp)
    period = np.searchsorted(starts, lookback)
    early, late = (to_date(clock.valuation_day + 1 - start) for start in starts[[-1, 0]])
    span = f"claims from before {early} to those from {late} on"
    advice = "The fit takes all periods as alike."
    if book.implied is None and (change := _drift(*_frequency(book, stratum, period, starts))) is not None:
        yield Notice(
            "frequency_drift",
            f"Claim frequency differs between occurrence periods: about {change:+.0%} from {span}. {advice}",
        )
    if (change := _drift(*_delay(book, stratum, period))) is not None:
        yield Notice(
            "delay_drift",
            f"Reporting delays differ between occurrence periods, and are {'longer' if change > 0 else 'shorter'} "
            f"from {span}. {advice}",
        )
    if (change := _drift(*_size(book, stratum, period))) is not None:
        advice = (
            "Consider the inflation option."
            if book.options.method != "qed_runoff"
            else "This is before the fitted trend."
        )
        yield Notice(
            "size_drift",
            f"Settled sizes differ between occurrence periods: about {change:+.0%} from {span}. {advice}",
        )


def _drift(score: Floats, variance: Floats, information: Floats) -> float | None:
    """The relative change from the oldest period to the youngest, or None if the periods are alike.

    A period's effect is its score over its information.
    """
    used = (variance > 0) & (information >= LEAST_CLAIMS / PERIODS / 2)
    if used.sum() < 2:
        return None
    effect, precision = score[used] / information[used], information[used] ** 2 / variance[used]
    effect -= np.average(effect, weights=precision)
    position = np.flatnonzero(used) - np.average(np.flatnonzero(used), weights=precision)
    trend = (precision * position @ effect) ** 2 / (precision @ position**2)
    chance = min(chdtrc(1, trend), chdtrc(used.sum() - 1, precision @ effect**2))
    if chance > SIGNIFICANCE / 2 or np.ptp(effect) < MATERIAL:
        return None
    return float(np.expm1(effect[0] - effect[-1]))


def _frequency(book: Book, stratum: Stratum, period: Ints, starts: Ints) -> tuple[Floats, Floats, Floats]:
    clock, moments = book.clock, stratum.moments
    units = book.cover.units_by_lookback(clock, book.cover.terms, len(book.terms))
    reported = np.pad(np.cumsum(moments.claims, axis=1), ((0, 0), (1, 0))) / moments.silence
    by_lookback = (units * reported[:, np.minimum(clock.seen, reported.shape[1] - 1)]).sum(axis=0)
    expected = sum_by(np.searchsorted(starts, np.arange(clock.length)), by_lookback, PERIODS)
    observed = sum_by(period, 1.0 * book.in_time, PERIODS)
    return expected * np.log(divide(observed + 0.5, expected + 0.5)), expected, expected


def _delay(book: Book, stratum: Stratum, period: Ints) -> tuple[Floats, Floats, Floats]:
    """Each delay's rank among those that its claim's age allows. A shift of 0.05 in the mean rank is material."""
    law = stratum.estimate.law
    mass = law.by_delay(np.ones(len(law.sizes)))
    delay, period = book.delay[book.in_time], period[book.in_time]
    upto = np.cumsum(mass)
    last = np.minimum(book.clock.age(book.history.claims.occurrence)[book.in_time], law.delays - 1)
    rank = divide(upto[delay] - mass[delay] / 2, upto[last], 0.5) - 0.5
    spread = (1 - divide(np.cumsum(mass**3)[last], upto[last] ** 3, 1.0)) / 12
    return (
        sum_by(period, 2 * rank, PERIODS),
        sum_by(period, 4 * spread, PERIODS),
        1.0 * np.bincount(period, minlength=PERIODS),
    )


def _size(book: Book, stratum: Stratum, period: Ints) -> tuple[Floats, Floats, Floats]:
    """Log sizes against claims that took as long to settle, since young periods show only the quick ones."""
    history = book.history
    settled = ~history.is_open & (history.paid > 0)
    if settled.sum() < LEAST_CLAIMS:
        return np.zeros(PERIODS), np.zeros(PERIODS), np.zeros(PERIODS)
    classes = int(np.clip(settled.sum() // 50, 2, 40))
    time = quantile_classes((history.delay_days + history.duration)[settled], classes)
    residual = within(within(np.log(history.paid[settled]), time), book.claim_terms[settled])
    counts = 1.0 * np.bincount(period[settled], minlength=PERIODS)
    return sum_by(period[settled], residual, PERIODS), counts * max(residual.var(), 1e-12), counts
