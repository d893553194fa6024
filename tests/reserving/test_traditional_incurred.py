"""The incurred triangle and its methods, alone and in back-tests."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserving import FitOptions, ReservingError
from reserving.arrays import sum_by, to_day
from reserving.backtest import BACKTEST_METHODS, INCURRED_METHODS, backtest, interval_score, plan_backtest, run_case
from reserving.simulation import STEADY, model_of, simulate, true_runoff
from reserving.traditional import (
    Experience,
    LadderOptions,
    LinkRatio,
    Triangle,
    chain_ladder,
    compare,
    experience,
    incurred_triangle,
    munich_ladder,
    paid_triangle,
)
from tests.support.triangles import MUNICH, RECOVERIES

BOOK = simulate(model_of("case_reserves", "several_segments"), 20_000, 1)
DATES = [date(2021, 12, 31), date(2022, 12, 31)]


def with_history(book, rows):
    return replace(book, case_reserves=book.case_reserves.take(rows))


def test_each_diagonal_is_what_was_paid_and_reserved_on_its_date():
    triangle = incurred_triangle(BOOK, "year")
    for calendar in range(1 - len(triangle), 1):
        claims = BOOK.as_of(int(triangle.period_ends(np.array(calendar)))).claims
        origin = np.searchsorted(triangle.origin_ends, claims.occurrence)
        expected = sum_by(origin, claims.paid + claims.case_reserve, 0)
        assert triangle.cumulative[triangle.calendar == calendar] == pytest.approx(expected)


def test_segments_add_up_and_the_order_of_rows_is_no_matter():
    whole, first = incurred_triangle(BOOK, "quarter").cumulative, np.arange(len(BOOK.segments.labels)) < 3
    assert sum(incurred_triangle(BOOK, "quarter", part).cumulative for part in (first, ~first)) == pytest.approx(whole)
    shuffled = with_history(BOOK, np.random.default_rng(0).permutation(len(BOOK.case_reserves)))
    assert incurred_triangle(shuffled, "quarter").cumulative == pytest.approx(whole)


def test_a_settlement_ends_a_reserve_that_was_never_set_to_zero():
    history = BOOK.case_reserves
    stale = with_history(BOOK, history.day < BOOK.claims.settlement[history.claim])
    assert incurred_triangle(stale, "year").cumulative == pytest.approx(incurred_triangle(BOOK, "year").cumulative)


def test_an_open_claim_without_history_has_the_registers_reserve():
    patchy = with_history(BOOK, BOOK.case_reserves.claim % 2 == 0)
    assert incurred_triangle(patchy, "year").latest == pytest.approx(incurred_triangle(BOOK, "year").latest)


def test_link_ratios_from_before_the_history_of_case_reserves_are_left_out():
    late = with_history(BOOK, BOOK.case_reserves.day >= to_day(date(2022, 7, 1)))
    found, recent = (
        compare(experience(late, "year")),
        compare(experience(BOOK, "year"), options=LadderOptions(last_periods=2)),
    )
    assert found.incurred_ladder.factors == pytest.approx(recent.incurred_ladder.factors)
    assert [notice.code for notice in found.notices] == ["late_case_reserves"]
    just_now = with_history(BOOK, BOOK.case_reserves.day >= to_day(date(2024, 7, 1)))
    assert compare(experience(just_now, "year")).unavailable["incurred_chain_ladder"].code == "history_too_short"


def test_munich_is_that_of_chainladder_python():
    found = compare(MUNICH).estimates
    assert found["munich_chain_ladder"].ultimate.sum() == pytest.approx(32121.497, abs=1e-3)
    assert found["munich_chain_ladder_incurred"].ultimate.sum() == pytest.approx(32719.513, abs=1e-3)
    both = munich_ladder(chain_ladder(MUNICH.paid), chain_ladder(MUNICH.incurred))
    assert (both.paid_correlation, both.incurred_correlation) == pytest.approx((0.64, 0.44), abs=0.005)
    for estimate in found.values():
        assert estimate.paid == pytest.approx(MUNICH.paid.latest)


def test_munich_does_not_run_off_where_old_origins_had_next_to_no_case_reserve():
    paid = Triangle.from_rows([[50, 90, 100, 100], [60, 95, 130], [40, 100], [55]])
    incurred = Triangle.from_rows([[90, 90, 100, 100], [120, 95.01, 130], [110, 100], [160]])
    estimate = compare(Experience(paid, incurred=incurred)).estimates["munich_chain_ladder"]
    assert 55 < estimate.ultimate[-1] < 320
    assert "munich_capped" in {notice.code for notice in estimate.notices}


def test_incurred_methods_are_listed_only_with_case_reserves_and_say_what_they_lack():
    assert compare(RECOVERIES).methods == ["chain_ladder", "bornhuetter_ferguson", "cape_cod", "frequency_severity"]
    thin = Experience(Triangle.from_rows([[1, 2], [3]]), incurred=Triangle.from_rows([[2, 3], [4]]))
    found = compare(thin)
    assert found.estimates["incurred_chain_ladder"].reserve == pytest.approx(1 + 3)
    assert found.unavailable["munich_chain_ladder"].code == "no_variance"
    with pytest.raises(ReservingError, match="history of case reserves"):
        incurred_triangle(simulate(STEADY, 100, 1), "year")


def test_incurred_methods_see_through_faster_handling():
    book = simulate(model_of("case_reserves", "faster_handling"), 200_000, 1)
    found, truth = compare(experience(book, "quarter")).estimates, true_runoff(book).reserve
    assert found["chain_ladder"].reserve > 1.3 * truth
    assert found["incurred_chain_ladder"].reserve == pytest.approx(truth, rel=0.07)


def test_a_backtest_adds_the_incurred_methods_when_it_can():
    assert plan_backtest(BOOK).methods == BACKTEST_METHODS + INCURRED_METHODS
    bare = replace(BOOK, case_reserves=None)
    assert plan_backtest(bare).methods == BACKTEST_METHODS
    assert (
        run_case(bare, plan_backtest(bare), DATES[0], "munich_chain_ladder_year").failure.code == "case_reserves_needed"
    )


@pytest.mark.parametrize("method", INCURRED_METHODS)
def test_an_incurred_forecast_is_near_what_followed_and_blind_to_later_reserves(method):
    plan, history = plan_backtest(BOOK, DATES[1:], horizon=date(2023, 6, 30)), BOOK.case_reserves
    case = run_case(BOOK, plan, DATES[1], method)
    assert 0.3 * case.reserve < case.scores["paid"].forecast < 0.7 * case.reserve
    whole = run_case(BOOK, plan_backtest(BOOK, DATES[1:]), DATES[1], method)
    assert abs(whole.scores["paid"].relative_error) < 0.3
    altered = replace(history, amount=np.where(history.day > to_day(DATES[1]), 1e6, history.amount))
    hindsight = replace(
        BOOK, case_reserves=altered, claims=replace(BOOK.claims, case_reserve=BOOK.claims.case_reserve + 1e6)
    )
    assert run_case(hindsight, plan, DATES[1], method) == case


def test_a_backtest_applies_the_options_as_far_as_each_date_sees_them():
    seen_late = LinkRatio(date(2021, 6, 1), 12)
    options = LadderOptions(1.02, left_out=(seen_late,))
    cases = backtest(BOOK, plan_backtest(BOOK, DATES, ["chain_ladder_year"], ladder=options)).cases
    for case, applies in zip(cases, (LadderOptions(1.02), options), strict=True):
        triangle = paid_triangle(BOOK.as_of(to_day(case.valuation_date)), "year")
        assert case.reserve == chain_ladder(triangle, options=applies).reserve


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("qed", LadderOptions(1.1)),
        ("chain_ladder_year", LadderOptions(incurred_tail_factor=1.1)),
        ("chain_ladder_year", LadderOptions(left_out=(LinkRatio(date(2022, 6, 1), 12),))),
        ("chain_ladder_year", LadderOptions(left_out=(LinkRatio(date(2020, 6, 1), 3),))),
    ],
)
def test_a_backtest_refuses_an_option_that_no_case_would_use(method, options):
    with pytest.raises(ReservingError) as caught:
        plan_backtest(BOOK, DATES, [method], ladder=options)
    assert caught.value.code == "invalid_option"


def test_the_interval_score_is_lowest_for_the_true_quantiles():
    assert [interval_score(10, 30, actual, 0.9) for actual in (5, 20, 32)] == pytest.approx([120, 20, 60])
    actual = np.random.default_rng(0).standard_normal(5000)
    narrow, true, wide = (np.mean([interval_score(-z, z, y, 0.9) for y in actual]) for z in (1.3, 1.645, 2.0))
    assert true < min(narrow, wide)


def test_a_backtest_gives_the_interval_score_of_the_fit_and_of_mack():
    book = simulate(model_of("case_reserves"), 3000, 2)
    methods = ["qed_runoff", "chain_ladder_quarter", "incurred_chain_ladder_year"]
    result = backtest(book, plan_backtest(book, DATES, methods, level=0.5))
    *scored, without = (row for row in result.summary if row.measure == "paid")
    for row in scored:
        lower, upper, actual = np.array(
            [
                (c.scores["paid"].lower, c.scores["paid"].upper, c.actual["paid"])
                for c in result.cases
                if c.method == row.method
            ]
        ).T
        scores = upper - lower + 4 * np.abs(actual - actual.clip(lower, upper))
        assert (row.interval_score_amount, row.interval_score) == pytest.approx(
            (scores.mean(), (scores / actual).mean())
        )
    assert (without.intervals, without.interval_score) == (0, None)


def test_a_backtest_of_triangles_alone_says_that_it_has_no_use_for_the_settings_of_a_fit():
    plan = plan_backtest(BOOK, DATES[:1], ["chain_ladder_year"])
    assert not backtest(BOOK, plan, FitOptions("qed")).notices
    [notice] = backtest(BOOK, plan, FitOptions("qed", limitation_days=100)).notices
    assert notice.code == "option_not_used"
