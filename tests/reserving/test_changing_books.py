"""The simulator's changes, classes, events, calendars and extracts, against what each must do to a large book."""

from dataclasses import replace

import numpy as np
import pytest

from reserving import ReservingError, RunoffOptions
from reserving.arrays import YEAR_DAYS, sum_by
from reserving.periods import month_of
from reserving.simulation import (
    KINDS,
    MIXTURES,
    PAPER_SIZED,
    STEADY,
    CaseEstimates,
    ClaimFeature,
    Event,
    Level,
    Season,
    Segment,
    Step,
    Trend,
    expected_ibnr,
    model_of,
    simulate,
    to_frames,
    true_runoff,
    with_exposure,
)
from reserving.study import Fitting, Study, run_study, study_notices

TODAY = STEADY.valuation_day
LINES = (Segment("line", (Level("a"), Level("b"))),)


def drawn(policies=200_000, **fields):
    return simulate(replace(STEADY, **fields), policies, 1)


def between(days, older, newer):
    return (days >= TODAY - older) & (days < TODAY - newer)


def test_a_seed_gives_the_steady_book_that_it_always_gave():
    book = simulate(replace(PAPER_SIZED, nil_share=0.1, reopened_share=0.2, recovery_share=0.2), 5000, 3)
    sums = book.claims.report.sum(), book.claims.settlement.sum(), book.payments.day.sum(), book.claims.paid.sum()
    assert (*sums, book.claims.case_reserve.sum()) == pytest.approx(
        (4524181, 4561475, 13911969, 18010679.29, 4424660.75), rel=1e-12
    )


@pytest.mark.parametrize("kind", [*KINDS, *MIXTURES])
def test_every_kind_gives_sound_registers_that_differ_from_steady_ones(kind):
    book = simulate(model_of(kind), 3000, 5)
    claims, payments, policies = book.claims, book.payments, book.policies.take(book.claims.policy)
    assert ((policies.start <= claims.occurrence) & (claims.occurrence <= np.minimum(policies.end, TODAY))).all()
    assert ((claims.occurrence <= claims.report) & (claims.report <= claims.settlement)).all()
    assert ((claims.report[payments.claim] <= payments.day) & (payments.day <= claims.settlement[payments.claim])).all()
    assert sum_by(payments.claim, payments.amount, len(claims)) == pytest.approx(claims.paid)
    frames, again, steady = (to_frames(simulate(model_of(name), 3000, 5)) for name in (kind, kind, "steady"))
    assert all(frames[name].equals(again[name]) for name in frames)
    assert (kind == "steady") == all(name in steady and frames[name].equals(steady[name]) for name in frames)


@pytest.mark.parametrize(
    ("change", "ratio"),
    [
        (Step("frequency", 0.6, days_ago=365), 0.6),
        (Step("frequency", 1.8, days_ago=365), 1.8),
        (Step("frequency", 2.0, days_ago=730, days=365), 0.5),
        (Step("frequency", 3.0, days_ago=365, where=("line", "b")), 2.0),
        (Trend("frequency", -0.2), 0.8),
        (Trend("frequency", 0.5, days_ago=1500, days=700), 1.0),
    ],
)
def test_frequency_follows_its_curve(change, ratio):
    occurrence = drawn(changes=(change,), segments=LINES).claims.occurrence
    assert between(occurrence, 365, 0).sum() / between(occurrence, 730, 365).sum() == pytest.approx(ratio, rel=0.05)


def test_a_season_has_its_ratio_and_keeps_the_mean():
    occurrence = drawn(changes=(Season("frequency", 2.5, peak=16),)).claims.occurrence
    by_month = np.bincount(month_of(occurrence[between(occurrence, 1826, -1)]) % 12)
    assert by_month[0] / by_month[6] == pytest.approx(2.5, rel=0.07)
    assert by_month.sum() == pytest.approx(200_000 * 0.2 * 5 / 6, rel=0.02)


def test_faster_reporting_reaches_the_losses_that_were_already_waiting():
    claims = drawn(delay_shape=1.0, changes=(Step("reporting", 2.0, days_ago=500),)).claims
    waiting = (claims.occurrence < TODAY - 500) & (claims.report >= TODAY - 500)
    assert (claims.report[waiting] - (TODAY - 500)).mean() == pytest.approx(40, rel=0.08)
    delay = claims.report - claims.occurrence
    assert delay[between(claims.occurrence, 500, 0)].mean() == pytest.approx(40, rel=0.04)
    assert delay[between(claims.occurrence, 2000, 1000)].mean() == pytest.approx(80, rel=0.04)


def test_a_backlog_delays_instalments_and_settlement_only_where_it_is():
    book = drawn(segments=LINES, changes=(Step("handling", 0.5, days_ago=500, where=("line", "b")),))
    claims, payments = book.claims, book.payments
    recent = claims.report >= TODAY - 500
    for segment, mean in (0, 150), (1, 300):
        own = recent & (claims.segment == segment)
        assert (claims.settlement - claims.report)[own].mean() == pytest.approx(mean, rel=0.04)
        waits = (payments.day - claims.report[payments.claim])[own[payments.claim]]
        assert waits.mean() == pytest.approx(mean * 2 / 3, rel=0.04)


def test_prices_follow_the_date_of_payment_and_sizes_that_of_occurrence():
    flat = drawn(5000, changes=(Step("prices", 1.0, 0),))
    dearer = drawn(5000, changes=(Trend("prices", 0.15, days_ago=548, days=548),))
    years = (flat.payments.day - (TODAY - 548)).clip(0, 548) / YEAR_DAYS
    assert dearer.payments.amount == pytest.approx(flat.payments.amount * 1.15**years, abs=0.03)
    larger = drawn(5000, changes=(Step("size", 2.0, days_ago=300),))
    factor = np.where(flat.claims.occurrence >= TODAY - 300, 2, 1)
    assert larger.claims.paid == pytest.approx(flat.claims.paid * factor, abs=0.03)


def test_shares_and_sales_move_as_the_kinds_say():
    book = simulate(model_of("growing_segment", "more_injuries"), 300_000, 1)
    fleet = book.policies.segment == book.segments.labels.index(("fleet",))
    injury, claims = book.claims.features[:, 0] == 1, book.claims
    assert fleet[between(book.policies.start, 3000, 730)].mean() == pytest.approx(0.05, abs=0.003)
    assert fleet[between(book.policies.start, 14, -1)].mean() == pytest.approx(0.35, abs=0.03)
    assert injury[between(claims.occurrence, 3000, 730)].mean() == pytest.approx(0.06, abs=0.005)
    assert injury[between(claims.occurrence, 40, -1)].mean() == pytest.approx(0.14, abs=0.025)
    assert simulate(model_of("sales_stopped"), 20_000, 1).policies.start.max() == TODAY - 397


def test_classes_have_their_own_size_delay_and_settlement():
    claims = drawn(
        segments=(Segment("line", (Level("a"), Level("b", size=2.0, delay=0.5))),),
        features=(ClaimFeature("cause", (Level("x"), Level("y", settlement=3.0))), ClaimFeature("n", size_slope=0.4)),
    ).claims

    def ratio(values, marked):
        return values[marked].mean() / values[~marked].mean()

    assert ratio(claims.paid, claims.segment == 1) == pytest.approx(2, rel=0.05)
    assert ratio(claims.report - claims.occurrence, claims.segment == 1) == pytest.approx(0.5, rel=0.06)
    assert ratio(claims.settlement - claims.report, claims.features[:, 0] == 1) == pytest.approx(3, rel=0.03)
    assert np.polyfit(claims.features[:, 1], np.log(claims.paid), 1)[0] == pytest.approx(0.4, abs=0.02)
    assert claims.paid.mean() == pytest.approx(150, rel=0.03)


def test_features_are_empty_or_hidden_as_recorded():
    features = (
        ClaimFeature("hidden", recorded="never"),
        ClaimFeature("late", recorded="at_closure"),
        ClaimFeature("patchy", (Level("x"),), empty_share=0.3),
    )
    book = drawn(30_000, features=features).as_of()
    assert [(feature.name, feature.labels) for feature in book.features] == [("late", None), ("patchy", ("x",))]
    assert (np.isnan(book.claims.features[:, 0]) == book.claims.is_open).all()
    column = to_frames(book)["claims"]["feature_patchy"]
    assert column.null_count() / len(column) == pytest.approx(0.3, abs=0.02)
    assert set(column.drop_nulls()) == {"x"}


def test_an_event_adds_its_own_claims_and_leaves_other_days_alone():
    hail = Event(days_ago=30, worth_days=200, days=3, size=0.5, delay=0.25, code="hail")
    book = drawn(events=(Event(days_ago=400, worth_days=100), hail))
    claims, daily = book.claims, 200_000 * 0.2 / 2191
    coded = claims.take(claims.event == 0)
    assert book.events == ("hail",)
    assert set(TODAY - coded.occurrence) == {28, 29, 30}
    assert len(coded) == pytest.approx(200 * daily, rel=0.05)
    assert (coded.paid.mean(), (coded.report - coded.occurrence).mean()) == pytest.approx((50, 20), rel=0.07)
    assert (claims.occurrence == TODAY - 400).sum() == pytest.approx(101 * daily, rel=0.07)
    assert between(claims.occurrence, 390, 40).sum() == pytest.approx(350 * daily, rel=0.04)
    assert (to_frames(book)["claims"]["event"] == "hail").sum() == len(coded)


def test_bookings_fall_on_the_next_booking_day():
    daily, batched = drawn(5000), drawn(5000, payments_booked="quarter", closures_booked="weekday")
    assert (month_of(batched.payments.day + 1) == (month_of(daily.payments.day) // 3 + 1) * 3).all()
    assert (month_of(batched.payments.day) % 3 == 2).all()
    weekday = (daily.claims.settlement + 3) % 7
    assert (batched.claims.settlement - daily.claims.settlement == np.where(weekday > 4, 7 - weekday, 0)).all()
    report = drawn(5000, reports_booked="month").claims.report
    assert (month_of(report + 1) > month_of(report)).all()


def test_dormant_claims_stay_open_with_nothing_to_pay():
    live, dormant = drawn(50_000), drawn(50_000, dormant_share=0.2, dormant_mean=400.0)
    longer = dormant.claims.settlement - live.claims.settlement
    assert ((longer > 0).mean(), longer[longer > 0].mean()) == pytest.approx((0.2, 400), rel=0.07)
    assert true_runoff(dormant).reserve == true_runoff(live).reserve


def test_an_extract_lacks_just_the_early_claims():
    whole = drawn(5000)
    closed, reported = drawn(5000, closed_from_days_ago=700), drawn(5000, reported_from_days_ago=300)
    assert (closed.closed_from, reported.reported_from) == (TODAY - 700, TODAY - 300)
    assert (closed.claims.paid == whole.claims.paid[whole.claims.settlement >= TODAY - 700]).all()
    assert (reported.claims.paid == whole.claims.paid[whole.claims.report >= TODAY - 300]).all()
    assert true_runoff(closed).reserve == pytest.approx(true_runoff(whole).reserve)


def test_the_exposure_table_holds_what_the_policies_earned():
    book = drawn(300, segments=LINES, cancellation_share=0.3)
    policies, table = book.policies, with_exposure(book, "table").exposure
    days = np.minimum(policies.last_day, table.end[:, None]) - np.maximum(policies.start, table.start[:, None]) + 1
    days = (days.clip(0) * (policies.segment == table.segment[:, None])).sum(axis=1)
    assert table.exposure == pytest.approx(days / YEAR_DAYS, abs=1e-5)
    assert table.premium == pytest.approx(days * 30 / 365, abs=1e-5)
    assert days.sum() == (np.minimum(policies.last_day, TODAY) - policies.start + 1).sum()
    assert set(to_frames(with_exposure(book, "table"))) == {"claims", "payments", "exposure"}
    assert set(to_frames(with_exposure(book, "none"))) == {"claims", "payments"}


def reserves_and_costs(book, day):
    known = book.as_of(day).claims
    later = sum_by(book.payments.claim, book.payments.amount * (book.payments.day > day), len(book.claims))
    return known.case_reserve, later[known.row]


def test_case_reserves_have_their_adequacy_on_every_date():
    exact = CaseEstimates(sigma=0.0, adequacy=0.85)
    book = drawn(10_000, case_estimates=exact, changes=(Step("adequacy", 2.0, days_ago=200),))
    for day, adequacy in (TODAY - 201, 0.85), (TODAY - 100, 1.7), (TODAY, 1.7):
        reserve, cost = reserves_and_costs(book, day)
        assert reserve == pytest.approx(adequacy * cost, abs=0.011)
    assert (book.claims.case_reserve[book.claims.report <= TODAY] == book.as_of().claims.case_reserve).all()


@pytest.mark.parametrize("informative", [True, False])
def test_case_reserves_are_right_in_total_and_informative_only_if_asked(informative):
    reserve, cost = reserves_and_costs(drawn(case_estimates=CaseEstimates(informative=informative)), TODAY - 400)
    assert reserve.sum() == pytest.approx(cost.sum(), rel=0.08)
    correlation = np.corrcoef(np.log(reserve[cost > 1]), np.log(cost[cost > 1]))[0, 1]
    assert correlation > 0.8 if informative else abs(correlation) < 0.07


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: model_of("stormy"), "stormy"),
        (lambda: model_of("storm", "hard_winter"), "only once"),
        (lambda: model_of("monthly_reports", "weekends"), "reports_booked"),
        (lambda: model_of("backlog", base=replace(STEADY, settlement_mean=None)), "settlement_mean"),
        (lambda: model_of("sales_stopped", base=replace(STEADY, sales_days=300)), "some sales"),
        (lambda: replace(STEADY, changes=(Step("size", 2, 9, where=("line", "a")),)), "changes.where"),
        (lambda: replace(STEADY, changes=(Step("adequacy", 2, 9),)), "case_estimates"),
        (lambda: replace(STEADY, reports_booked="week"), "reports_booked"),
        (lambda: Step("share", 2, 9), "changes.where"),
        (lambda: Trend("speed", 0.1), "changes.of"),
        (lambda: Trend("prices", 0.1, days=9), "days_ago"),
        (lambda: ClaimFeature("f", (Level("x", frequency=2),)), "frequency"),
        (lambda: expected_ibnr(model_of("storm"), simulate(model_of("storm"), 10, 1)), "steady"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(make, named):
    with pytest.raises(ReservingError, match=named):
        make()


def test_a_study_of_a_changing_book_measures_against_its_mean_runoff():
    model = model_of("faster_handling", "case_reserves")
    study = Study(model, sizes=(20_000,), replications=10, methods=("chain_ladder", "incurred_chain_ladder"))
    [point] = run_study(study)
    assert point.expected_ibnr == point.realised_ibnr
    paid, incurred = (method.reserve.mean.value for method in point.methods)
    assert paid > 1.25
    assert incurred == pytest.approx(1, abs=0.12)
    assert "changing_book" in {notice.code for notice in study_notices(study, [point])}


def test_a_study_counts_the_losses_that_a_change_adds():
    steady, falling = (
        Study(model_of(kind, base=replace(STEADY, sales_days=20_000)), sizes=(10**5,))
        for kind in ("steady", "falling_frequency")
    )
    assert falling.work > 50 * steady.work


@pytest.mark.parametrize(
    ("fitting", "idle", "using"),
    [
        (Fitting(draws=100), "chain_ladder", "qed"),
        (Fitting(runoff=RunoffOptions(after_closure=False)), "qed", "qed_runoff"),
        (Fitting(triangle_step="year"), "qed", "cape_cod"),
    ],
)
def test_a_study_says_which_setting_none_of_its_methods_uses(fitting, idle, using):
    for methods, unused in ((idle,), True), ((idle, using), False):
        notices = study_notices(Study(methods=methods, fitting=fitting), [])
        assert ("option_not_used" in {notice.code for notice in notices}) == unused
