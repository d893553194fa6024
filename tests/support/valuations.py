"""Books and recipes for the tests of valuations."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl

from reserving import FitOptions, fit
from reserving.arrays import to_day
from reserving.frames import portfolio_from_frames
from reserving.simulation import SETTINGS, Level, Segment, simulate
from reserving.valuation import Line, Method, Recipe, Source, apply

OPENING, CLOSING = date(2024, 12, 31), date(2025, 12, 31)
MODEL = replace(
    SETTINGS["instalments_large_later"],
    sales_days=1461,
    further_days=365,
    frequency=0.5,
    premium=80.0,
    limitation_days=400,
    cancellation_share=0.1,
    segments=(Segment("product", (Level("home", 2), Level("motor", 1, size=2.0))),),
    recovery_share=0.1,
    reopened_share=0.05,
    case_reserve_sigma=0.4,
)
OPTIONS = FitOptions("qed_runoff", draws=200)
HOME, MOTOR = (("product", "home"),), (("product", "motor"),)
BLEND = (Method("fit", 0.25), Method("chain_ladder", 0.75))


def source_of(portfolio, options=None, prefix="C"):
    ids = pl.Series([f"{prefix}{row}" for row in range(len(portfolio.claims))])
    return Source(portfolio, None if options is None else fit(portfolio, options), ids)


@cache
def book(seed=1):
    return simulate(MODEL, 2000, seed)


@cache
def source(day=CLOSING, seed=1):
    return source_of(book(seed), replace(OPTIONS, valuation_date=day))


@cache
def young():
    """A line that began in the second half of 2024."""
    return source_of(simulate(replace(MODEL, sales_days=150, segments=()), 200, 5), prefix="Y")


def line(name="all", where=(), methods=(Method("fit"),), **settings):  # noqa: B008
    return Line(name, OPTIONS, where, methods, **settings)


def young_line(method="expected_loss_ratio", loss_ratio=0.8, **settings):
    own = {"payment_pattern": (0.5, 0.3, 0.2), "coefficient_of_variation": 0.3} | settings
    return Line("new", methods=(Method(method, loss_ratio=loss_ratio),), **own)


def sources_for(lines, day=CLOSING):
    return {each.name: young() if each.fit_options is None else source(day) for each in lines}


def value(*lines, day=CLOSING, **settings):
    return apply(Recipe(lines, **settings), sources_for(lines, day), day)


def open_claim(day=CLOSING, segment=0):
    """The id and row of an open claim of 2024."""
    claims = book().as_of(to_day(day)).claims
    chosen = claims.is_open & (claims.segment == segment) & (claims.occurrence <= to_day(OPENING))
    row = int(claims.row[np.flatnonzero(chosen)[np.argmax(claims.occurrence[chosen])]])
    return f"C{row}", row


def triangle_registers(triangle):
    """One claim for each year up to 2024, which is paid as its row of the triangle is."""
    first = 2025 - len(triangle)
    claims = pl.DataFrame({"claim_id": [str(first + origin) for origin in range(len(triangle))]})
    day = pl.date(pl.col("claim_id").cast(int), 1, 1)
    claims = claims.with_columns(occurrence_date=day, report_date=day, settlement_date=pl.lit(None, pl.Date))
    payments = [
        {"claim_id": str(first + origin), "payment_date": date(first + origin + age, 7, 1), "amount": amount}
        for origin, row in enumerate(triangle.rows())
        for age, amount in enumerate(np.diff(row, prepend=0.0).tolist())
    ]
    return portfolio_from_frames(claims, payments=pl.DataFrame(payments), valuation_date=OPENING)
