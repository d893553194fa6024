"""The triangle methods' options and incurred amounts over HTTP, and studies of changing books."""

from datetime import date

import pytest

from reserving.arrays import to_date
from reserving.backtest import BACKTEST_METHODS, INCURRED_METHODS, backtest, plan_backtest
from reserving.simulation import model_of, simulate, to_frames, with_exposure
from reserving.study import Study, run_study
from reserving.traditional import LadderOptions, LinkRatio, compare, experience
from tests.support.fits import answer, ask, csv_rows, post_fit, workbook
from tests.support.service import assert_problem, qed, run_job
from tests.support.snapshots import post_snapshot

OPTIONS = LadderOptions(1.03, last_periods=3, left_out=(LinkRatio(date(2020, 5, 1), 36),), incurred_tail_factor=1.01)
QUERY = {"tail_factor": 1.03, "last_periods": 3, "left_out": "2020-05-01:36", "incurred_tail_factor": 1.01}


@pytest.fixture(scope="module")
def book():
    return with_exposure(simulate(model_of("case_reserves", "migration"), 4000, 1), "table").as_of()


@pytest.fixture(scope="module")
def snapshot(client, book):
    return post_snapshot(
        client, "2024-12-31", options={"closed_from": str(to_date(book.closed_from))}, **to_frames(book)
    )


@pytest.fixture(scope="module")
def fit(client, snapshot):
    return post_fit(client, snapshot, draws=0)


def test_the_comparison_gives_the_librarys_figures_for_both_triangles(client, fit, book):
    found = answer(client, fit, "comparison", step="year", **QUERY)
    expected = compare(experience(book, "year"), options=OPTIONS)
    reserves = {name: estimate.reserve for name, estimate in expected.estimates.items()}
    assert len(reserves) == 7
    assert {row["method"]: row["reserve"] for row in found["methods"]} == pytest.approx(reserves)
    incurred = found["incurred_triangle"]
    assert incurred["factors"] == pytest.approx(expected.incurred_ladder.factors.tolist())
    assert (found["triangle"]["tail_factor"], incurred["tail_factor"]) == (1.03, 1.01)
    assert [row["unobserved"] for row in found["triangle"]["rows"]] == [[1, 2, 3], [1, 2], [1], [], [], []]
    assert [row["missing"] > 0 for row in incurred["rows"]] == 3 * [True] + 3 * [False]
    assert "unobserved_cells" in {warning["code"] for warning in found["warnings"]}


def test_files_and_the_report_hold_the_incurred_triangle(client, fit, book):
    rows = csv_rows(ask(client, fit, "comparison", step="year", format="csv", table="incurred_triangle"))
    assert not rows[0]["development_1"]
    assert float(rows[-1]["development_1"]) == pytest.approx(experience(book, "year").incurred.latest[-1])
    assert "incurred_triangle" in workbook(ask(client, fit, "comparison", format="xlsx", **QUERY)).sheetnames
    page = ask(client, fit, "report", step="year").text
    assert "Incurred amounts by year of development" in page
    assert "Munich chain ladder" in page


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"left_out": "2022-05-01"}, "invalid_request"),
        ({"left_out": "2022:12"}, "invalid_request"),
        ({"tail_factor": "nan"}, "invalid_request"),
        ({"last_periods": 0}, "invalid_request"),
        ({"left_out": "2024-12-01:12"}, "invalid_option"),
    ],
)
def test_a_faulty_option_is_refused(client, fit, query, code):
    assert_problem(ask(client, fit, "comparison", **query), 422, code)


def test_a_backtest_takes_the_options_and_adds_the_incurred_methods(client, snapshot, book):
    body = QUERY | {"left_out": [{"origin": "2020-05-01", "age": 36}], "valuation_dates": ["2023-12-31"], "draws": 50}
    result = run_job(client, "/v1/backtests", {"snapshot_id": snapshot["id"], **body})
    assert result["settings"]["methods"] == [*BACKTEST_METHODS, *INCURRED_METHODS]
    methods = ["chain_ladder_year", *INCURRED_METHODS]
    cases = {case["method"]: case for case in result["cases"]}
    for own in backtest(book, plan_backtest(book, [date(2023, 12, 31)], methods, ladder=OPTIONS)).cases:
        assert cases[own.method]["scores"]["paid"] == pytest.approx(vars(own.scores["paid"]))
    assert cases["qed_runoff"]["scores"]["paid"]["interval_score"] > 0
    page = client.get(f"/v1/backtests/{result['id']}/report").text
    assert "Interval score" in page
    assert "Munich chain ladder, quarterly" in page


def test_a_study_draws_the_named_kinds(client):
    body = {"sizes": [2000], "replications": 3, "methods": ["chain_ladder", "munich_chain_ladder"]}
    kinds = ["hard_winter", "case_reserves"]
    result = run_job(client, "/v1/studies", body | {"model": {"kinds": kinds}})
    [point] = run_study(Study(model_of(*kinds), sizes=(2000,), replications=3, methods=("chain_ladder",)))
    assert result["points"][0]["realised_reserve"]["value"] == pytest.approx(point.realised_reserve.value)
    assert result["settings"]["model"]["instalments"] == 3
    assert client.get(f"/v1/studies/{result['id']}/report").status_code == 200
    for model, code in (
        ({"kinds": ["stormy"]}, "invalid_request"),
        ({"kinds": ["backlog"], "settlement_mean": None}, "invalid_model"),
    ):
        assert_problem(client.post("/v1/studies", json=body | {"model": model}), 422, code)


def test_qed_simulate_writes_a_kind_and_says_how_to_read_it(tmp_path):
    flags = "--kind", "case_reserves", "--kind", "migration", "--exposure", "table", "--size", "500"
    done = qed("simulate", "--out", str(tmp_path), *flags)
    assert {path.stem for path in tmp_path.glob("*.csv")} == {"claims", "payments", "case_reserves", "exposure"}
    assert "--closed-from 2022-01-01" in done.stdout
    refused = qed("simulate", "--out", str(tmp_path / "other"), "--kind", "stormy")
    assert refused.returncode
    assert "seasonal" in refused.stderr
