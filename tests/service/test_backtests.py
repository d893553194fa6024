import io
from datetime import date
from uuid import uuid4

import openpyxl
import polars as pl
import pytest

from reserving import FitOptions
from reserving.backtest import BACKTEST_METHODS, backtest, plan_backtest
from reserving.simulation import SETTINGS, simulate, to_frames
from tests.support.service import assert_problem, run_job
from tests.support.snapshots import post_snapshot

TODAY = "2024-12-31"


@pytest.fixture(scope="module")
def book():
    return simulate(SETTINGS["instalments"], 2000, 3)


@pytest.fixture(scope="module")
def snapshot(client, book):
    return post_snapshot(client, TODAY, currency="EUR", **to_frames(book))["id"]


@pytest.fixture(scope="module")
def result(client, snapshot):
    """The first date is too early for a yearly chain ladder."""
    body = {"valuation_dates": ["2022-12-31", "2019-12-31"], "draws": 100, "level": 0.8, "limitation_days": 500}
    return run_job(client, "/v1/backtests", {"snapshot_id": snapshot, **body})


def test_the_service_gives_the_figures_of_the_library(result, book):
    plan = plan_backtest(book, [date(2019, 12, 31), date(2022, 12, 31)], level=0.8)
    expected = backtest(book, plan, FitOptions("qed", draws=100, limitation_days=500))
    assert [case["method"] for case in result["cases"]] == 2 * list(BACKTEST_METHODS)
    for case, own in zip(result["cases"], expected.cases, strict=True):
        assert case["actual"] == pytest.approx(own.actual)
        assert case["reserve"] == pytest.approx(own.reserve)
        assert case["scores"] == {measure: pytest.approx(vars(score)) for measure, score in own.scores.items()}
    assert result["summary"] == [pytest.approx(vars(row)) for row in expected.summary]
    assert result["cases"][3]["failure"]["code"] == "no_development"
    assert result["warnings"][0]["code"] == "method_failed"
    assert (result["compared_dates"], result["currency"]) == (["2022-12-31"], "EUR")


def test_tables_and_files(client, result):
    path = f"/v1/backtests/{result['id']}"
    rows = client.get(f"{path}/cases").json()["rows"]
    assert rows[0]["forecast"] == result["cases"][0]["scores"]["paid"]["forecast"]
    assert [(row["method"], row["forecast"]) for row in rows if row["failure"]] == [("chain_ladder_year", None)]
    assert {row["valuation_date"] for row in rows if row["compared"]} == {"2022-12-31"}
    table = pl.read_csv(client.get(f"{path}/cases?format=csv").content)
    assert table["forecast"].to_list() == pytest.approx([row["forecast"] for row in rows])
    assert client.get(f"{path}/summary").json()["rows"] == result["summary"]
    for name, count in ("cases", len(rows)), ("summary", len(result["summary"])):
        workbook = openpyxl.load_workbook(io.BytesIO(client.get(f"{path}/{name}?format=xlsx").content))
        assert workbook.sheetnames == [name, "about", "warnings"]
        assert workbook[name].max_row == count + 1


def test_defaults_without_payments_then_listing_and_deleting(client, book):
    snapshot = post_snapshot(client, TODAY, **to_frames(book.as_of()) | {"payments": None})["id"]
    found = run_job(client, "/v1/backtests", {"snapshot_id": snapshot, "methods": ["chain_ladder_year"]})
    assert (found["settings"]["valuation_dates"][-1], found["settings"]["horizon"]) == ("2023-12-31", TODAY)
    assert found["warnings"][0]["code"] == "paid_at_settlement"
    del found["cases"]
    assert client.get("/v1/backtests", params={"snapshot_id": snapshot}).json()["items"] == [found]
    assert_problem(client.delete(f"/v1/snapshots/{snapshot}"), 409, "in_use")
    assert client.delete(f"/v1/backtests/{found['id']}").status_code == 204
    assert client.get(f"/v1/backtests/{found['id']}").status_code == 404


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"valuation_dates": [TODAY]}, "valuation_date_too_late"),
        ({"valuation_dates": ["2023-12-31"], "horizon": "2023-06-30"}, "valuation_date_too_late"),
        ({"valuation_dates": [f"{year}-12-31" for year in range(1980, 2021)]}, "invalid_option"),
        ({"valuation_dates": ["2022-12-31"] * 2}, "invalid_option"),
        ({"valuation_dates": []}, "invalid_option"),
        ({"horizon": "2025-01-01"}, "invalid_horizon"),
        ({"horizon": "2019-06-30"}, "not_enough_history"),
        ({"methods": []}, "invalid_option"),
        ({"methods": ["qed", "qed"]}, "invalid_option"),
        ({"methods": ["cape_cod"]}, "invalid_request"),
        ({"level": 90}, "invalid_option"),
        ({"draws": 5}, "invalid_option"),
        ({"stratify_by": ["region"]}, "unknown_segment"),
    ],
)
def test_refusals(client, snapshot, body, code):
    assert_problem(client.post("/v1/backtests", json={"snapshot_id": snapshot, **body}), 422, code)


def test_a_grouped_or_unknown_snapshot_is_refused(client):
    grouped = post_snapshot(client, TODAY, grouped="size,delay_days,status,count\n10,5,settled,3\n0,0,no_claim,90\n")
    assert_problem(client.post("/v1/backtests", json={"snapshot_id": grouped["id"]}), 422, "registers_needed")
    assert client.post("/v1/backtests", json={"snapshot_id": str(uuid4())}).status_code == 404
