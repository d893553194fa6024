"""Making fits on a running service."""

import csv
import io

import openpyxl

from reserving.arrays import to_date
from reserving.simulation import to_frames
from tests.support.service import ROOT, run_job
from tests.support.snapshots import post_snapshot


def post_portfolio(client, portfolio, without=(), **fields):
    """Store a simulated portfolio, later events included, leaving out the tables named in `without`."""
    tables = {name: frame for name, frame in to_frames(portfolio).items() if name not in without}
    options = {"deductible_type": portfolio.deductible_type}
    return post_snapshot(client, to_date(portfolio.valuation_day), options=options, **tables, **fields)


def post_fit(client, snapshot, method="qed_runoff", **settings):
    """The finished fit of a snapshot's body. It has no draws unless they are asked for."""
    return run_job(client, "/v1/fits", {"snapshot_id": snapshot["id"], "method": method, "draws": 0, **settings})


def ask(client, fit, route, **parameters):
    return client.get(f"/v1/fits/{fit['id']}/{route}", params=parameters)


def answer(client, fit, route, **parameters):
    response = ask(client, fit, route, **parameters)
    assert response.status_code == 200, response.text
    return response.json()


def csv_rows(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


def workbook(response):
    assert response.status_code == 200, response.text
    return openpyxl.load_workbook(io.BytesIO(response.content))


def table3():
    """The paper's Table 3 as CSV text, without its line of credit."""
    return (ROOT / "tests/data/table3.csv").read_text().split("\n", 1)[1]
