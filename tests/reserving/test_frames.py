from dataclasses import fields
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from reserving.arrays import NEVER, UNDATED, to_date, to_day
from reserving.errors import ReservingError
from reserving.frames import InvalidRows, grouped_from_frame, portfolio_from_frames
from reserving.frames.columns import column_series
from reserving.simulation import PAPER_SIZED, simulate, to_frames

VALUATION = date(2021, 12, 31)
POLICY = {"policy_id": "P", "start_date": "2021-01-01", "end_date": "2021-12-31"}
CLAIM = {"claim_id": "C", "policy_id": "P", "occurrence_date": "2021-03-01", "report_date": "2021-03-05", "paid": 10}
PAYMENT = {"claim_id": "C", "payment_date": "2021-04-01", "amount": 10}


def frame(base, changes):
    table = pl.DataFrame([base | change for change in changes])
    return table.with_columns(pl.col("^.*_date$").cast(pl.String).str.to_date("%Y-%m-%d"))


def build(claims=({},), policies=None, payments=None, **options):
    return portfolio_from_frames(
        frame(CLAIM, claims),
        policies and frame(POLICY, policies),
        payments and frame(PAYMENT, payments),
        valuation_date=VALUATION,
        **options,
    )


def day(text):
    return to_day(date.fromisoformat(text))


def notices(portfolio):
    return {notice.code: notice.message for notice in portfolio.notices}


def test_a_simulated_portfolio_survives_the_trip_through_frames():
    original = simulate(PAPER_SIZED, 3000, seed=3)
    again = portfolio_from_frames(**to_frames(original), valuation_date=to_date(original.valuation_day))
    assert to_frames(again)["policies"].sort("policy_id").to_dicts() == to_frames(original)["policies"].to_dicts()
    for name in ("policies", "claims", "payments"):
        for column in (column for column in fields(getattr(original, name)) if column.name != "segment"):
            ours, theirs = (getattr(getattr(portfolio, name), column.name) for portfolio in (again, original))
            np.testing.assert_allclose(ours, theirs, rtol=1e-13, err_msg=f"{name}.{column.name}")
    assert again.claims.settlement.dtype == again.policies.end.dtype == again.payments.day.dtype == np.int32


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        ({"claims": [{"report_date": "2021-02-28"}]}, ("claims", 1, "report_date", "2021-02-28"), "2021-03-01"),
        ({"claims": [{"settlement_date": "2021-03-04"}]}, ("claims", 1, "settlement_date", "2021-03-04"), "before"),
        ({"claims": [{}, {}]}, ("claims", 2, "claim_id", "C"), "row 1"),
        ({"claims": [{"paid": None}]}, ("claims", 1, "paid", None), "empty"),
        ({"claims": [{"paid": float("inf")}]}, ("claims", 1, "paid", "inf"), "finite"),
        ({"claims": [{"status": "x"}]}, ("claims", 1, "status", "x"), "open, closed"),
        ({"claims": [{"deductible": -1}]}, ("claims", 1, "deductible", "-1.0"), "negative"),
        ({"claims": [{"occurrence_date": "1900-01-01"}]}, ("claims", 1, "occurrence_date", "1900-01-01"), "100"),
        ({"claims": [{"report_date": "2201-01-01"}]}, ("claims", 1, "report_date", "2201-01-01"), "50 years"),
        ({"policies": [{"policy_id": "Q"}]}, ("claims", 1, "policy_id", "P"), "No policy"),
        ({"policies": [{"start_date": "2021-03-02"}]}, ("claims", 1, "occurrence_date", "2021-03-01"), "outside"),
        (
            {"policies": [{"cancellation_date": "2021-02-28"}]},
            ("claims", 1, "occurrence_date", "2021-03-01"),
            "cancelled",
        ),
        (
            {"policies": [{"cancellation_date": "2021-03-01"}], "policy_end": "exclusive"},
            ("claims", 1, "occurrence_date", "2021-03-01"),
            "cancelled",
        ),
        ({"policies": [{"end_date": "2020-12-31"}]}, ("policies", 1, "end_date", "2020-12-31"), "before"),
        ({"policies": [{"limit": 0}]}, ("policies", 1, "limit", "0.0"), "above zero"),
        ({"policies": [{"units": 0}]}, ("policies", 1, "units", "0.0"), "above zero"),
        ({"policies": [{}, {}]}, ("policies", 2, "policy_id", "P"), "row 1"),
        (
            {"policies": [{"start_date": "2021-12-31", "end_date": "2022-12-31"}, {}]},
            ("policies", 1, "policy_id", "P"),
            "policy_end",
        ),
        ({"payments": [{}, {"claim_id": "D"}]}, ("payments", 2, "claim_id", "D"), "No claim"),
        ({"payments": [{"payment_date": "2021-02-28"}]}, ("payments", 1, "payment_date", "2021-02-28"), "before"),
        ({"payments": [{"amount": 9.9}]}, ("claims", 1, "paid", "10.0"), "9.9"),
    ],
)
def test_each_fault_is_reported_once_where_it_is(tables, place, words):
    with pytest.raises(InvalidRows) as caught:
        build(**tables)
    (problem,) = caught.value.problems
    assert (problem.table, problem.row, problem.column, problem.value) == place
    assert words in problem.message


@pytest.mark.parametrize("seed", range(5))
def test_periods_and_overlaps_agree_with_a_search_day_by_day(seed):
    rng, first = np.random.default_rng(seed), date(2021, 1, 1)
    periods = [(f"P{rng.integers(12)}", int(rng.integers(60)), int(rng.integers(1, 12))) for _ in range(50)]
    holder, apart, overlapping = {}, [], set()
    for row, (policy, start, length) in sorted(enumerate(periods, 1), key=lambda item: item[1][1]):
        days = [(policy, at) for at in range(start, start + length)]
        overlapping.add(row) if any(key in holder for key in days) else apart.append(row)
        holder |= {key: holder.get(key, row) for key in days}

    def policies(rows):
        spans = [periods[row - 1] for row in rows]
        cells = [(policy, first + timedelta(start), first + timedelta(start + n)) for policy, start, n in spans]
        return pl.DataFrame(cells, list(POLICY), orient="row")

    apart.sort()
    losses = [(policy, first + timedelta(at), row) for (policy, at), row in holder.items() if row in apart]
    claims = pl.DataFrame(losses, ["policy_id", "occurrence_date", "paid"], orient="row")
    claims = claims.with_columns(report_date="occurrence_date")
    options = {"valuation_date": VALUATION, "policy_end": "exclusive"}
    portfolio = portfolio_from_frames(claims, policies(apart), **options)
    assert np.array(apart)[portfolio.claims.policy].tolist() == claims["paid"].to_list()
    with pytest.raises(InvalidRows) as caught:
        portfolio_from_frames(claims, policies(range(1, 51)), **options)
    assert {problem.row for problem in caught.value.problems} == overlapping


def test_ids_that_share_a_hash_are_told_apart(monkeypatch):
    monkeypatch.setattr(pl.Series, "hash", lambda ids: pl.zeros(len(ids), pl.UInt64, eager=True))
    claims = [{"policy_id": "R"}, {"claim_id": "D", "paid": 20}]
    policies, payments = [{"policy_id": one} for one in "QPR"], [{"claim_id": one} for one in "DDC"]
    portfolio = build(claims, policies, payments)
    assert (portfolio.claims.policy.tolist(), portfolio.payments.claim.tolist()) == ([2, 1], [1, 1, 0])
    with pytest.raises(InvalidRows, match="No policy has this id"):
        build(policies=[{"policy_id": "Q"}])


def test_claims_inherit_the_terms_and_segment_of_their_period():
    terms = {"limit": 900, "cancellation_date": None}
    portfolio = build(
        [{"deductible": None}, {"claim_id": "D", "deductible": 0}],
        [
            terms | {"start_date": "2021-03-01", "deductible": 50, "segment_b": "z", "segment_a": "y"},
            terms | {"cancellation_date": "2021-02-28", "deductible": 20, "segment_b": "z", "segment_a": None},
        ],
    )
    assert portfolio.segments.names == ("a", "b")
    assert portfolio.segments.labels == (("", "z"), ("y", "z"))
    assert portfolio.claims.segment.tolist() == [1, 1]
    assert portfolio.claims.deductible.tolist() == [50, 0]
    assert portfolio.claims.limit.tolist() == [900, 900]


@pytest.mark.parametrize("values", [3, 40, 3000])
def test_every_row_keeps_its_segment_values_even_rare_ones(values):
    rng = np.random.default_rng(values)
    labels = {"segment_a": rng.integers(values, size=20_000).astype(str), "segment_b": ["x"] * 19_999 + ["rare"]}
    claims = frame(CLAIM, [{}]).drop("claim_id").join(pl.DataFrame(labels), how="cross")
    portfolio = portfolio_from_frames(claims, valuation_date=VALUATION)
    found = [portfolio.segments.labels[code] for code in portfolio.claims.segment]
    assert found == claims.select(*labels).rows()
    assert list(portfolio.segments.labels) == sorted(set(found))


def test_segments_that_cannot_be_used_are_named():
    portfolio = build([{"segment_cause": "hail"}], [{}])
    assert portfolio.segments.names == ()
    assert "cause" in notices(portfolio)["segment_only_on_claims"]
    with pytest.raises(InvalidRows, match="Rename"):
        build([{"segment_occurrence_year": 2021}])
    with pytest.raises(InvalidRows, match="10,000"):
        build([{"claim_id": None, "segment_a": at % 101, "segment_b": at // 101} for at in range(10_001)])


@pytest.mark.parametrize("paid", [10, 15, None])
def test_paid_may_be_the_sum_of_all_payments_or_of_those_to_date(paid):
    payments = [{"payment_date": "2021-03-02"}, {"payment_date": "2022-02-01", "amount": 5}]
    portfolio = build([{"paid": paid, "settlement_date": "2021-06-01"}], payments=payments)
    assert (portfolio.claims.paid[0], portfolio.as_of().claims.paid[0]) == (15, 10)
    assert "payments made: 1" in notices(portfolio)["events_after_valuation_date"]


@pytest.mark.parametrize(
    ("claim", "payments", "settlement", "code"),
    [
        ({"status": "Open", "settlement_date": "2021-05-01"}, None, NEVER, "open_with_settlement_date"),
        ({"status": "closed"}, [{}], day("2021-04-01"), "settled_at_last_payment"),
        ({"status": "closed"}, [{"payment_date": "2021-03-02"}], day("2021-03-05"), "settled_at_last_payment"),
        ({"status": "closed"}, None, UNDATED, "undated_settlements"),
        ({}, None, UNDATED, "assumed_status"),
        ({"case_reserve": 5}, None, NEVER, "assumed_status"),
        ({"settlement_date": None}, None, NEVER, None),
        ({"settlement_date": "9999-12-31"}, None, NEVER, None),
    ],
)
def test_status_against_dates(claim, payments, settlement, code):
    portfolio = build([claim], payments=payments)
    assert portfolio.claims.settlement.tolist() == [settlement]
    assert list(notices(portfolio)) == ([code] if code else [])
    assert ("qed_runoff" in str(portfolio.notices)) == (settlement == UNDATED)


def test_a_reopened_claim_is_open_and_warns_that_others_will_reopen():
    portfolio = build([{"status": "Reopened", "settlement_date": "2021-05-01"}])
    assert portfolio.claims.settlement.tolist() == [NEVER]
    assert list(notices(portfolio)) == ["open_with_settlement_date", "reopened_claims"]


def test_open_ended_cover_runs_to_the_valuation_date():
    portfolio = build(policies=[{"end_date": "9999-12-31", "cancellation_date": "9999-12-31", "premium": 7}])
    assert (portfolio.policies.end[0], portfolio.policies.cancellation[0]) == (to_day(VALUATION), NEVER)
    assert np.isnan(portfolio.policies.premium[0])
    assert "open_ended_cover" in notices(portfolio)


@pytest.mark.parametrize("policies", [None, pl.DataFrame(), frame(POLICY, [{"segment_a": "x"}])])
def test_no_claims_is_valid(policies):
    portfolio = portfolio_from_frames(pl.DataFrame(), policies, pl.DataFrame(), valuation_date=VALUATION)
    assert len(portfolio.as_of().claims) == 0


def test_a_pandas_column_of_mixed_numbers_keeps_its_fractions():
    mixed = pd.DataFrame({"paid": pd.Series([np.int64(1), np.float64(2.5), None], dtype=object)})
    assert column_series(mixed, "paid").to_list() == [1.0, 2.5, None]


def test_pandas_frames_with_missing_values():
    claims = pd.DataFrame(
        {
            "policy_id": [7.0, 7.0],
            "occurrence_date": pd.to_datetime(["2021-03-01 23:00", "2021-03-02 01:00"]).tz_localize("Etc/GMT+5"),
            "report_date": [date(2021, 3, 5)] * 2,
            "settlement_date": pd.to_datetime(["2021-04-01", None]),
            "status": ["closed", None],
            "paid": [1, 2],
            "deductible": pd.array([None, 5], "Int64"),
        }
    )
    policies = frame(POLICY, [{"policy_id": 7}])
    found = portfolio_from_frames(claims, policies, valuation_date=VALUATION).claims
    assert found.occurrence.tolist() == [day("2021-03-01"), day("2021-03-02")]
    assert found.settlement.tolist() == [day("2021-04-01"), NEVER]
    assert found.deductible.tolist() == [0, 5]


def test_wrong_columns_and_options_are_named():
    with pytest.raises(InvalidRows, match="report_date"):
        portfolio_from_frames(frame(CLAIM, [{}]).drop("report_date"), valuation_date=VALUATION)
    with pytest.raises(InvalidRows, match="must hold dates"):
        portfolio_from_frames(pl.DataFrame([CLAIM | {"report_date": "05/03/2021"}]), valuation_date=VALUATION)
    with pytest.raises(ReservingError, match="one of inclusive, exclusive"):
        build(policy_end="open")


def test_grouped():
    table = {"size": [5, None], "delay_days": [3, None], "status": ["Open", "no_claim"], "count": [2, 90]}
    sample = grouped_from_frame(pl.DataFrame(table), valuation_date=VALUATION).sample
    assert [column.tolist() for column in vars(sample).values()] == [[5, 0], [3, 0], [1, 3], [2, 90]]
    with pytest.raises(InvalidRows) as caught:
        grouped_from_frame(pl.DataFrame(table | {"delay_days": [1.5, 0], "count": [1, -1]}), valuation_date=VALUATION)
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [(1, "delay_days"), (2, "count")]
