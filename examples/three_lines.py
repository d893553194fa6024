"""Two closings of a book with three lines, over HTTP: valuations with judgement, their sign-off, and the movement.

    python examples/three_lines.py [--url URL] [--workbook FILE]

Home and motor are parts of one fit. Cyber began in mid-2024, and is booked from a loss ratio. The first closing has a
load for hail, and the second one large claim that is set by hand.
"""

from dataclasses import replace
from datetime import date

import polars as pl
from two_closings import CURVES, answer, compute, post_curve, run, show

from reserving.arrays import to_day
from reserving.simulation import SETTINGS, Level, Segment, simulate, to_frames

OPENING, CLOSING = CURVES
_MODEL = replace(SETTINGS["instalments"], further_days=365, size_mean=4000.0, premium=1200.0, case_reserve_sigma=0.4)
_PRODUCTS = Segment("product", (Level("home", 2), Level("motor", 3, size=1.5)))
BOOKS = {
    "established": simulate(replace(_MODEL, segments=(_PRODUCTS,)), policies=10_000, seed=1),
    "new": simulate(replace(_MODEL, sales_days=180), policies=100, seed=2),
}

HAIL = {
    "line": "home",
    "event": "Hail",
    "occurrence_date": "2024-12-28",
    "amount": 150_000,
    "sd": 50_000,
    "payments": [{"date": "2025-03-31", "share": 0.8}, {"date": "2026-03-31", "share": 0.2}],
    "reason": "Hail on 28 December. Hardly any of its claims had been reported by the year-end.",
    "by": "Reserving",
}


def registers(book, day):
    """Tables as an insurer's systems would give them on that day. Your own go here."""
    return to_frames(BOOKS[book].as_of(to_day(date.fromisoformat(day))))


def upload(client, day):
    """What each line rests on."""
    snapshots = {}
    for book in BOOKS:
        files = {name: (f"{name}.csv", frame.write_csv()) for name, frame in registers(book, day).items()}
        fields = {"valuation_date": day, "currency": "EUR"}
        snapshots[book] = answer(client.post("/v1/snapshots", data=fields, files=files))["id"]
    request = {"snapshot_id": snapshots["established"], "method": "qed_runoff", "stratify_by": ["product"]}
    fit = compute(client, "/v1/fits", request)
    return [
        {"name": "home", "fit_id": fit["id"]},
        {"name": "motor", "fit_id": fit["id"]},
        {"name": "cyber", "snapshot_id": snapshots["new"]},
    ]


def first_valuation(client):
    home, motor, cyber = upload(client, OPENING)
    home |= {"where": ["product:home"], "claims_handling_rate": 0.03}
    motor |= {
        "where": ["product:motor"],
        "methods": [{"method": "fit", "weight": 0.5}, {"method": "chain_ladder", "weight": 0.5}],
        "claims_handling_rate": 0.05,
    }
    cyber |= {
        "methods": [{"method": "bornhuetter_ferguson", "loss_ratio": 0.7}],
        "payment_pattern": [0.4, 0.4, 0.2],
        "coefficient_of_variation": 0.4,
        "claims_handling_rate": 0.08,
    }
    request = {"name": "2024 Q4", "lines": [home, motor, cyber], "adjustments": [HAIL], "correlation": 0.25}
    return compute(client, "/v1/valuations", request)


def second_valuation(client, previous):
    """The recipe is the previous one's. The large claim is the motor claim that has been open longest."""
    tables = registers("established", CLOSING)
    claims = tables["claims"].join(tables["policies"], on="policy_id")
    still_open = claims.filter(pl.col("settlement_date").is_null(), segment_product="motor")
    large = {
        "line": "motor",
        "claim_id": still_open.sort("occurrence_date")["claim_id"][0],
        "estimate": 250_000,
        "sd": 80_000,
        "payments": [{"date": "2027-06-30", "share": 1}],
        "reason": "Counsel expects an award for loss of earnings at the hearing in 2027.",
        "by": "Claims",
    }
    request = {"name": "2025 Q4", "lines": upload(client, CLOSING), "adjustments": [large]}
    return compute(client, "/v1/valuations", request | {"previous_id": previous["id"], "start_from_previous": True})


def sign_and_measure(client, valuation):
    answer(client.post(f"/v1/valuations/{valuation['id']}/sign-off", json={"by": "Chief actuary"}))
    request = {
        "valuation_id": valuation["id"],
        "curve_id": post_curve(client, valuation["valuation_date"])["id"],
        "by": ["line", "underwriting_year"],
        "risk_adjustment": {"method": "confidence_level", "level": 0.75},
        "development_years": 3,
    }
    return compute(client, "/v1/ifrs17/measurements", request)


def two_valuations(client):
    first = first_valuation(client)
    opening = sign_and_measure(client, first)
    second = second_valuation(client, first)
    closing = sign_and_measure(client, second)
    print(
        f"{'Reserve at ' + CLOSING + ', EUR':28}{'Unadjusted':>14}{'Adjustments':>14}{'Booked':>14}{'Loss ratio':>12}"
    )
    for row in second["ultimates"]["by_line"]:
        amounts = "".join(f"{row[name]:14,.0f}" for name in ("unadjusted", "adjustments", "reserve"))
        print(f"{row['key']['line']:28}{amounts}{row['loss_ratio']:12.1%}")
    print()
    movement = compute(client, "/v1/ifrs17/movements", {"opening_id": opening["id"], "closing_id": closing["id"]})
    show(movement)
    return movement


if __name__ == "__main__":
    run(two_valuations, __doc__)
