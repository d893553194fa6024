"""Small portfolios for the tests of the mathematics."""

import math
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from reserving import FitOptions, fit
from reserving.frames import portfolio_from_frames
from reserving.simulation import SETTINGS, Level, Segment

TODAY = date(2024, 12, 31)

EVERYTHING_AT_ONCE = replace(
    SETTINGS["instalments_large_later"],
    sales_days=1300,
    cancellation_share=0.1,
    frequency=0.5,
    nil_share=0.1,
    deductibles=((0.0, 0.5), (20.0, 0.3), (60.0, 0.2)),
    limits=((250.0, 0.3), (math.inf, 0.7)),
    reopened_share=0.05,
    recovery_share=0.05,
    case_reserve_sigma=0.3,
    segments=(
        Segment("region", (Level("north"), Level("south", size=1.5))),
        Segment("product", (Level("basic"), Level("plus", frequency=2.0))),
    ),
)


def ago(days):
    return None if days is None else TODAY - timedelta(days=int(days))


def quick_fit(portfolio, method="qed", prior=None, **options):
    return fit(portfolio, FitOptions(method, **{"draws": 0} | options), prior)


def codes(result):
    return {notice.code for notice in result.notices}


def claims_only(rows, payments=None):
    """`rows` are (occurrence, report, settlement, paid) and `payments` (claim, day, amount), in days ago."""
    claims = pl.DataFrame(
        [(str(index), *map(ago, row[:3]), float(row[3])) for index, row in enumerate(rows)],
        {
            "claim_id": pl.String,
            "occurrence_date": pl.Date,
            "report_date": pl.Date,
            "settlement_date": pl.Date,
            "paid": pl.Float64,
        },
        orient="row",
    )
    if payments is not None:
        rows = [(str(claim), ago(day), float(amount)) for claim, day, amount in payments]
        payments = pl.DataFrame(rows, ["claim_id", "payment_date", "amount"], orient="row")
    return portfolio_from_frames(claims, payments=payments, valuation_date=TODAY)


def paid_at_closure(reported, durations, sizes):
    """Claims reported at once, `reported` days ago, that are paid their size when they close."""
    rows, payments = [], []
    for claim, (ago, duration, size) in enumerate(zip(reported, durations, sizes, strict=True)):
        is_closed = duration <= ago
        rows.append((ago, ago, ago - duration if is_closed else None, size * is_closed))
        payments += [(claim, ago - duration, size)] * bool(is_closed)
    return claims_only(rows, payments)


def without_policies(portfolio):
    return replace(portfolio, policies=None, claims=replace(portfolio.claims, policy=portfolio.claims.policy * 0 - 1))


def without_payments(portfolio):
    return replace(portfolio.as_of(), payments=None)
