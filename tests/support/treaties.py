"""Treaties, and small books whose every claim is known, for the tests of reinsurance."""

from datetime import date

import polars as pl

from reserving.frames import portfolio_from_frames
from reserving.valuation import Adjustment, Line, Method, Recipe, Source, Treaty, apply
from tests.support.books import TODAY


def layer(retention, limit=None, name="xl", **terms):
    return Treaty(name, "excess_of_loss", retention=retention, limit=limit, **terms)


def quota(share, name="qs", **terms):
    return Treaty(name, "quota_share", share=share, **terms)


def claim(paid, unpaid, occurred=date(2024, 3, 1), event=None, paid_on=None):
    return {"paid": 1.0 * paid, "unpaid": 1.0 * unpaid, "occurred": occurred, "event": event, "on": paid_on or occurred}


def known_source(claims, day=TODAY):
    """Claims C0, C1, … whose case reserves are what is unpaid."""
    rows = pl.DataFrame(claims, schema_overrides={"event": pl.String}).with_row_index()
    rows = rows.with_columns(claim_id=pl.format("C{}", "index"))
    register = rows.select(
        "claim_id",
        "event",
        occurrence_date="occurred",
        report_date="occurred",
        settlement_date=pl.when(pl.col("unpaid") == 0).then("on"),
        case_reserve="unpaid",
    )
    payments = rows.filter(pl.col("paid") != 0).select("claim_id", payment_date="on", amount="paid")
    return Source(portfolio_from_frames(register, payments=payments, valuation_date=day), claim_ids=rows["claim_id"])


def known_line(name="all", variation=0.0):
    pattern = (0.5, 0.25, 0.25)
    return Line(name, methods=(Method("case_reserves"),), payment_pattern=pattern, coefficient_of_variation=variation)


def known(claims, *treaties, adjustments=(), variation=0.0, day=TODAY):
    """A valuation at case reserves, by default with no spread."""
    recipe = Recipe((known_line(variation=variation),), tuple(adjustments), treaties=treaties)
    return apply(recipe, {"all": known_source(claims, day)})


def estimate(number, amount, *payments, sd=0.0):
    return Adjustment("all", "Set", claim_id=f"C{number}", estimate=amount, sd=sd, payments=payments)
