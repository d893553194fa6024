"""One small resource of each kind, made through the API."""

from dataclasses import replace

from reserving.simulation import SETTINGS, Level, Segment, simulate
from tests.support.fits import post_fit, post_portfolio, table3
from tests.support.service import run_job, wait_for_job
from tests.support.snapshots import post_snapshot

OPENING, CLOSING = "2024-12-31", "2025-12-31"
MODEL = replace(
    SETTINGS["instalments_large_later"],
    sales_days=740,
    delay_mean=20.0,
    limitation_days=60,
    settlement_mean=50.0,
    after_closure_mean=30.0,
    further_days=365,
    frequency=0.9,
    segments=(Segment("region", (Level("north"), Level("süd"))),),
    deductibles=((0.0, 0.6), (25.0, 0.4)),
    limits=((400.0, 0.5), (float("inf"), 0.5)),
    reopened_share=0.15,
    recovery_share=0.05,
    case_reserve_sigma=0.5,
)
FAULTY_CLAIMS = "occurrence_date,report_date,settlement_date,paid\n2024-01-05,2024-01-09,,0\n2024-02-05,never,,0\n"


def _curve(client, day, rate):
    points = [{"term": 1, "rate": rate}, {"term": 30, "rate": rate + 1}]
    body = {"curve_date": day, "currency": "EUR", "rate_unit": "percent", "points": points}
    return client.post("/v1/curves", json=body).raise_for_status().json()


def _measurement(client, result, curve, field="fit_id"):
    settings = {"by": ["region"], "risk_adjustment": {"level": 0.75}, "claims_handling_rate": 0.04}
    body = {field: result["id"], "curve_id": curve["id"], "development_years": 1, **settings}
    return run_job(client, "/v1/ifrs17/measurements", body)


def _valuation(client, fit, snapshot, **settings):
    blend = [{"method": "fit", "weight": 0.5}, {"method": "chain_ladder", "weight": 0.5, "tail_factor": 1.02}]
    own = {"methods": [{"method": "chain_ladder"}], "payment_pattern": [0.7, 0.3], "coefficient_of_variation": 0.3}
    lines = [
        {"name": "north", "fit_id": fit["id"], "where": ["region:north"], "methods": blend},
        {"name": "south", "snapshot_id": snapshot["id"], "where": ["region:süd"], **own},
    ]
    adjustments = [{"line": "north", "occurrence_year": 2024, "amount": 300, "sd": 100, "reason": "Hail"}]
    treaties = [
        {"name": "layer", "type": "excess_of_loss", "retention": 150, "limit": 200, "lines": ["north"]},
        {"name": "share", "type": "quota_share", "share": 0.3},
    ]
    body = {"lines": lines, "adjustments": adjustments, "treaties": treaties}
    return run_job(client, "/v1/valuations", body | settings)


def make_one_of_each(client):
    """The ids by kind. Nothing rests on a kind that comes after it."""
    book = simulate(MODEL, 250, 3)
    registers = post_portfolio(client, book, currency="EUR", name="Closing")
    earlier = post_portfolio(client, book.as_of(MODEL.valuation_day), currency="EUR")
    claims_only = post_portfolio(client, replace(book, policies=None), currency="EUR")
    grouped = post_snapshot(client, OPENING, grouped=table3())
    skipping = post_snapshot(client, OPENING, claims=FAULTY_CLAIMS, options={"on_invalid": "skip"})
    fits = [
        post_fit(client, registers, "qed_runoff", draws=100, stratify_by=["region"]),
        post_fit(client, earlier, "qed_runoff", draws=100, stratify_by=["region"]),
        post_fit(client, registers, "qed", draws=100, delay_bands=2, inflation={"rate": 0.03, "future_rate": 0.02}),
        post_fit(client, registers, "qed_settlement", draws=100, limitation_days=90),
        post_fit(client, claims_only, "qed_runoff", draws=100),
        post_fit(client, grouped, "qed"),
    ]
    curves = [_curve(client, CLOSING, 3), _curve(client, OPENING, 2)]
    closing, opening = (_measurement(client, fit, curve) for fit, curve in zip(fits, curves, strict=False))
    movement = run_job(client, "/v1/ifrs17/movements", {"opening_id": opening["id"], "closing_id": closing["id"]})
    first = _valuation(client, fits[1], earlier)
    valuation = _valuation(client, fits[0], registers, previous_id=first["id"], backtest_years=1)
    booked, before = (
        _measurement(client, *pair, "valuation_id") for pair in zip((valuation, first), curves, strict=True)
    )
    held = run_job(client, "/v1/ifrs17/movements", {"opening_id": before["id"], "closing_id": booked["id"]})
    study = run_job(client, "/v1/studies", {"sizes": [200], "replications": 10, "methods": ["qed", "chain_ladder"]})
    cases = {"valuation_dates": [OPENING], "methods": ["qed", "chain_ladder_quarter"], "draws": 100}
    backtest = run_job(client, "/v1/backtests", {"snapshot_id": registers["id"], **cases})
    failed = wait_for_job(client, client.post("/v1/fits", json={"snapshot_id": skipping["id"], "method": "qed"}))
    assert failed["status"] == "failed", failed
    made = {
        "snapshot": [registers, earlier, claims_only, grouped, skipping],
        "fit": fits,
        "curve": curves,
        "valuation": [valuation, first],
        "measurement": [closing, opening, before, booked],
        "movement": [movement, held],
        "study": [study],
        "backtest": [backtest],
        "job": [fits[0], failed],
    }
    return {kind: [resource["id"] for resource in resources] for kind, resources in made.items()}
