"""One simulated book, written as separate tables, as a ledger and as loss runs."""

from dataclasses import replace
from datetime import date

import polars as pl

from reserving.arrays import to_date
from reserving.simulation import STEADY, simulate, to_frames

FIELDS = ["claim_id", "occurrence_date", "report_date", "settlement_date"]


def quarterly_book(seed, size=1500):
    """Tables that hold no more than quarterly loss runs can show, and the valuation date.

    A payment falls on its quarter's end, or on the settlement if that is in the same quarter.
    """
    book = simulate(replace(STEADY, sales_days=1000, recovery_share=0.1), size, seed=seed).as_of()
    frames, day = to_frames(book), to_date(book.valuation_day)
    claims = frames["claims"].select(FIELDS)
    settled, end = pl.col("settlement_date"), _quarter_end(pl.col("payment_date"))
    payments = (
        frames["payments"]
        .join(claims, on="claim_id")
        .with_columns(payment_date=pl.when(_quarter_end(settled) == end).then(settled).otherwise(end))
        .group_by("claim_id", "payment_date")
        .agg(pl.col("amount").sum().round(2))
        .filter(pl.col("amount") != 0)
        .sort("claim_id", "payment_date")
    )
    estimate = (pl.col("date").to_physical() * 7 + pl.col("claim_id").str.slice(1).cast(int)) % 900 + 100.0
    is_open = settled.is_null() | (settled > pl.col("date"))
    reserves = pl.concat(
        [
            _each_quarter(claims, day, "date").filter(is_open).select("claim_id", "date", amount=estimate),
            claims.drop_nulls().select("claim_id", date=settled, amount=0.0),
        ]
    )
    return {"claims": claims, "payments": payments, "case_reserves": reserves.sort("claim_id", "date")}, day


def _quarter_end(days):
    return days.dt.truncate("1q").dt.offset_by("3mo").dt.offset_by("-1d")


def _each_quarter(claims, last, name):
    ends = pl.date_range(date(claims["report_date"].min().year, 3, 31), last, "3mo", eager=True).dt.month_end()
    return claims.join(ends.to_frame(name), how="cross").filter(pl.col(name) >= pl.col("report_date"))


def as_ledger(tables):
    """With recoveries as positive amounts, and a row for each change of a case reserve."""
    amount = pl.col("amount")
    kind = pl.when(amount < 0).then(pl.lit("Salvage")).otherwise(pl.lit("Payment"))
    paid = tables["payments"].with_columns(amount.abs(), type=kind)
    change = amount - amount.shift(1, fill_value=0).over("claim_id")
    moves = tables["case_reserves"].select("claim_id", payment_date="date", amount=change, type=pl.lit("Reserve"))
    return tables["claims"].join(pl.concat([paid, moves]), on="claim_id", how="left").sort("payment_date", "claim_id")


def as_loss_runs(tables, day):
    rows = _each_quarter(tables["claims"], day, "evaluation_date").sort("evaluation_date", "claim_id")
    paid = tables["payments"].select("claim_id", day="payment_date", paid=pl.col("amount").cum_sum().over("claim_id"))
    reserves = tables["case_reserves"].select("claim_id", day="date", reserve="amount")
    for history in (paid, reserves):
        known = {"left_on": "evaluation_date", "right_on": "day", "by": "claim_id", "check_sortedness": False}
        rows = rows.join_asof(history.sort("day"), **known).drop("day")
    settled, paid = pl.col("settlement_date"), pl.col("paid").fill_null(0.0).round(2)
    shown = pl.when(settled <= pl.col("evaluation_date")).then(settled)
    return rows.with_columns(shown, paid, incurred=(paid + pl.col("reserve")).round(2)).drop("reserve")
