from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserving.arrays import NEVER, UNDATED, YEAR_DAYS, to_date, to_day
from reserving.errors import ReservingError
from reserving.portfolio import Claims, Payments, Portfolio
from reserving.simulation import SETTINGS, Level, Segment, simulate, true_runoff
from reserving.traditional import chain_ladder, compare, count_triangle, experience, paid_triangle

MODEL = replace(
    SETTINGS["instalments"], frequency=2, cancellation_share=0.2, segments=(Segment("line", (Level("a"), Level("b"))),)
)


def day(text):
    return to_day(date.fromisoformat(text))


def book(valuation, *payments):
    """One closed claim for each occurrence date, payment date and amount."""
    occurrence, paid_on = (np.array([day(payment[i]) for payment in payments], dtype=int) for i in (0, 1))
    amount, row = np.array([payment[2] for payment in payments], dtype=float), np.arange(len(payments))
    zero = 0 * amount
    claims = Claims(row, occurrence, occurrence, paid_on, amount, zero, zero, zero + np.inf, 0 * row - 1, 0 * row)
    return Portfolio(day(valuation), claims, payments=Payments(row, paid_on, amount))


@pytest.mark.parametrize(
    ("valuation", "step", "last_of_older", "first_of_newer"),
    [
        ("2023-06-30", "year", "2022-06-30", "2022-07-01"),
        ("2024-03-31", "year", "2023-03-31", "2023-04-01"),
        ("2024-04-05", "year", "2023-04-05", "2023-04-06"),
        ("2023-08-15", "quarter", "2023-05-15", "2023-05-16"),
        ("2024-02-29", "half_year", "2023-08-31", "2023-09-01"),
        ("2023-03-30", "month", "2023-02-28", "2023-03-01"),
        ("2023-12-31", 4, "2023-08-31", "2023-09-01"),
    ],
)
def test_periods_end_on_the_valuation_date(valuation, step, last_of_older, first_of_newer):
    payments = (last_of_older, last_of_older, 1), (last_of_older, first_of_newer, 10), (first_of_newer, valuation, 100)
    triangle = paid_triangle(book(valuation, *payments, (valuation, "2030-01-01", 1000)), step)
    assert triangle.rows() == [[1, 11], [100]]
    assert triangle.origin_ends.tolist() == [day(last_of_older), day(valuation)]
    assert str(to_date(triangle.origin_starts[1])) == first_of_newer


def test_empty_periods_keep_their_place_and_zeros_are_values():
    portfolio = book("2023-12-31", ("2020-05-01", "2022-01-01", 7), ("2022-05-01", "2022-06-01", 3))
    assert paid_triangle(portfolio, "year").rows() == [[0, 0, 7, 7], [0, 0, 0], [3, 3], [0]]
    assert count_triangle(portfolio, "year").rows() == [[1, 1, 1, 1], [0, 0, 0], [1, 1], [0]]


def test_a_full_recovery_leaves_a_true_zero():
    payments = [("2022-01-01", "2022-01-01", amount) for amount in (0.1, 0.2)]
    triangle = paid_triangle(book("2023-12-31", *payments, ("2022-01-01", "2023-01-01", -0.3)), "year")
    assert triangle.rows() == [[pytest.approx(0.3), 0], [0]]


def test_a_young_segment_gets_the_figures_that_it_has_alone():
    full = simulate(MODEL, 3000, 1)
    keep = (full.policies.segment == 0) | (full.policies.start > full.valuation_day - 600)
    mixed = full.select(keep[full.claims.policy], keep)
    alone = mixed.select(mixed.claims.segment == 1, mixed.policies.segment == 1)
    old, young = (experience(mixed, "quarter", np.arange(2) == i) for i in range(2))
    np.testing.assert_allclose(old.paid.cumulative + young.paid.cumulative, paid_triangle(mixed, 3).cumulative)
    assert not young.premium[:17].any()
    beside, by_itself = compare(young).estimates, compare(experience(alone, "quarter")).estimates
    assert len(beside) == 4
    for name, estimate in beside.items():
        assert estimate.reserve == pytest.approx(by_itself[name].reserve)
        assert estimate.standard_error == pytest.approx(by_itself[name].standard_error)
        assert estimate.notices == by_itself[name].notices


def test_premium_and_exposure_are_earned_day_by_day():
    portfolio = simulate(MODEL, 200, 2)
    policies = replace(portfolio.policies, units=1.0 + portfolio.policies.row % 3)
    data = experience(replace(portfolio, policies=policies), "half_year")
    first = np.maximum.outer(data.paid.origin_starts, policies.start)
    days = (np.minimum.outer(data.paid.origin_ends, policies.last_day) - first + 1).clip(0)
    np.testing.assert_allclose(data.exposure, days @ policies.units / YEAR_DAYS)
    np.testing.assert_allclose(data.premium, days @ policies.premium / 365)


def test_exposure_stands_in_for_a_missing_premium():
    result = compare(experience(simulate(replace(MODEL, premium=None), 500, 3), "year"))
    assert result.experience.premium.code == "premium_needed"
    assert result.estimates["cape_cod"].priors[0].name == "loss_per_exposure"


@pytest.mark.parametrize("dated", [True, False])
def test_every_method_is_near_the_truth_on_a_large_book(dated):
    full = simulate(MODEL, 50_000, 4)
    known = full.as_of() if dated else replace(full.as_of(), payments=None)
    result = compare(experience(known, "quarter"))
    assert [notice.code for notice in result.notices] == ([] if dated else ["paid_at_settlement"])
    assert len(result.estimates) == 4
    for estimate in result.estimates.values():
        assert estimate.paid.sum() == pytest.approx(known.claims.paid.sum())
        assert estimate.reserve == pytest.approx(true_runoff(full).reserve, rel=0.1)
    assert result.ladder.payments.sum() == pytest.approx(result.ladder.reserve)


def test_without_payments_claims_are_dated_at_settlement():
    rows = ("2022-01-01", "2022-02-01", 10), ("2022-01-01", "2023-02-01", 20), ("2023-01-01", "2023-02-01", 5)
    portfolio = replace(book("2023-12-31", *rows, ("2023-01-01", "2023-02-01", 4)), payments=None)
    portfolio.claims.settlement[3] = NEVER
    triangle = paid_triangle(portfolio, "year")
    assert (triangle.rows(), chain_ladder(triangle).reserve) == ([[10, 30], [5]], 10 - 4)
    portfolio.claims.settlement[0] = UNDATED
    result = compare(experience(portfolio, "year"), 1.0)
    assert {reason.code for reason in result.unavailable.values()} == {"payment_dates_needed"}
    assert (result.estimates, result.low, result.verdict) == ({}, None, None)


def test_no_claims_give_reasons_and_no_figures():
    result = compare(experience(book("2023-12-31"), "month"))
    assert [reason.code for reason in result.unavailable.values()] == ["no_payments"] * 4


@pytest.mark.parametrize(("step", "message"), [("week", "step must"), (0, "step must"), ("month", "1023-01-01")])
def test_a_faulty_step_or_date_is_named(step, message):
    with pytest.raises(ReservingError, match=message):
        paid_triangle(book("2023-12-31", ("1023-01-01", "2023-01-01", 1)), step)
