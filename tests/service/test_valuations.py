"""/v1/valuations, and IFRS 17 on them."""

from dataclasses import replace

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from reserving.arrays import to_day
from reserving.portfolio import Segments
from tests.support.fits import answer, csv_rows, post_fit, post_portfolio, workbook
from tests.support.service import assert_problem, run_job
from tests.support.valuations import CLOSING, OPENING, book, young

VALUATIONS, MEASUREMENTS, MOVEMENTS = "/v1/valuations", "/v1/ifrs17/measurements", "/v1/ifrs17/movements"
BLEND = [{"method": "fit", "weight": 0.25}, {"method": "chain_ladder", "step": "year", "weight": 0.75}]
MARKUP = "=<b>1</b>"


def value(client, *lines, **settings):
    return run_job(client, VALUATIONS, {"lines": list(lines), **settings})


def get(client, valuation, route="", **parameters):
    response = client.get(f"{VALUATIONS}/{valuation['id']}/{route}".rstrip("/"), params=parameters)
    assert response.status_code == 200, response.text
    return response


def sign(client, valuation):
    return client.post(f"{VALUATIONS}/{valuation['id']}/sign-off", json={"by": "Chief actuary"})


def measure(client, result, field="valuation_id", **settings):
    basis = {"discounting": False, "risk_adjustment": {"level": 0.75}, "development_years": 1}
    return run_job(client, MEASUREMENTS, {field: result["id"]} | basis | settings)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def part(fit, name, **settings):
    return {"name": name, "fit_id": fit["id"], "where": [f"product:{name}"], **settings}


@pytest.fixture(scope="module")
def snapshot(client):
    return post_portfolio(client, book(), currency="EUR")


@pytest.fixture(scope="module")
def fit(client, snapshot):
    return post_fit(client, snapshot, draws=100)


@pytest.fixture(scope="module")
def earlier(client):
    return post_fit(client, post_portfolio(client, book().as_of(to_day(OPENING)), currency="EUR"), draws=100)


@pytest.fixture(scope="module")
def new_line(client):
    snapshot = post_portfolio(client, young().portfolio, currency="EUR")
    methods = [{"method": "expected_loss_ratio", "loss_ratio": 0.8}]
    own = {"payment_pattern": [0.5, 0.5], "coefficient_of_variation": 0.3}
    return {"name": MARKUP, "snapshot_id": snapshot["id"], "methods": methods} | own


@pytest.fixture(scope="module")
def first(client, earlier, new_line):
    return value(client, part(earlier, "home", methods=BLEND), part(earlier, "motor"), new_line, correlation=0.25)


@pytest.fixture(scope="module")
def second(client, fit, new_line, first):
    lines = [{"name": name, "fit_id": fit["id"]} for name in ("home", "motor")]
    adjustments = [{"line": "home", "occurrence_year": 2025, "amount": 5000, "reason": MARKUP}]
    settings = {"previous_id": first["id"], "start_from_previous": True, "backtest_years": 1, "name": MARKUP}
    return value(
        client, *lines, {"name": MARKUP, "snapshot_id": new_line["snapshot_id"]}, adjustments=adjustments, **settings
    )


def test_a_valuation_of_one_fit_equals_that_fit_and_so_does_its_measurement(client, fit):
    valuation = value(client, {"name": "all", "fit_id": fit["id"]})
    assert valuation["reserves"]["reserve"] == pytest.approx(fit["reserves"]["reserve"])
    for route, query in (
        ("reserves", {"by": "product,occurrence_year"}),
        ("schedule", {"by": "product", "basis": "payment"}),
        ("schedule", {"where": "product:home"}),
        ("quantiles", {"of": "ibnr"}),
        ("quantiles", {"by": "product,occurrence_year", "year_end_month": 6, "p": "0.5,0.9"}),
        ("ultimates", {}),
    ):
        ours = csv_rows(get(client, valuation, route, **query, format="csv"))
        theirs = csv_rows(client.get(f"/v1/fits/{fit['id']}/{route}", params=query | {"format": "csv"}))
        for mine, own in zip(ours, theirs, strict=True):
            for name in (name for name in own if not name.startswith("methods_")):
                assert mine[name] == own[name] or float(mine[name]) == pytest.approx(float(own[name]), abs=1e-6), name
    ours, theirs = (
        measure(client, valuation, claims_handling_rate=0.04),
        measure(client, fit, "fit_id", claims_handling_rate=0.04),
    )
    assert ours["risk_adjustment"] == pytest.approx(theirs["risk_adjustment"])
    assert [group["liability"] for group in ours["groups"]] == pytest.approx(
        [each["liability"] for each in theirs["groups"]]
    )
    assert {"fit", "chain_ladder", "cape_cod", "case_reserves"} <= set(
        answer(client, fit, "ultimates")["total"]["methods"]
    )


def test_a_valuation_starts_from_the_previous_recipe_and_is_reviewed_against_it(client, first, second):
    for was, now in zip(first["settings"]["lines"], second["settings"]["lines"], strict=True):
        assert was | {"fit_id": now["fit_id"]} == now
    assert second["settings"]["correlation"] == 0.25
    change = get(client, second, "review").json()["change"]
    totals = [each["ultimates"]["total"]["ultimate"] for each in (first, second)]
    assert [change["opening"], change["closing"], change["adjustments"]] == pytest.approx([*totals, 5000])
    assert (change["assumptions"], change["weights"]) == pytest.approx((0, 0), abs=1e-6)
    assert sum(each["weight"] for each in second["suggested_weights"] if each["line"] == "home") == pytest.approx(1)
    assert_problem(client.get(f"{VALUATIONS}/{first['id']}/review"), 422, "no_previous_valuation")


def test_the_unadjusted_figure_stands_beside_the_booked_one_and_lines_diversify(client, second):
    total = second["reserves"]
    assert total["reserve"]["mean"] - total["unadjusted"] == pytest.approx(total["adjustments"]) == 5000
    rows = get(client, second, "reserves", by="line,occurrence_year", view="gross").json()["rows"]
    assert sum(row["reserve"]["mean"] for row in rows) == pytest.approx(total["reserve"]["mean"])
    assert [row["key"] for row in rows if abs(row["adjustments"]) > 1e-6] == [
        {"line": "home", "occurrence_year": "2025"}
    ]
    whole, level = get(client, second, "quantiles", p="0.9").json(), second["diversification"]["levels"][1]
    alone = [get(client, second, "quantiles", p="0.9", where=f"line:{line['name']}").json() for line in second["lines"]]
    assert whole["unadjusted"] == pytest.approx(total["unadjusted"])
    saved = sum(each["quantiles"][0]["value"] for each in alone) - whole["quantiles"][0]["value"]
    assert level["diversification"] == pytest.approx(saved)
    assert saved > 0
    assert [line["pattern_and_spread"] for line in second["lines"]] == ["fit", "fit", "given"]
    assert "adjustment_unattributed" in codes(second)
    assert client.get(f"{VALUATIONS}/{second['id']}/reserves", params={"view": "other"}).status_code == 422


def test_the_report_and_the_workbook_keep_a_users_text_as_text(client, second):
    page, sheets = get(client, second, "report").text, workbook(get(client, second, "workbook"))
    assert MARKUP not in page
    assert "=&lt;b&gt;1" in page
    assert f"{second['reserves']['reserve']['mean']:,.0f}" in page
    assert (sheets["adjustments"]["B2"].value, sheets["adjustments"]["B2"].data_type) == (MARKUP, "s")
    header, *rows = sheets["ultimates"].values
    assert sum(row[header.index("reserve")] for row in rows) == pytest.approx(second["reserves"]["reserve"]["mean"])
    assert {"actual_against_expected", "schedule", "quantiles", "suggested_weights"} <= set(sheets.sheetnames)


def test_bad_input_is_refused_before_a_job_is_queued(client, fit, earlier, new_line, first):
    home, jobs = part(fit, "home"), client.get("/v1/jobs", params={"limit": 1}).json()["items"]
    in_dollars, unstated = (post_portfolio(client, young().portfolio, **given) for given in ({"currency": "USD"}, {}))

    def adjusted(**fields):
        return {"lines": [home], "adjustments": [{"line": "home", "reason": "Why"} | fields]}

    for body, code in (
        ({"lines": [home | {"methods": BLEND[:1]}]}, "invalid_weights"),
        ({"lines": [home | {"methods": [{"method": "incurred_chain_ladder"}]}]}, "case_reserves_needed"),
        ({"lines": [home, {"name": "all", "fit_id": fit["id"]}]}, "lines_overlap"),
        ({"lines": [home, part(earlier, "motor")]}, "date_mismatch"),
        ({"lines": [home], "valuation_date": str(OPENING)}, "date_mismatch"),
        ({"lines": [home], "replaces_id": first["id"]}, "date_mismatch"),
        ({"lines": [part(earlier, "home")], "previous_id": first["id"]}, "wrong_order"),
        ({"lines": [home, new_line | {"snapshot_id": in_dollars["id"]}]}, "currency_mismatch"),
        ({"lines": [home, new_line | {"snapshot_id": unstated["id"]}]}, "currency_needed"),
        ({"lines": [home], "start_from_previous": True}, "invalid_request"),
        ({"lines": [{"name": "home"}]}, "invalid_request"),
        (adjusted(line="marine", amount=1, occurrence_year=2025), "unknown_line"),
        (adjusted(amount=1, occurrence_year=2031), "unknown_year"),
        (adjusted(claim_id="none", estimate=1), "unknown_claim"),
        (adjusted(amount=1, occurrence_year=2025, reason=" "), "invalid_request"),
    ):
        assert_problem(client.post(VALUATIONS, json=body), 422, code)
    assert_problem(client.post(VALUATIONS, json={"lines": [home | {"fit_id": first["id"]}]}), 404, "not_found")
    assert client.get("/v1/jobs", params={"limit": 1}).json()["items"] == jobs


def test_what_is_signed_stays_and_is_corrected_by_a_new_valuation(client, database, snapshot):
    fit = post_fit(client, snapshot)
    signed = value(client, part(fit, "home"))
    url = f"{VALUATIONS}/{signed['id']}"
    assert get(client, signed).json()["sign_off"] is None
    assert sign(client, signed).json()["sign_off"]["by"] == "Chief actuary"
    assert_problem(sign(client, signed), 409, "already_signed")
    assert_problem(client.delete(url), 409, "signed")
    for other in f"/v1/fits/{fit['id']}", f"/v1/snapshots/{snapshot['id']}":
        assert_problem(client.delete(other), 409, "in_use")
    with pytest.raises(IntegrityError), database.begin() as connection:
        connection.execute(text("DELETE FROM resources WHERE id = :id"), {"id": signed["id"]})
    assert get(client, signed).json()["replaced_by"] == []
    one, other = (run_job(client, VALUATIONS, signed["settings"] | {"replaces_id": signed["id"]}) for _ in range(2))
    assert get(client, signed).json()["replaced_by"] == [one["id"], other["id"]]
    assert (one["reserves"], sign(client, one).status_code) == (signed["reserves"], 200)
    assert_problem(sign(client, other), 409, "superseded")
    assert client.delete(f"{VALUATIONS}/{other['id']}").status_code == 204
    listed = client.get(VALUATIONS, params={"fit_id": fit["id"]}).json()["items"]
    assert [(each["id"], bool(each["sign_off"])) for each in listed] == [(one["id"], True), (signed["id"], True)]
    assert_problem(client.get(f"{url}/quantiles"), 422, "no_draws")


def test_development_finds_the_signed_valuation_or_says_why_not(client, fit, earlier):
    def valued(of, amount=0, **settings):
        adjustments = [{"line": "only", "occurrence_year": 2024, "amount": amount, "reason": "Why"}]
        return value(client, {"name": "only", "fit_id": of["id"]}, adjustments=adjustments, **settings)

    def then(valuation):
        measured = measure(client, valuation, development_years=2)
        table = measured["development"]
        return table["rows"][0]["estimates"][0], table["year_ends"][0]["valuation_id"], codes(measured)

    today, signed, rival = valued(fit), valued(earlier, 700), valued(earlier, 900)
    recomputed, none, _ = then(today)
    sign(client, signed)
    assert (none, then(today)[:2]) == (None, (pytest.approx(recomputed + 700), signed["id"]))
    sign(client, rival)
    assert "signed_estimates_ambiguous" in then(today)[2]
    sign(client, correction := valued(earlier, 800, replaces_id=signed["id"]))
    assert then(valued(fit, previous_id=signed["id"]))[:2] == (pytest.approx(recomputed + 800), correction["id"])


def test_a_movement_takes_new_names_and_says_how_it_treats_interim_periods(client, snapshot, fit, earlier):
    renamed = post_portfolio(
        client, replace(book(), segments=Segments(("product",), (("house",), ("motor",)))), currency="EUR"
    )
    fits = (
        earlier,
        post_fit(client, snapshot, draws=100, valuation_date="2025-06-30"),
        post_fit(client, renamed, draws=100),
    )
    start, half, end = (measure(client, each, "fit_id", by=["product"])["id"] for each in fits)
    names = {"renamed": [{"old": {"product": "home"}, "new": {"product": "house"}}]}

    def moved(opening, closing=end, **settings):
        found = run_job(client, MOVEMENTS, {"opening_id": opening, "closing_id": closing} | settings)
        return found["interim_policy"], found["subtotals"]

    first_half = moved(start, half)[1]
    policy, summed = moved(start, interim_ids=[half], **names)
    other, to_date = moved(half, interim_policy="year_to_date", year_start_id=start, **names)
    year = moved(start, interim_policy="year_to_date", **names)[1]
    assert (policy, other, year["other"]) == ("period_to_period", "year_to_date", 0)
    assert {name: first_half[name] + to_date[name] for name in year} == pytest.approx(year)
    assert summed["insurance_service_expenses"] == pytest.approx(year["insurance_service_expenses"])
    assert summed["past_service"] != pytest.approx(year["past_service"], rel=1e-3)
    for settings, code in (
        ({"renamed": [{"old": {"product": "boat"}, "new": {"product": "house"}}]}, "unknown_value"),
        ({"renamed": [{"old": {"product": "home"}, "new": {"product": "hose"}}]}, "unknown_value"),
        ({"year_start_id": half}, "invalid_request"),
        ({"interim_ids": [end]}, "wrong_order"),
    ):
        assert_problem(client.post(MOVEMENTS, json={"opening_id": start, "closing_id": end} | settings), 422, code)


def test_reports_of_a_measured_valuation_and_of_a_changed_recipe(client, first, fit, new_line):
    changed = value(client, part(fit, "home"), part(fit, "motor", claims_handling_rate=0.1), new_line | {"name": "new"})
    sides = [measure(client, each, by=["line"], development_years=2) for each in (first, changed)]
    request = {
        "opening_id": sides[0]["id"],
        "closing_id": sides[1]["id"],
        "renamed": [{"old": {"line": MARKUP}, "new": {"line": "new"}}],
    }
    moved = run_job(client, MOVEMENTS, request)
    assert [(each["setting"], each["effect_in"]) for each in moved["changes"]] == [
        ("lines.home.methods", "change_of_basis"),
        ("lines.motor.claims_handling_rate", "change_of_basis"),
        ("correlation", "re_estimation"),
    ]
    assert (moved["subtotals"]["other"], sides[1]["valuation_date"]) == (0, str(CLOSING))
    for url in f"{MEASUREMENTS}/{sides[0]['id']}", f"{MOVEMENTS}/{moved['id']}":
        assert first["id"] in client.get(f"{url}/report").raise_for_status().text
        assert "development_by_line" in workbook(client.get(f"{url}/workbook")).sheetnames
