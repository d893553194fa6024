"""The routes under a fit."""

import csv
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import norm

import reserving
from reserving.simulation import PAPER_SIZED, simulate, to_frames
from service.db.sessions import transaction
from service.fits.questions import registers
from service.fits.questions.stored_fit import StoredFit
from service.fits.schemas import FitView
from service.fits.storage import load_fit
from service.snapshots.storage import load_portfolio
from tests.support.fits import answer, ask, csv_rows, post_fit, post_portfolio, workbook
from tests.support.service import assert_problem
from tests.support.snapshots import post_snapshot

NORTH = "region:north"


@pytest.fixture(scope="module")
def portfolio():
    return simulate(replace(PAPER_SIZED, frequency=0.3, reopened_share=0.1), 1500, seed=5)


@pytest.fixture(scope="module")
def snapshots(client, portfolio):
    omissions = [(), ("policies",), ("payments",), ("policies", "payments")]
    without_policies = replace(portfolio, policies=None)
    return {
        without: post_portfolio(
            client, without_policies if "policies" in without else portfolio, without, currency="EUR"
        )
        for without in omissions
    }


@pytest.fixture(scope="module")
def fit(client, snapshots):
    return post_fit(client, snapshots[()], draws=200, stratify_by=["product"], inflation={"future_rate": 0.03})


def all_items(client, fit, route, **parameters):
    pages = [answer(client, fit, route, **parameters)]
    while pages[-1]["next_cursor"]:
        pages.append(answer(client, fit, route, **parameters, cursor=pages[-1]["next_cursor"]))
    assert len(pages) > 1
    return [item for page in pages for item in page["items"]]


def assert_adds_up(rows, total, parts=("ibnr", "outstanding", "reserve")):
    assert sum(row["paid"] for row in rows) == approx(total["paid"])
    for part in parts:
        assert sum(row[part]["mean"] for row in rows) == approx(total[part]["mean"])
        assert sum(row[part]["sd"] ** 2 for row in rows) == approx(total[part]["sd"] ** 2)


@pytest.mark.parametrize("without", [(), ("policies",), ("payments",), ("policies", "payments")], ids=str)
@pytest.mark.parametrize("method", reserving.METHODS)
def test_a_stored_fit_answers_as_the_one_in_memory(client, database, snapshots, method, without):
    stored = post_fit(client, snapshots[without], method, draws=100, seed=7)
    with transaction(database) as db:
        portfolio = load_portfolio(db, snapshots[without]["id"])
    own = reserving.fit(portfolio, reserving.FitOptions(method, draws=100, seed=7))
    selection = reserving.Selection(("region",))

    def same(values):
        # Workers have one BLAS thread and this process may have more, which can move the last digits.
        return approx(np.ravel(values).tolist(), rel=1e-10)

    assert stored["warnings"] == [{"code": notice.code, "message": notice.message} for notice in own.notices]
    rows = answer(client, stored, "reserves", by="region")["rows"]
    assert [row["reserve"]["sd"] for row in rows] == same(reserving.reserves(own, selection).reserve.sd)
    for basis in "report", "payment":
        found = answer(client, stored, "schedule", by="region", basis=basis, step="year")
        expected = reserving.schedule(own, basis, selection, "year")
        assert [row["mean"] for row in found["rows"]] == same(expected.reserve.mean)
    assert found["payment_timing"] == ("own" if method == "qed_runoff" else "borrowed")
    for law in "exact", "predictive":
        rows = answer(client, stored, "quantiles", law=law, p="0.5,0.99")["quantiles"]
        assert [row["value"] for row in rows] == same(reserving.quantiles(own, "reserve", [0.5, 0.99], law).value)
    rows = answer(client, stored, "distribution", points=5)["rows"]
    assert [row["probability"] for row in rows] == same(reserving.distribution(own, points=5).joint)
    rows = answer(client, stored, "claims", limit=1000)["items"]
    assert [row["outstanding"]["mean"] for row in rows] == same(reserving.claim_reserves(own).outstanding.mean)


@pytest.mark.parametrize("by", ["", "region", "product,occurrence_quarter", "underwriting_year,occurrence_month"])
def test_every_split_adds_up(client, fit, by):
    found = answer(client, fit, "reserves", by=by)
    assert {",".join(row["key"]) for row in found["rows"]} == {by}
    assert_adds_up(found["rows"], found["total"])
    assert_adds_up([found["total"]], fit["reserves"])


def test_where_picks_rows_and_a_fiscal_year_gathers_its_months(client, fit):
    rows = answer(client, fit, "reserves", by="region,occurrence_month")["rows"]
    wanted = [
        row
        for row in rows
        if row["key"]["region"] in ("north", "east") and "2023-07" <= row["key"]["occurrence_month"] <= "2024-06"
    ]
    where = [NORTH, "region:east", "occurrence_year:2024"]
    found = answer(client, fit, "reserves", where=where, year_end_month=6)
    assert found["where"] == where
    assert_adds_up(wanted, found["total"])


@pytest.mark.parametrize(("basis", "part"), [("report", "ibnr"), ("payment", "reserve")])
@pytest.mark.parametrize("cut", [{"step": "90d"}, {"step": "half_year"}, {"edges": "2025-01-15,2025-03-31"}], ids=str)
def test_intervals_tile_the_future_and_add_up(client, fit, basis, part, cut):
    found = answer(client, fit, "schedule", basis=basis, by="product", where=NORTH, level=0.8, **cut)
    reserves = answer(client, fit, "reserves", by="product", where=NORTH)
    assert (found["total"]["mean"], found["total"]["sd"]) == approx(tuple(reserves["total"][part].values())[:2])
    for expected in reserves["rows"]:
        rows = [row for row in found["rows"] if row["key"] == expected["key"]]
        assert sum(row["mean"] for row in rows) == approx(expected[part]["mean"])
        assert sum(row["ibnr_mean"] for row in rows) == approx(expected["ibnr"]["mean"])
        assert rows[0]["start"] == "2025-01-01"
        for row, following in pairwise(rows):
            assert date.fromisoformat(row["end"]) + timedelta(1) == date.fromisoformat(following["start"])
        assert rows[0]["upper"] == approx(rows[0]["mean"] + norm.ppf(0.9) * rows[0]["sd"])


def test_quantiles_say_what_they_are_of(client, fit, snapshots):
    found = answer(client, fit, "quantiles")
    assert (found["of"], found["law"], found["monte_carlo_error"]["draws"]) == ("reserve", "predictive", 200)
    assert found["mean"] == approx(fit["reserves"]["reserve"]["mean"])
    assert [row["p"] for row in found["quantiles"]] == [0.5, 0.75, 0.9, 0.95, 0.995]
    errors = [float(row["value_error"]) for row in csv_rows(ask(client, fit, "quantiles", format="csv"))]
    assert errors == [row["value"] for row in found["monte_carlo_error"]["quantiles"]]

    ibnr = answer(client, fit, "reserves", where=NORTH)["total"]["ibnr"]
    normal = answer(client, fit, "quantiles", of="ibnr", law="normal", p=0.9, where=NORTH)
    assert normal["quantiles"][0]["value"] == approx(norm.ppf(0.9, ibnr["mean"], ibnr["sd"]))

    plain = post_fit(client, snapshots[()], "qed")
    assert answer(client, plain, "quantiles")["law"] == "exact"
    assert_problem(ask(client, plain, "quantiles", law="predictive"), 422, "no_draws")


def test_the_marginals_are_the_edges_of_the_joint_distribution(client, fit):
    joint = answer(client, fit, "distribution", sizes="50000,1e12", delays="10,99999")
    chance = {(row["size"], row["delay_days"]): row["probability"] for row in joint["rows"]}
    size = answer(client, fit, "distribution", of="size", sizes=50000)["rows"][0]
    delay = answer(client, fit, "distribution", of="delay", delays=10)["rows"][0]
    per_unit = answer(client, fit, "distribution", of="delay", delays=10, given_claim=False)["rows"][0]
    assert (size["probability"], delay["probability"]) == approx((chance[50000, 99999], chance[1e12, 10]))
    assert per_unit["probability"] == approx(delay["probability"] * joint["claim_probability"])


def test_layers_of_premium_add_up(client, fit):
    def premium(**terms):
        return answer(client, fit, "premium", **terms)["premium"]["mean"]

    assert premium() == approx(fit["pricing"]["premium_per_year"])
    assert premium(days=73) == approx(premium() / 5)
    layers = premium(deductible=30_000, limit=50_000) + premium(deductible=80_000, limit="none")
    assert layers == approx(premium(deductible=30_000))


def test_claims_carry_the_registers_facts_and_add_up(client, fit, portfolio):
    items = all_items(client, fit, "claims", limit=40, where=NORTH)
    assert_adds_up(items, answer(client, fit, "reserves", where=NORTH)["total"], ["outstanding"])
    tables = to_frames(portfolio.as_of())
    north = tables["policies"].filter(segment_region="north")["policy_id"].to_list()
    expected = tables["claims"].filter(pl.col("policy_id").is_in(north)).cast({pl.Date: pl.String})
    names = ("claim_id", "policy_id", "occurrence_date", "report_date", "settlement_date", "status")
    assert [tuple(item[name] for name in names) for item in items] == expected.select(names).rows()
    assert {item["segments"]["region"] for item in items} == {"north"}
    rows = csv_rows(ask(client, fit, "claims", format="csv", limit=1, where=NORTH))
    assert [(row["claim_id"], row["product"], float(row["outstanding_mean"])) for row in rows] == [
        (item["claim_id"], item["segments"]["product"], item["outstanding"]["mean"]) for item in items
    ]
    assert answer(client, fit, "claims", cursor="c" + "f" * 15)["items"] == []
    for item, row in zip(items, rows, strict=True):
        if item["status"] == "closed":
            assert (item["base_cost"], item["factors"], row["base_cost"]) == (None, {}, "")
            continue
        assert item["base_cost"] * np.prod([*item["factors"].values()]) == approx(item["outstanding"]["mean"])
        assert float(row["factor_future_inflation"]) == item["factors"]["future_inflation"] > 1


def test_policies_add_up_in_pages_and_in_files(client, database, fit, portfolio, monkeypatch):
    items = all_items(client, fit, "policies", limit=400)
    assert_adds_up(items, fit["reserves"])
    expected = to_frames(portfolio)["policies"].select("policy_id", "segment_region").rows()
    assert [(item["policy_id"], item["segments"]["region"]) for item in items] == expected
    rows = csv_rows(ask(client, fit, "policies", format="csv", limit=1))
    assert [float(row["reserve_mean"]) for row in rows] == approx([item["reserve"]["mean"] for item in items])
    assert answer(client, fit, "policies", cursor="c" + "f" * 15)["items"] == []

    monkeypatch.setattr(registers, "POLICIES_AT_ONCE", 500)
    with transaction(database) as db:
        parts = list(registers._all_policies(db, StoredFit(FitView(**fit), load_fit(db, fit["id"]), ())))
    assert len(parts) > 2
    assert pl.concat(parts).select("policy_id", "region").rows() == expected


def test_the_comparison_ties_to_the_fit_and_takes_priors(client, fit, snapshots):
    found = answer(client, fit, "comparison", step="year", where=NORTH, loss_ratio=0.7)
    total = answer(client, fit, "reserves", where=NORTH)["total"]
    origins, factors = found["triangle"]["rows"], found["triangle"]["factors"]
    assert sum(row["cumulative"][-1] for row in origins) == approx(total["paid"])
    assert found["fit"]["reserve"] == approx(total["reserve"]["mean"])
    methods = {row["method"]: row for row in found["methods"]}
    ladder = [row["cumulative"][-1] * (np.prod(factors[len(row["cumulative"]) - 1 :]) - 1) for row in origins]
    assert methods["chain_ladder"]["reserve_by_origin"] == approx(ladder, abs=1e-6)
    (prior,) = methods["bornhuetter_ferguson"]["priors"]
    assert (prior["name"], prior["given"], prior["values"]) == ("loss_ratio", True, [0.7] * len(origins))
    figures = [row["reserve"] for row in found["methods"]]
    assert found["range"] == {"low": min(figures), "high": max(figures)}
    rows = csv_rows(ask(client, fit, "comparison", step="year", where=NORTH, table="triangle", format="csv"))
    assert [float(row["development_1"]) for row in rows] == [row["cumulative"][0] for row in origins]

    claims_only = post_fit(client, snapshots["policies",], "qed")
    assert answer(client, claims_only, "comparison")["methods"][2]["unavailable"]["code"] == "exposure_needed"
    premium = ",".join(["1e6"] * len(origins))
    assert answer(client, claims_only, "comparison", step="year", premium=premium)["methods"][2]["reserve"] > 0


def test_every_route_carries_currency_and_warnings_in_every_format(client, snapshots):
    fit = post_fit(client, snapshots[()], "qed")
    codes = [warning["code"] for warning in fit["warnings"]]
    assert "borrowed_timing" in codes
    paths = client.get("/openapi.json").json()["paths"]
    routes = [
        path.split("/")[-1]
        for path, methods in paths.items()
        if path.startswith("/v1/fits/{fit_id}/") and "text/csv" in methods["get"]["responses"]["200"]["content"]
    ]
    assert len(routes) >= 9
    for route in routes:
        narrow = {"where": [NORTH, "product:fleet"]} | ({"points": 5} if route == "distribution" else {})
        narrow = {} if route == "diagnostics" else narrow  # which are of the whole fit
        found = answer(client, fit, route, **narrow)
        assert (found["currency"], found["warnings"][: len(codes)]) == ("EUR", fit["warnings"])
        text = ask(client, fit, route, format="csv", **narrow)
        assert set(codes) <= set(text.headers["QED-Warnings"].split(","))
        book = workbook(ask(client, fit, route, format="xlsx", **narrow))
        header, *cells = book.worksheets[0].values
        assert (list(header), len(cells)) == (next(csv.reader(text.text.splitlines())), len(csv_rows(text)))
        about = dict(zip(*book["about"].values, strict=True))
        assert (about["currency"], about["valuation_date"]) == ("EUR", datetime(2024, 12, 31))
        assert [row[0] for row in book["warnings"].values][1 : len(codes) + 1] == codes


def test_hostile_segments_can_be_asked_for_and_stay_text(client, portfolio):
    names = {"east": "=1+1", "north": "+cmd", "south": "@x: a,b", "west": "<script>"}
    claims = to_frames(replace(portfolio, policies=None).as_of())["claims"].with_columns(
        segment_mean=pl.col("segment_region").replace(names),
        segment_product=pl.col("segment_product").replace("plus", None),
        claim_id="=" + pl.col("claim_id"),
    )
    fit = post_fit(client, post_snapshot(client, "2024-12-31", claims=claims, name='a"; b'), "qed")
    for where in "mean:@x: a,b", "product:":
        name, _, value = where.partition(":")
        assert [row["key"] for row in answer(client, fit, "reserves", by=name, where=where)["rows"]] == [{name: value}]
    response = ask(client, fit, "schedule", by="mean", format="csv")
    assert response.headers["Content-Disposition"] == f'attachment; filename="schedule-{fit["id"]}.csv"'
    assert {row["segment_mean"] for row in csv_rows(response)} == {"'=1+1", "'+cmd", "'@x: a,b", "<script>"}
    assert {row["claim_id"][:3] for row in csv_rows(ask(client, fit, "claims", format="csv"))} == {"'=C"}
    _, *rows = workbook(ask(client, fit, "reserves", by="mean", format="xlsx"))["reserves"].rows
    assert {(row[0].value, row[0].data_type, row[1].data_type) for row in rows} == {
        (name, "s", "n") for name in names.values()
    }


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("reserves?by=colour", "unknown_segment"),
        ("reserves?by=region,region", "invalid_option"),
        ("reserves?where=north", "invalid_request"),
        ("reserves?where=region:nowhere", "unknown_value"),
        ("reserves?year_end_month=13", "invalid_request"),
        ("reserves?format=pdf", "invalid_request"),
        ("reserves?step=year", "unknown_parameter"),
        ("schedule?step=0d", "invalid_option"),
        ("schedule?step=year&edges=2025-06-30", "invalid_request"),
        ("schedule?edges=2025-06-31", "invalid_request"),
        ("schedule?edges=2024-06-30", "invalid_option"),
        ("schedule?level=nan", "invalid_request"),
        ("schedule?basis=payment&step=1d&by=region,product,occurrence_month", "too_many_rows"),
        ("quantiles?p=0.5,nan", "invalid_request"),
        ("quantiles?p=99", "invalid_option"),
        ("distribution?delays=99999999999999999999", "invalid_request"),
        ("distribution?of=delay&sizes=1", "invalid_request"),
        ("premium?deductible=-1", "invalid_request"),
        ("premium?limit=nan", "invalid_request"),
        ("sample?size_step=1000", "invalid_request"),
        ("policies?cursor=7", "invalid_request"),
        ("comparison?where=occurrence_year:2024", "invalid_request"),
        ("comparison?premium=1e-320", "invalid_request"),
        ("comparison?loss_ratio=0.5,0.6", "invalid_prior"),
        ("comparison?loss_ratio=0.5&ultimates=1", "invalid_prior"),
    ],
)
def test_bad_parameters_are_refused(client, fit, query, code):
    assert_problem(client.get(f"/v1/fits/{fit['id']}/{query}"), 422, code)
