"""Books of claim dates from a generator that shares nothing with the simulator, and whose expectations are known."""

import numpy as np

from reserving import RunoffOptions
from reserving.arrays import to_day
from reserving.portfolio import Claims, Exposure, Portfolio, Segments
from tests.support.books import TODAY, quick_fit

DAYS = 1461
AGE = np.arange(DAYS)


def lognormal(mean):
    return lambda rng, age: rng.lognormal(np.log(mean) - 0.5, 1.0, len(age))


def draw(rng, rate, delays, today, booked):
    """`rate` is claims a day by age. Gives the days of occurrence and report."""
    age = np.repeat(AGE, rng.poisson(rate * np.ones(DAYS)))
    report = today - age + np.floor(delays(rng, age) + rng.random(len(age))).astype(int).clip(0, 900)
    return today - age, booked(report)


def arrivals(*parts, seed=0, today=None, booked=lambda days: days, exposure=1.0):
    """Each part is a segment's (rate, delays, mean size). Gives the book, and each one's expected unreported claims.

    Claims are paid and closed when reported. `exposure` is that of every segment by age, or None.
    """
    rng, today = np.random.default_rng(seed), today or to_day(TODAY)
    columns, expected = [], []
    for segment, (rate, delays, size) in enumerate(parts):
        occurrence, report = draw(rng, rate, delays, today, booked)
        known = np.stack([occurrence, report, np.full(len(report), segment), rng.gamma(2, size / 2, len(report))])
        columns.append(known[:, report <= today])
        many = 200_000 / (rate * np.ones(DAYS)).sum()
        expected.append((draw(rng, rate * many, delays, today, booked)[1] > today).sum() / many)
    *days, paid = np.hstack(columns)
    occurrence, report, segment = (each.astype(np.int32) for each in days)
    none = np.zeros(len(paid))
    claims = Claims(
        np.arange(len(paid)),
        occurrence,
        report,
        report,
        paid,
        none * np.nan,
        none,
        none + np.inf,
        0 * segment - 1,
        segment,
    )
    table = None
    if exposure is not None:
        day = np.tile(today - AGE, len(parts)).astype(np.int32)
        amount = np.tile(exposure * np.ones(DAYS), len(parts))
        table = Exposure(day, day, amount, amount * np.nan, np.repeat(np.arange(len(parts)), DAYS))
    segments = (
        Segments(("line",), tuple((str(index),) for index in range(len(parts)))) if len(parts) > 1 else Segments()
    )
    return Portfolio(today, claims, segments=segments, exposure=table), np.array(expected)


def runoff(book, **options):
    """At level prices."""
    return quick_fit(book, "qed_runoff", **{"runoff": RunoffOptions(trend=0.0)} | options)
