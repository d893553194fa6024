"""The run-off method against its formula written out day by day, worked cases and simulated truth."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from reserving import Inflation, ReservingError, RunoffOptions, claim_reserves, reserves, schedule
from reserving.arrays import UNDATED, sum_by, to_day
from reserving.simulation import SETTINGS, simulate, true_runoff
from tests.support.books import TODAY, claims_only, codes, quick_fit, without_payments

PLAIN = RunoffOptions(trend=0.0, conditions=(), tail_growth=0.0)


def runoff(portfolio, options=None, **more):
    return quick_fit(portfolio, "qed_runoff", runoff=options or RunoffOptions(), **more)


def test_open_claims_cost_the_sum_of_payment_rates_times_survival():
    known = simulate(replace(SETTINGS["instalments"], settlement_mean=20.0, frequency=2.0), 400, 1).as_of()
    claims, payments, tail = known.claims, known.payments, 45
    duration = np.minimum(claims.settlement, known.valuation_day) - claims.report
    since_report = payments.day - claims.report[payments.claim]
    hazard = [(~claims.is_open & (duration == day)).sum() / (duration >= day).sum() for day in range(tail)]
    rate = [payments.amount[since_report == day].sum() / (duration >= day).sum() for day in range(tail)]

    def remaining(day):
        if day >= tail:
            return payments.amount[since_report >= tail].sum() / (~claims.is_open & (duration >= tail)).sum()
        return rate[day] + (1 - hazard[day]) * remaining(day + 1)

    found = claim_reserves(runoff(known, replace(PLAIN, tail_start_days=tail))).outstanding.mean
    np.testing.assert_allclose(found[claims.is_open], [remaining(day + 1) for day in duration[claims.is_open]])


def clockwork(steps, closes_after):
    """A claim a day, reported at once and paid `steps`: amounts by days since report."""
    rows, payments = [], []
    for claim, day in enumerate(range(300)):
        made = [(claim, day - after, amount) for after, amount in steps.items() if after <= day]
        payments += made
        rows.append((day, day, day - closes_after if day >= closes_after else None, sum(row[2] for row in made)))
    return claims_only(rows, payments)


@pytest.mark.parametrize(
    "steps",
    [{10: 60, 30: 40}, {10: 100, 20: -30, 30: 5}, {30: 100, 50: 10}, {30: 100, 50: -25}],
    ids=["instalments", "recovery", "payment_after_closure", "recovery_after_closure"],
)
def test_a_clockwork_book_gets_its_cash_flows_to_the_day(steps):
    table = schedule(runoff(clockwork(steps, 30), PLAIN), "payment", step="1d")
    expected = [sum(amount for after, amount in steps.items() if after >= day) for day in range(1, max(steps) + 1)]
    np.testing.assert_allclose(table.reserve.mean[0, : len(expected)], expected, atol=1e-4)
    assert np.abs(table.reserve.mean[0, len(expected) :]).sum() < 1e-4


def test_future_inflation_and_discounting_follow_each_payment_date():
    book, days = clockwork({10: 60, 30: 40}, 30), np.arange(1, 31)
    flows = np.where(days <= 10, 100, 40)
    inflated = runoff(book, PLAIN, inflation=Inflation(future_rate=0.5))
    assert reserves(inflated).reserve.mean[0] == pytest.approx(flows @ 1.5 ** (days / 365.25))
    assert reserves(inflated, value=lambda day: 1.5 ** (-day / 365.25)).reserve.mean[0] == pytest.approx(flows.sum())


def test_ibnr_is_paid_on_the_pattern_from_its_report():
    rows = [(day, day - 5, day - 15 if day >= 15 else None, 10 * (day >= 15)) for day in range(5, 400)]
    table = schedule(runoff(claims_only(rows), PLAIN), "payment", step="1d")
    np.testing.assert_allclose(table.ibnr.mean[0, :15], [0] * 10 + [10] * 5, atol=0.02)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("tables", [lambda book: book, without_payments], ids=["payments", "no_payments"])
def test_reserve_is_near_the_truth_however_claims_are_paid(setting, tables):
    books = [simulate(replace(SETTINGS[setting], frequency=5.0), 5000, seed) for seed in range(4)]
    estimate = sum(reserves(runoff(tables(book))).reserve.mean[0] for book in books)
    assert estimate == pytest.approx(sum(true_runoff(book).reserve for book in books), rel=0.05)


def test_payment_schedule_and_its_spread_match_simulated_books():
    model, edges = replace(SETTINGS["instalments"], frequency=1.0), [TODAY + timedelta(days) for days in (30, 120, 400)]
    scores = []
    for seed in range(40):
        book = simulate(model, 3000, seed)
        table = schedule(runoff(book), "payment", edges=edges).reserve
        paid = np.diff([0, *(true_runoff(book, horizon=to_day(edge)).reserve for edge in edges)])
        scores.append((paid - table.mean[0, :3]) / table.sd[0, :3])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.55
    assert 0.75 < np.std(scores) < 1.3


def test_the_trend_is_found_reported_and_not_carried_into_the_future():
    book = simulate(replace(SETTINGS["instalments"], inflation=0.1, frequency=2.0), 10_000, 2)
    result, flat = runoff(book), runoff(book, RunoffOptions(trend=0.0))
    onward = runoff(book, inflation=Inflation(future_rate=0.1))
    assert result.strata[0].choices.trend == pytest.approx(0.1, abs=0.012)
    means = [reserves(each).reserve.mean[0] for each in (flat, result, onward)]
    assert means[0] < 0.87 * means[1] < 0.87 * 0.97 * means[2]
    assert means[2] == pytest.approx(true_runoff(book).reserve, rel=0.06)


def claim_errors(book, options):
    later = sum_by(
        book.payments.claim, book.payments.amount * (book.payments.day > book.valuation_day), len(book.claims)
    )
    found = claim_reserves(runoff(book, options))
    return found.outstanding.mean - later[found.claims.row]


def test_the_amount_paid_so_far_sharpens_each_claims_reserve():
    book = simulate(replace(SETTINGS["instalments"], frequency=3.0, instalments=8), 10_000, 3)
    assert claim_errors(book, RunoffOptions()).std() < 0.95 * claim_errors(book, RunoffOptions(conditions=())).std()


def test_case_reserves_share_out_the_total_without_changing_it():
    book = simulate(replace(SETTINGS["at_once"], case_reserve_sigma=0.2), 10_000, 4)
    plain, guided = (claim_errors(book, RunoffOptions(case_reserve_weight=weight)) for weight in (0.0, 1.0))
    assert guided.sum() == pytest.approx(plain.sum())
    assert guided.std() < 0.5 * plain.std()


def test_no_open_claim_can_pass_its_limit():
    book = simulate(replace(SETTINGS["instalments"], limits=((90.0, 1),), frequency=3.0), 5000, 5)
    result = runoff(book)
    stratum = result.strata[0]
    assert (stratum.open_costs.amount.max(axis=1) + stratum.reported.paid[stratum.open_rows] <= 90 + 1e-9).all()
    assert reserves(result).reserve.mean[0] == pytest.approx(true_runoff(book).reserve, rel=0.06)


def test_a_growing_tail_lifts_a_young_book_toward_the_truth():
    model = replace(
        SETTINGS["at_once_large_later"], sales_days=900, settlement_mean=400.0, settlement_shape=2.0, frequency=3.0
    )
    book = simulate(model, 6000, 6)
    result = runoff(book)
    flat, grown = (reserves(each).reserve.mean[0] for each in (runoff(book, RunoffOptions(tail_growth=0.0)), result))
    assert flat < grown < true_runoff(book).reserve
    assert {"unseen_settlement_tail", "rests_on_tail"} <= codes(result)


def test_the_share_that_rests_on_the_tail_is_that_of_the_true_payments():
    book = simulate(replace(SETTINGS["at_once"], frequency=3.0, size_sigma=0.3), 10_000, 6)
    assert "rests_on_tail" not in codes(runoff(book))
    (message,) = (
        n.message for n in runoff(book, RunoffOptions(tail_start_days=200)).notices if n.code == "rests_on_tail"
    )
    payments, report = book.payments, book.claims.report[book.payments.claim]
    to_come = payments.amount * ((report <= book.valuation_day) & (payments.day > book.valuation_day))
    true_share = to_come @ (payments.day - report >= 200) / to_come.sum()
    assert int(re.search(r"(\d+)%", message)[1]) / 100 == pytest.approx(true_share, abs=0.03)


def test_reported_choices_given_back_as_options_reproduce_the_fit():
    book = simulate(SETTINGS["instalments_large_later"], 8000, 7)
    result = runoff(book)
    chosen = result.strata[0].choices
    options = RunoffOptions(
        tail_start_days=chosen.tail_start_days,
        tail_growth=chosen.tail_growth,
        trend=chosen.trend,
        condition_credibility=chosen.condition_credibility,
        size_delay_credibility=chosen.size_delay_credibility,
    )
    again = runoff(book, options, delay_bands=chosen.delay_bands)
    assert reserves(again).reserve.mean == pytest.approx(reserves(result).reserve.mean, rel=1e-9)


def test_the_papers_rule_is_flagged_where_it_fails_and_borrows_the_timing():
    at_once, instalments = (simulate(SETTINGS[name], 20_000, 8) for name in ("at_once", "instalments"))
    assert "outstanding_differs_from_runoff" not in codes(quick_fit(at_once))
    result = quick_fit(instalments)
    (notice,) = (each for each in result.notices if each.code == "outstanding_differs_from_runoff")
    for each in (result, runoff(instalments)):
        assert f"{reserves(each).outstanding.mean[0]:,.2f}" in notice.message
    assert "borrowed_timing" in codes(result)


def test_closures_without_dates_rule_out_all_but_the_papers_method():
    book = without_payments(simulate(SETTINGS["at_once"], 2000, 9))
    claims = replace(book.claims, settlement=np.where(book.claims.is_open, book.claims.settlement, UNDATED))
    undated = replace(book, claims=claims)
    result = quick_fit(undated)
    assert reserves(result).reserve.mean == pytest.approx(reserves(quick_fit(book)).reserve.mean)
    for attempt in (
        lambda: runoff(undated),
        lambda: quick_fit(undated, "qed_settlement"),
        lambda: schedule(result, "payment"),
    ):
        with pytest.raises(ReservingError, match="settlement_date"):
            attempt()
