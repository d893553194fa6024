"""Two closings of a book with three lines, over HTTP: valuations with judgement and treaties, and the movement.

    python examples/three_lines.py [--url URL] [--workbook FILE]

Home and motor are parts of one fit. Cyber began in mid-2024, and is booked from a loss ratio. The first closing has a
load for hail, and the second one large claim that is set by hand. The workbook holds the whole second closing,
gross and reinsurance, with its sensitivities and its journal.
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

TREATIES = [
    {
        "name": "Motor XL",
        "type": "excess_of_loss",
        "lines": ["motor"],
        "retention": 25_000,
        "limit": 200_000,
        "reinstatements": [0, 1, 1],
        "premium": 40_000,
        "aggregate_period": "year",
        "recovery_lag_days": 60,
    },
    {"name": "Home QS", "type": "quota_share", "lines": ["home"], "share": 0.2, "start_date": "2024-01-01"},
    {"name": "Cyber QS", "type": "quota_share", "lines": ["cyber"], "share": 0.5, "recovery_lag_days": 90},
]
ACCOUNTS = {
    "liability_present_value": "2110",
    "liability_risk_adjustment": "2120",
    "incurred_claims": "5100",
    "past_service": "5200",
    "finance_expenses": "6100",
    "cash": "1010",
    "asset_present_value": "1410",
    "asset_risk_adjustment": "1420",
    "reinsurance_incurred_claims": "4510",
    "reinsurance_past_service": "4520",
    "reinsurance_non_performance": "4530",
    "reinsurance_finance_income": "6200",
    "reinsurance_cash": "1010",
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
    return compute(client, "/v1/valuations", request | {"treaties": TREATIES})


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
        "non_performance": [{"default_probability": 0.005, "loss_given_default": 0.5}],
    }
    return compute(client, "/v1/ifrs17/measurements", request)


def two_valuations(client):
    first = first_valuation(client)
    opening = sign_and_measure(client, first)
    second = second_valuation(client, first)
    closing = sign_and_measure(client, second)
    columns = "".join(f"{name:>13}" for name in ("Unadjusted", "Adjustments", "Gross", "Ceded", "Net"))
    print(f"{'Reserve at ' + CLOSING + ', EUR':28}{columns}")
    of_treaties = {row["key"]["line"]: row for row in second["reinsurance"]["by_line"]}
    for row in second["ultimates"]["by_line"]:
        figures = row | of_treaties[row["key"]["line"]]
        amounts = "".join(f"{figures[name]:13,.0f}" for name in ("unadjusted", "adjustments", "gross", "ceded", "net"))
        print(f"{row['key']['line']:28}{amounts}")
    print()
    request = {"opening_id": opening["id"], "closing_id": closing["id"], "accounts": ACCOUNTS}
    movement = compute(client, "/v1/ifrs17/movements", request)
    show(movement)
    return movement


if __name__ == "__main__":
    run(two_valuations, __doc__)
