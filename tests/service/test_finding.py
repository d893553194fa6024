"""Names, the filters of lists, what a dry run offers to choose from, and the sample book."""

import io
from uuid import uuid4

import pytest
import xlsxwriter

from reserving.simulation import PAPER_SIZED, simulate
from service.jobs.handlers import all_handlers
from service.jobs.schemas import JOB_KINDS
from tests.support.fits import post_fit, post_portfolio
from tests.support.service import assert_problem, run_job
from tests.support.snapshots import post_snapshot, send_snapshot

EARLIER, DAY = "2024-06-30", "2024-12-31"
MARK = uuid4().hex  # the service is shared with other tests
OLD, NEW = f"{MARK} Motor", f"{MARK} Motor 100%"


def names(client, path, **filters):
    items = client.get(f"/v1/{path}", params=filters).raise_for_status().json()["items"]
    return [item["name"] for item in items if MARK in (item["name"] or "")]


@pytest.fixture(scope="module")
def stored(client):
    """Of each kind, OLD on the earlier date and NEW on the later."""
    book, measured = simulate(PAPER_SIZED, 2000, seed=3), []
    for name, day in (OLD, EARLIER), (NEW, DAY):
        post_snapshot(client, day, name=name, claims="occurrence_date,report_date,paid\n")
        curve = {"name": name, "curve_date": day, "currency": "EUR", "rate_unit": "percent"}
        client.post("/v1/curves", json=curve | {"points": [{"term": 1, "rate": 2}]}).raise_for_status()
        snapshot = post_portfolio(client, book, currency="EUR")
        fit = post_fit(client, snapshot, "qed_runoff", name=name, valuation_date=day, draws=100)
        assert fit["name"] == client.get(f"/v1/jobs/{fit['id']}").json()["name"] == name
        tried = {"valuation_dates": ["2023-12-31"], "horizon": day, "methods": ["chain_ladder_year"]}
        run_job(client, "/v1/backtests", {"snapshot_id": snapshot["id"], "name": name, **tried})
        run_job(client, "/v1/valuations", {"name": name, "lines": [{"name": "all", "fit_id": fit["id"]}]})
        basis = {"discounting": False, "risk_adjustment": {"level": 0.75}, "development_years": 1}
        measured.append(run_job(client, "/v1/ifrs17/measurements", {"fit_id": fit["id"], "name": name, **basis})["id"])
    run_job(client, "/v1/ifrs17/movements", {"opening_id": measured[0], "closing_id": measured[1], "name": NEW})


@pytest.mark.parametrize("path", ["snapshots", "curves", "fits", "backtests", "valuations", "ifrs17/measurements"])
def test_lists_filter_by_name_and_date(client, stored, path):
    assert names(client, path, name_contains=f"{MARK} mOTOR") == [NEW, OLD]
    assert names(client, path, name=OLD) == names(client, path, valuation_date=EARLIER) == [OLD]
    assert names(client, path, name_contains="%") == names(client, path, valuation_date=DAY) == [NEW]
    assert names(client, path, name=OLD, valuation_date=DAY) == names(client, path, name_contains="M_tor") == []
    assert_problem(client.get(f"/v1/{path}?valuation_date=0"), 422, "invalid_request")


def test_a_movement_is_found_by_its_closing_date(client, stored):
    assert names(client, "ifrs17/movements", name=NEW, valuation_date=DAY) == [NEW]
    assert names(client, "ifrs17/movements", valuation_date=EARLIER) == []


def test_an_unknown_kind_of_job_is_refused(client, stored):
    assert "fit, backtest" in assert_problem(client.get("/v1/jobs?kind=fits"), 422, "invalid_request")["detail"]
    assert names(client, "jobs", kind="fit") == [NEW, OLD]
    assert set(JOB_KINDS) == set(all_handlers())


def dry_run(client, claims, **options):
    return send_snapshot(client, DAY, claims=claims, options=options, dry_run="true").raise_for_status().json()


def test_a_dry_run_offers_the_file_s_own_headers_and_words(client):
    claims = "Loss Date,Wann,Status,Paid\n01/02/2024,03/02/2024,fertig,5\n01/03/2024,03/03/2024,neu,0\n"
    claims += "01/04/2024,03/04/2024,neu,0\n"
    tried = dry_run(client, claims)
    assert (tried["code"], tried["options_named"]) == ("missing_column", ["columns"])
    assert tried["found"]["claims"]["headers"] == ["Loss Date", "Wann", "Status", "Paid"]
    assert tried["found"]["claims"]["columns"] == {"occurrence_date": "Loss Date", "status": "Status", "paid": "Paid"}
    options = {"columns": {"claims": {"report_date": "Wann"}}}
    assert dry_run(client, claims, **options)["options_named"] == ["date_order"]
    tried = dry_run(client, claims, **options, date_order="dmy")
    assert tried["found"]["claims"]["words"] == {"status": ["neu", "fertig"]}
    assert (tried["valid"], tried["options_named"]) == (False, ["statuses"])
    assert dry_run(client, claims, **options, date_order="dmy", statuses={"neu": "open", "fertig": "closed"})["valid"]


def test_a_dry_run_offers_the_sheets(client):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as workbook:
        for name in "Draft", "Final":
            sheet = workbook.add_worksheet(name)
            sheet.write_row(0, 0, ["occurrence_date", "report_date", "paid"])
            sheet.write_row(1, 0, ["2024-01-05", "2024-01-09", 5])
    tried = dry_run(client, file.getvalue())
    assert (tried["options_named"], tried["found"]["claims"]["sheets"]) == (["sheet"], ["Draft", "Final"])


def test_the_sample_book_is_stored_as_it_is(client):
    tables = ("policies", "claims", "payments")
    files = {name: client.get(f"/v1/sample/{name}").raise_for_status().content for name in tables}
    snapshot = post_snapshot(client, DAY, **files)
    assert snapshot["counts"] == snapshot["at_valuation_date"]["counts"]
    assert snapshot["counts"]["policies"] == 30_000
    assert snapshot["reading"]["tables"]["claims"]["columns"]["report_date"]["latest"].startswith("2024-12")
    assert_problem(client.get("/v1/sample/secrets"), 422, "invalid_request")
