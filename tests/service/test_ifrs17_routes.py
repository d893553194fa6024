"""/v1/ifrs17"""

import re
import runpy
import sys
from dataclasses import replace
from datetime import date

import openpyxl
import polars as pl
import pytest

from reserving.simulation import SETTINGS, Level, Segment, simulate, to_frames
from tests.support.fits import answer, csv_rows, post_fit, post_portfolio, table3, workbook
from tests.support.service import ROOT, assert_problem, run_job
from tests.support.snapshots import post_snapshot

MEASUREMENTS, MOVEMENTS = "/v1/ifrs17/measurements", "/v1/ifrs17/movements"
OPENING, CLOSING = "2024-12-31", "2025-12-31"
MODEL = replace(
    SETTINGS["instalments"],
    sales_days=740,
    further_days=365,
    segments=(Segment("region", (Level("=1+1"), Level("north"))),),
)
BOOK = simulate(MODEL, 1200, 3)


def post_curve(client, day, rate=3.0, currency="EUR"):
    body = {"curve_date": day, "currency": currency, "rate_unit": "percent", "points": [{"term": 30, "rate": rate}]}
    return client.post("/v1/curves", json=body).json()


def request_for(fit, curve, **settings):
    ids = {"fit_id": fit["id"], "curve_id": curve and curve["id"]}
    return ids | {"by": ["region"], "risk_adjustment": {"level": 0.75}, "development_years": 1} | settings


def measure(client, fit, curve, **settings):
    return run_job(client, MEASUREMENTS, request_for(fit, curve, **settings))


def move(client, opening, closing, **more):
    return run_job(client, MOVEMENTS, {"opening_id": opening["id"], "closing_id": closing["id"], **more})


def values(result):
    return {line["line"]: line["present_value"] for line in result["lines"]}


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@pytest.fixture(scope="module")
def snapshot(client):
    return post_portfolio(client, BOOK, currency="EUR")


@pytest.fixture(scope="module")
def fit(client, snapshot):
    return post_fit(client, snapshot, draws=200, seed=7)


@pytest.fixture(scope="module")
def curve(client):
    return post_curve(client, CLOSING)


@pytest.fixture(scope="module")
def opening(client):
    earlier = post_portfolio(client, BOOK.as_of(MODEL.valuation_day), currency="EUR")
    return measure(
        client, post_fit(client, earlier, draws=200), post_curve(client, OPENING, 2), claims_handling_rate=0.04
    )


@pytest.fixture(scope="module")
def closing(client, fit, curve):
    return measure(client, fit, curve, claims_handling_rate=0.04, development_years=10)


@pytest.fixture(scope="module")
def movement(client, opening, closing):
    return move(client, opening, closing)


def test_a_measurement_ties_to_its_fit_and_names_what_it_rests_on(client, snapshot, fit, curve, closing):
    total, rows = closing["total"], answer(client, fit, "reserves", by="region")["rows"]
    for group, row in zip(closing["groups"], rows, strict=True):
        assert group["key"] == row["key"]
        assert group["ibnr"]["undiscounted"] == pytest.approx(row["ibnr"]["mean"])
        assert group["reported"]["undiscounted"] == pytest.approx(row["outstanding"]["mean"])
    parts = [total[name] for name in ("undiscounted", "claims_handling", "discounting", "risk_adjustment")]
    assert sum(parts) == pytest.approx(total["liability"])
    assert sum(group["liability"] for group in closing["groups"]) == pytest.approx(total["liability"])
    assert sum(band["present_value"] for band in closing["maturity"]["total"]) == pytest.approx(total["present_value"])
    assert [band["end"] for band in closing["maturity"]["total"][-2:]] == ["2030-12-31", None]
    assert closing["risk_adjustment"]["equivalent_confidence_level"] == 0.75
    assert (closing["input_hash"], closing["seed"], closing["curve"]) == (snapshot["content_hash"], 7, curve)
    assert (closing["fit_settings"], closing["software_version"]) == (fit["settings"], fit["software_version"])
    assert closing["warnings"][: len(fit["warnings"])] == fit["warnings"]


def test_the_development_table_holds_last_years_estimate_and_explains_its_gaps(opening, closing):
    table = closing["development"]
    unpaid = [row["estimates"][-2] - row["cumulative_paid"][-2] for row in table["rows"][:-1]]
    assert sum(unpaid) == pytest.approx(opening["total"]["undiscounted"])
    assert table["rows"][0]["estimates"][0] is None
    assert table["year_ends"][0]["failure"]["code"] in ("no_claims", "no_settled_claims")
    assert "development_incomplete" in codes(closing)


def test_a_movement_runs_from_one_stored_balance_to_the_other(opening, closing, movement):
    first, *steps, last = (line["total"] for line in movement["lines"])
    assert (first, last) == pytest.approx((opening["total"]["liability"], closing["total"]["liability"]))
    assert first + sum(steps) == pytest.approx(last)
    classes = ("insurance_service_expenses", "insurance_finance_expenses", "cash_flows", "other")
    assert sum(movement["subtotals"][name] for name in classes) == pytest.approx(last - first)
    lines = values(movement)
    assert lines["interest_accreted"] > 0 > lines["change_of_curve"]
    assert lines["restatement"] == lines["transfers"] == lines["change_of_basis"] == 0
    assert (movement["opening"]["input_hash"], movement["changed_settings"]) == (opening["input_hash"], ["seed"])


def test_corrected_registers_show_as_restatement_and_transfer(client, opening, curve, movement):
    tables = to_frames(BOOK.as_of())
    claims, payments = tables["claims"].drop("paid").reverse(), tables["payments"]
    then = date.fromisoformat(OPENING)
    claim = claims.filter(pl.col("report_date") < then, pl.col("settlement_date") > then).row(0, named=True)
    flipped = pl.col("segment_region").replace({"north": "=1+1", "=1+1": "north"})
    policies = tables["policies"].with_columns(
        segment_region=pl.when(pl.col("policy_id") == claim["policy_id"]).then(flipped).otherwise("segment_region")
    )
    found = pl.DataFrame({"claim_id": claim["claim_id"], "payment_date": then, "amount": 12.5})
    corrected = post_snapshot(
        client, CLOSING, currency="EUR", policies=policies, claims=claims, payments=pl.concat([payments, found])
    )
    result = move(client, opening, measure(client, post_fit(client, corrected, draws=100), curve))
    assert (values(result)["restatement"], values(result)["restated_payments"]) == pytest.approx((12.5, -12.5))
    assert values(result)["claims_paid"] == pytest.approx(values(movement)["claims_paid"])
    one, other = (values(group)["transfers"] for group in result["groups"])
    assert one == pytest.approx(-other) != 0
    assert {"claims_moved", "payments_restated", "no_claims_handling"} <= codes(result)


def test_a_new_method_leaves_the_re_estimation_as_it_was(client, snapshot, curve, opening, movement):
    other = measure(client, post_fit(client, snapshot, "qed", draws=200), curve, claims_handling_rate=0.04)
    result = move(client, opening, other, claims_handling_paid=500)
    assert result["changed_settings"] == ["method"]
    assert "basis_changed" in codes(result) - codes(movement)
    assert values(result)["re_estimation"] == pytest.approx(values(movement)["re_estimation"])
    assert values(result)["change_of_basis"] > 0
    assert values(result)["claims_handling_paid"] == pytest.approx(-500)


def test_settings_that_the_closing_registers_rule_out_cannot_be_set_apart(client, snapshot):
    tables = {name: frame.select(pl.exclude("^.*region$")) for name, frame in to_frames(BOOK.as_of()).items()}
    stratified = post_fit(client, snapshot, draws=100, valuation_date=OPENING, stratify_by=["region"])
    without_regions = post_fit(client, post_snapshot(client, CLOSING, currency="EUR", **tables), draws=100)
    sides = ((stratified, OPENING), (without_regions, CLOSING))
    result = move(client, *(measure(client, fit, post_curve(client, day), by=[]) for fit, day in sides))
    assert "method_change_not_separated" in codes(result)


def test_tables_come_as_files_and_the_closing_as_one_workbook(client, closing, movement):
    measured, moved = f"{MEASUREMENTS}/{closing['id']}", f"{MOVEMENTS}/{movement['id']}"
    for url, column, expected in (
        (f"{measured}/groups", "liability", closing["total"]["liability"]),
        (f"{measured}/maturity", "present_value", closing["total"]["present_value"]),
        (f"{measured}/development", "unpaid", closing["total"]["undiscounted"]),
        (moved, "total", 2 * closing["total"]["liability"]),
        (f"{moved}/groups", "total", 2 * closing["total"]["liability"]),
    ):
        assert client.get(url).json()["currency"] == "EUR"
        rows = csv_rows(client.get(url, params={"format": "csv"}))
        header, *cells = workbook(client.get(url, params={"format": "xlsx"})).worksheets[0].values
        assert sum(float(row[column]) for row in rows) == pytest.approx(expected)
        assert sum(row[header.index(column)] for row in cells) == pytest.approx(expected)
    whole = workbook(client.get(f"{moved}/workbook"))
    assert {"movement", "opening_curve", *workbook(client.get(f"{measured}/workbook")).sheetnames} <= {
        *whole.sheetnames
    }
    *steps, last = (amount for _, amount in list(whole["reconciliation"].values)[1:])
    assert sum(steps) == pytest.approx(last) == closing["total"]["liability"]
    assert (whole["groups"]["A2"].value, whole["groups"]["A2"].data_type) == ("=1+1", "s")


def test_a_measurement_is_refused_before_it_is_queued(client, snapshot, fit, curve):
    old_curve = post_curve(client, OPENING)
    grouped = post_snapshot(client, CLOSING, currency="EUR", grouped=table3())
    for body, code in (
        (request_for(fit, post_curve(client, CLOSING, currency="USD")), "currency_mismatch"),
        (request_for(fit, curve, currency="USD"), "currency_mismatch"),
        (request_for(fit, old_curve), "curve_date_mismatch"),
        (request_for(fit, None), "invalid_request"),
        (request_for(fit, curve, discounting=False), "invalid_request"),
        (request_for(fit, curve, by=["colour"]), "unknown_segment"),
        (request_for(fit, curve, by=["occurrence_month"]), "invalid_option"),
        (request_for(fit, curve, risk_adjustment={"level": 75}), "invalid_option"),
        (request_for(post_fit(client, snapshot), curve), "no_draws"),
        (request_for(post_fit(client, grouped, "qed"), curve, by=[]), "no_payment_timing"),
    ):
        assert_problem(client.post(MEASUREMENTS, json=body), 422, code)
    assert_problem(client.post(MEASUREMENTS, json=request_for(fit, fit)), 404, "not_found")
    assert "other_curve_date" in codes(measure(client, fit, old_curve, allow_other_curve_date=True))


def test_a_currency_is_never_assumed_and_unlike_measurements_are_refused(client, fit, curve, opening, closing):
    bare = post_fit(client, post_portfolio(client, BOOK, without=("payments",)), draws=100)
    assert_problem(client.post(MEASUREMENTS, json=request_for(bare, curve)), 422, "currency_needed")
    in_dollars = measure(client, bare, None, discounting=False, currency="USD")
    assert (in_dollars["total"]["discounting"], in_dollars["curve"]) == (0, None)
    for first, second, code in (
        (opening, in_dollars, "currency_mismatch"),
        (closing, opening, "wrong_order"),
        (closing, closing, "wrong_order"),
        (opening, measure(client, fit, curve, by=["underwriting_year"]), "grouping_mismatch"),
    ):
        assert_problem(client.post(MOVEMENTS, json={"opening_id": first["id"], "closing_id": second["id"]}), 422, code)


def test_a_result_protects_what_it_rests_on_until_it_is_deleted(client, snapshot, opening):
    fit, curve = post_fit(client, snapshot, draws=100), post_curve(client, CLOSING)
    closing = measure(client, fit, curve)
    moved = move(client, opening, closing)
    for path, query, result in (
        (MEASUREMENTS, {"fit_id": fit["id"]}, closing),
        (MOVEMENTS, {"measurement_id": closing["id"]}, moved),
    ):
        (listed,) = client.get(path, params=query).json()["items"]
        assert listed.items() <= result.items()
    urls = [f"{MEASUREMENTS}/{closing['id']}", f"/v1/curves/{curve['id']}", f"/v1/fits/{fit['id']}"]
    for url in urls:
        assert_problem(client.delete(url), 409, "in_use")
    for url in (f"{MOVEMENTS}/{moved['id']}", *urls):
        assert client.delete(url).status_code == 204
        assert_problem(client.get(url), 404, "not_found")


def test_the_example_takes_two_closings_to_a_movement_table(stack, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["two_closings", "--url", stack.url, "--workbook", str(tmp_path / "closing.xlsx")])
    runpy.run_path(str(ROOT / "examples/two_closings.py"), run_name="__main__")
    *steps, last = (float(text.replace(",", "")) for text in re.findall(r"(\S+\.\d\d)\n", capsys.readouterr().out))
    assert sum(steps) == pytest.approx(last, abs=0.05)
    assert list(openpyxl.load_workbook(tmp_path / "closing.xlsx")["movement"].values)[-1][-1] == pytest.approx(last)


def test_the_python_example_of_the_manual_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/ifrs17.md").read_text(), re.DOTALL)[1], {})
    assert float(capsys.readouterr().out) > 0
