"""Unreported claims where frequency, reporting and segments differ, against the expectations of known generators."""

from dataclasses import replace

import numpy as np
import pytest

from reserving import EffectOptions, ReservingError, Selection, diagnostics, distribution, premium, pricing, reserves
from reserving.arrays import to_day
from reserving.periods import first_day_of, month_of
from reserving.portfolio import Exposure
from reserving.simulation import model_of, simulate, with_exposure
from reserving.simulation.kinds import STEADY
from tests.support.arrivals import AGE, arrivals, lognormal, runoff
from tests.support.books import EVERYTHING_AT_ONCE, TODAY, codes, quick_fit

OFF = EffectOptions(enabled=False)
USUAL = lognormal(60)
WINTERS = 20 * (1 + 0.6 * np.cos(2 * np.pi * (AGE - 15) / 365.25))
CHANGES = {
    "season": (WINTERS, USUAL),
    "frequency": (np.where(AGE < 270, 12.0, 20.0), USUAL),
    "reporting": (20.0, lambda rng, age: USUAL(rng, age) / np.where(age < 500, 1.8, 1.0)),
}


def unreported(result, *by):
    return reserves(result, Selection(by)).ibnr.claims


def shown(result, effect):
    return {row.level: row for _, row in diagnostics(result).effects if row.effect == effect}


@pytest.mark.parametrize("exposure", [1.0, None])
@pytest.mark.parametrize("effect", CHANGES)
def test_a_change_is_followed_and_reported(effect, exposure):
    book, expected = arrivals((*CHANGES[effect], 1.0), exposure=exposure)
    result = runoff(book)
    assert unreported(result) == pytest.approx(expected, rel=0.06)
    assert result.strata[0].choices.effects[effect] > 0.99
    assert not codes(result) & {"frequency_drift", "delay_drift", "recent_frequency"}
    if exposure:
        steady = runoff(book, effects=OFF)
        assert unreported(steady) != pytest.approx(expected, rel=0.2)
        assert codes(steady) & {"frequency_drift", "delay_drift", "recent_frequency"}


def test_without_any_effect_the_model_is_the_papers_estimate():
    book = simulate(replace(EVERYTHING_AT_ONCE, segments=()), 4000, 1)
    modelled = runoff(book, effects=replace(OFF, booking_months=0))
    assert modelled.strata[0].effects is not None
    assert reserves(modelled).ibnr.mean == pytest.approx(reserves(runoff(book, effects=OFF)).ibnr.mean, rel=0.01)


def test_the_papers_methods_take_effects_only_when_asked():
    book, expected = arrivals((*CHANGES["season"], 1.0))
    assert quick_fit(book).strata[0].effects is None
    asked = quick_fit(book, effects=EffectOptions(season=True))
    assert unreported(asked) == pytest.approx(expected, rel=0.05)
    assert set(asked.strata[0].choices.effects) == {"season"}


def test_a_given_strength_replaces_the_datas():
    book, expected = arrivals((*CHANGES["season"], 1.0))
    result = runoff(book, effects=EffectOptions(frequency=False, reporting=False, season_sd=0.001))
    assert result.strata[0].choices.season_sd == 0.001
    assert unreported(result) < 0.85 * expected
    assert "option_not_used" in codes(runoff(book, effects=EffectOptions(season=False, season_sd=0.1)))


def test_diagnostics_hold_the_true_factors_and_fit_the_counts():
    result = runoff(arrivals((*CHANGES["season"], 1.0), (5.0, lognormal(30), 3.0))[0])
    seasons, sizes = shown(result, "season"), shown(result, "segment_size")
    assert seasons["December"].lower > 1.3 > 0.7 > seasons["June"].upper
    assert sizes["line:1"].estimate / sizes["line:0"].estimate == pytest.approx(3, rel=0.05)
    assert shown(result, "segment_reporting_speed")["line:1"].lower > 1.3
    for by in ("occurrence_period", "report_period", "segment"):
        actual, fitted = np.array([(row.actual, row.fitted) for _, row in diagnostics(result).counts if row.by == by]).T
        assert actual.sum() == len(result.strata[0].reported) == pytest.approx(fitted.sum(), rel=0.002)
        assert np.mean((actual - fitted) ** 2 / fitted) < 2.5


def month_ends(months):
    return lambda days: first_day_of((month_of(days) // months + 1) * months) - 1


def weekdays(days):
    return np.busday_offset(days.astype("datetime64[D]"), 0, roll="forward").astype(int)


@pytest.mark.parametrize(
    ("booked", "days_early", "months"),
    [(weekdays, 2, 0), (month_ends(1), 0, 1), (month_ends(3), 40, 3), (month_ends(12), 0, 12)],
)
def test_weekends_and_batches_leave_the_right_number_unreported(booked, days_early, months):
    book, expected = arrivals((30.0, lognormal(5), 1.0), today=to_day(TODAY) - days_early, booked=booked, seed=1)
    result = runoff(book)
    assert result.strata[0].choices.booking_months == months
    assert unreported(result) == pytest.approx(expected, rel=0.08)
    assert unreported(runoff(book, effects=OFF)) != pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("exposure", [1.0, None])
@pytest.mark.parametrize("method", ["qed", "qed_runoff"])
def test_reports_before_the_history_starts_are_unobserved_and_not_missing(method, exposure):
    book, expected = arrivals((20.0, lognormal(120), 1.0), exposure=exposure)
    first = book.valuation_day - 600
    cut = book.take("claims", book.claims.report >= first)
    assert unreported(quick_fit(replace(cut, reported_from=first), method)) == pytest.approx(expected, rel=0.08)
    with pytest.raises(ReservingError, match="no whole period"):
        runoff(replace(cut, reported_from=book.valuation_day - 2))


@pytest.mark.parametrize("exposure", [1.0, None])
def test_segments_get_their_own_count_size_and_delay(exposure):
    parts = (10.0, lognormal(15), 1.0), (3 * 0.7 ** (AGE / 365), lognormal(150), 4.0)
    book, expected = arrivals(*parts, exposure=exposure)
    result = runoff(book)
    assert reserves(result, Selection(("line",))).ibnr.mean == pytest.approx(expected * [1, 4], rel=0.12)
    assert "segments_differ" not in codes(result)
    slow = distribution(result, sizes=[4.0], delays=[91], where=(("line", "1"),))
    assert (slow.size[0], slow.delay[0]) == pytest.approx((1 - 3 * np.exp(-2), 0.5), abs=0.04)
    if exposure:
        own = premium(result, where=(("line", "0"),))
        assert (own.frequency.mean, own.mean_claim) == pytest.approx((10, 1), rel=0.03)
        assert own.premium.mean == pytest.approx(pricing(result, (("line", "0"),)).premium_per_year)
        assert "segments_differ" in codes(runoff(book, effects=EffectOptions(segments=False)))


def test_a_segment_with_next_to_no_exposure_borrows_from_the_rest():
    book, _ = arrivals((10.0, USUAL, 1.0), (12.0, USUAL, 1.0), (1e-6, USUAL, 1.0))
    table = book.exposure
    kept = (table.segment < 2) | (table.start > book.valuation_day - 20)
    table = replace(table, exposure=np.where(table.segment < 2, 1.0, 0.001)).take(kept)
    new = premium(runoff(replace(book, exposure=table)), where=(("line", "2"),))
    assert (new.frequency.mean, new.mean_claim) == pytest.approx((11, 1), rel=0.1)


def test_many_segments_keep_their_own_frequency_and_size():
    rates, sizes = np.geomspace(0.3, 3, 30), np.tile([1.0, 2.0], 15)
    book, expected = arrivals(*((rate, USUAL, size) for rate, size in zip(rates, sizes, strict=True)))
    found = reserves(runoff(book), Selection(("line",)))
    assert found.ibnr.mean[np.argsort([int(key["line"]) for key in found.keys])] == pytest.approx(
        expected * sizes, rel=0.2
    )


def test_exposure_that_the_claims_do_not_follow_does_no_harm():
    book, expected = arrivals((20.0, USUAL, 1.0), exposure=np.where(AGE < 60, 3.0, 1.0) * 0.8 ** (AGE / 365))
    assert unreported(runoff(book)) == pytest.approx(expected, rel=0.06)


def test_yearly_exposure_of_a_growing_book_grows_within_its_years():
    growth = 0.6 ** (AGE / 365.25)
    book, expected = arrivals((4 * growth, USUAL, 1.0))
    young = np.array([0, 366, 731, 1096])
    first, last = book.valuation_day + 1 - np.append(young[1:], len(AGE)), book.valuation_day - young
    yearly = replace(
        book, exposure=Exposure(first, last, np.full(4, np.nan), np.add.reduceat(growth, young), 0 * young)
    )
    result = runoff(yearly, effects=EffectOptions(frequency=False, season=False, reporting=False))
    assert unreported(result) == pytest.approx(expected, rel=0.08)
    assert not result.has_exposure
    with pytest.raises(ReservingError, match="Add the periods"):
        runoff(replace(yearly, exposure=yearly.exposure.take(slice(0, 3))))


def test_under_a_limit_a_segments_losses_are_larger_than_its_payments_show():
    model = replace(model_of("growing_segment"), frequency=2.0, limits=((120.0, 1),), settlement_mean=10.0)
    book = simulate(model, 4000, 1)
    result, claims = runoff(book), book.claims
    for segment, (label,) in enumerate(book.segments.labels):
        found = pricing(result, (("line", label),)).mean_claim
        assert found == pytest.approx(claims.paid[claims.segment == segment].mean(), rel=0.03)


def test_features_set_the_mix_of_unreported_claims():
    book = simulate(replace(model_of("more_injuries"), frequency=2.0, settlement_mean=10.0), 16_000, 2)
    waiting = (book.claims.report > book.valuation_day) & (book.claims.occurrence <= book.valuation_day)

    def mean_claim(**effects):
        ibnr = reserves(runoff(book, effects=EffectOptions(**effects))).ibnr
        return ibnr.mean[0] / ibnr.claims[0] / book.claims.paid[waiting].mean()

    assert mean_claim() == pytest.approx(1, abs=0.1)
    assert mean_claim(features=False) < 0.87


def test_a_prior_fit_gives_a_later_book_its_segments_and_a_new_one_the_average():
    book = simulate(model_of("growing_segment", base=replace(STEADY, frequency=1.0)), 6000, 3).as_of()
    prior = runoff(book.as_of(book.valuation_day - 90))
    applied, fitted = (
        reserves(each, Selection(("line",))).ibnr.mean for each in (quick_fit(book, "qed_runoff", prior), runoff(book))
    )
    assert applied == pytest.approx(fitted, rel=0.15)
    renamed = replace(book, segments=replace(book.segments, labels=(("a",), ("b",))))
    premiums = [pricing(quick_fit(renamed, "qed_runoff", prior), (("line", name),)).premium_per_day for name in "ab"]
    assert premiums[0] == pytest.approx(premiums[1], rel=0.05)
    assert (
        pricing(prior, (("line", "private"),)).premium_per_day
        < premiums[0]
        < pricing(prior, (("line", "fleet"),)).premium_per_day
    )
    bare = with_exposure(book, "none")
    again = quick_fit(bare, "qed_runoff", runoff(bare))
    assert reserves(again, Selection(("line",))).ibnr.mean == pytest.approx(fitted, rel=0.25)
