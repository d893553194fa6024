"""IFRS 17 on valuations: handling costs, the noise of the risk adjustment, renamed groups and interim periods."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserving import FitOptions, Inflation, fit, reserves
from reserving.arrays import to_day
from reserving.ifrs17 import (
    Basis,
    Closing,
    Curve,
    RiskOptions,
    development_by_line,
    measure,
    movement_between,
    project,
    total_development,
    year_edges,
)
from reserving.portfolio import Segments
from reserving.simulation import SETTINGS, Level, Segment, simulate
from reserving.valuation import Adjustment, Line, Method, Recipe, Source, Valuation, apply, ultimates
from tests.support.books import codes, without_policies
from tests.support.ifrs17 import totals
from tests.support.valuations import (
    BLEND,
    CLOSING,
    HOME,
    MODEL,
    MOTOR,
    OPENING,
    OPTIONS,
    book,
    line,
    open_claim,
    source,
    source_of,
    sources_for,
    value,
    young,
    young_line,
)

RISK = RiskOptions("confidence_level", 0.75)
BASIS, PLAIN = Basis(Curve((1, 5), (0.02, 0.04)), RISK, 0.04), Basis(None, RISK)
MIDYEAR = date(2025, 6, 30)


def closing(*lines, day=CLOSING, by=("line",), basis=BASIS, sources=None, **settings):
    sources = sources or sources_for(lines, day)
    return Closing(measure(project(apply(Recipe(lines, **settings), sources, day), by), basis).balance, sources)


def bare(own, by=("product",), basis=BASIS):
    return Closing(measure(project(own.fit, by), basis).balance, {"all": own})


def test_the_measurement_of_a_fit_at_weight_one_is_the_fits():
    by = ("product", "underwriting_year")
    ours, theirs = (measure(project(each, by), BASIS) for each in (value(line()), source().fit))
    assert ours.projection.keys == theirs.projection.keys
    for name in "undiscounted", "claims_handling", "present_value", "risk_adjustment", "maturity":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name))


def test_each_line_has_its_own_handling_rate():
    valuation = value(line("home", HOME), young_line(claims_handling_rate=0.1))
    measured, alone = (measure(project(each, ("line",)), BASIS) for each in (valuation, value(line("home", HOME))))
    assert measured.claims_handling[0] == pytest.approx(alone.claims_handling[0])
    assert measured.claims_handling[1] == pytest.approx(0.1 * measured.undiscounted[1])
    assert measured.risk.outcomes.mean(axis=0) == pytest.approx(measured.present_value.sum(axis=1), rel=0.03)


@pytest.mark.parametrize("slower", [1.0, 3.0])
def test_handling_costs_follow_the_gross_payments_that_come_true(slower):
    model = replace(MODEL, recovery_share=0.6, recovery_fraction=0.9, after_closure_mean=250.0, further_days=0)
    speeds = Segment("product", (Level("home", 2), Level("motor", settlement=slower)))
    truth = simulate(replace(model, segments=(speeds,)), 15_000, 3)
    fitted = fit(truth, replace(OPTIONS, draws=20))
    assert bool(fitted.strata[0].timing.new_claims) == (slower > 1)
    later = truth.payments.take(truth.payments.day > truth.valuation_day)
    is_reported = truth.claims.report[later.claim] <= truth.valuation_day
    gross = [np.maximum(later.amount[part], 0).sum() for part in (~is_reported, is_reported)]
    measured = measure(project(fitted, ()), BASIS)
    assert measured.undiscounted[0, 1] < 0.5 * gross[1]
    assert measured.claims_handling[0] == pytest.approx(0.04 * np.array(gross), rel=0.25)
    assert measured.maturity_handling.sum() == pytest.approx(measured.claims_handling.sum())
    assert (measure(project(fitted), BASIS).claims_handling >= 0).all()


def test_the_periods_assumed_handling_costs_are_on_its_gross_payments():
    payments = book().as_of().payments
    period = payments.amount[payments.day > to_day(OPENING)]
    for base, paid in ("gross", period[period > 0].sum()), ("net", period.sum()):
        basis = replace(BASIS, claims_handling_on=base)
        moved, _ = movement_between(bare(source(OPENING), basis=basis), bare(source(), basis=basis))
        assert totals(moved)["claims_handling_paid"] == pytest.approx(-0.04 * paid)


@pytest.mark.slow
def test_the_seed_moves_the_risk_adjustment_by_under_three_percent_and_as_much_as_is_stated():
    registers = simulate(SETTINGS["instalments_large_later"], 4000, 1)
    fits = (fit(registers, FitOptions("qed_runoff", seed=seed)) for seed in range(16))
    risks = [measure(project(each, ()), BASIS).risk for each in fits]
    amounts, stated = np.array([[risk.amount, risk.standard_error] for risk in risks]).T
    assert stated.max() < 0.03 * amounts.mean()
    assert 0.5 < amounts.std(ddof=1) / stated.mean() < 1.5
    assert not any("risk_adjustment_noisy" in codes(risk) for risk in risks)


def test_a_noisy_risk_adjustment_is_flagged_and_a_full_fit_is_replicated():
    assert "risk_adjustment_noisy" in codes(measure(project(source().fit, ()), BASIS))
    risk = measure(project(fit(book(), FitOptions("qed_runoff")), ()), BASIS).risk
    assert len(np.unique(risk.outcomes)) == risk.draws >= 16_000
    assert risk.stand_alone[0] == pytest.approx(risk.amount)


def test_adjustments_have_their_own_lines_and_leave_the_others_as_they_were():
    lines, due = (line("home", HOME, BLEND), young_line()), ((date(2025, 7, 1), 0.6), (date(2026, 7, 1), 0.4))
    before = (Adjustment("home", "Hail", amount=1000.0, occurrence_date=date(2024, 12, 28), payments=due),)
    after = (
        Adjustment("home", "Flood", amount=700.0, occurrence_date=date(2025, 12, 20)),
        Adjustment("home", "Counsel's view", claim_id=open_claim()[0], estimate=3000.0),
    )
    sides = [
        closing(*lines, day=day, basis=PLAIN, adjustments=own) for day, own in ((OPENING, before), (CLOSING, after))
    ]
    plain = totals(movement_between(closing(*lines, day=OPENING, basis=PLAIN), closing(*lines, basis=PLAIN))[0])
    moved = totals(movement_between(*sides)[0])
    on_claim = 3000 - sides[1].valuation.lines[0].adjustments[1].replaces
    expected = {"opening": 1000, "experience": -600, "adjustments": on_claim - 400, "adjustments_on_new_claims": 700}
    for name in moved.keys() - {"closing"}:
        assert moved[name] - plain[name] == pytest.approx(expected.get(name, 0), abs=1e-6), name
    assert plain["adjustments"] == plain["restatement"] == plain["change_of_basis"] == 0


def test_new_weights_and_rates_are_a_change_of_basis_and_every_setting_is_listed():
    opening = closing(line(methods=BLEND), day=OPENING)
    same, _ = movement_between(opening, closing(line(methods=BLEND)))
    moved, changes = movement_between(opening, closing(line(claims_handling_rate=0.1)))
    assert totals(moved)["re_estimation"] == pytest.approx(totals(same)["re_estimation"])
    assert totals(moved)["change_of_basis"] != 0
    assert [change.setting for change in changes] == ["lines.all.methods", "lines.all.claims_handling_rate"]
    other = source_of(book(), replace(OPTIONS, seed=1, inflation=Inflation(future_rate=0.03)))
    moved, changes = movement_between(bare(source(OPENING)), bare(other))
    assert [(each.setting, each.is_method) for each in changes] == [("inflation.future_rate", False), ("seed", False)]
    assert totals(moved)["change_of_basis"] == 0


def test_a_method_that_no_longer_applies_is_left_in_the_re_estimation():
    opening = closing(line(methods=(Method("cape_cod"),)), day=OPENING)
    moved, _ = movement_between(opening, closing(line(), sources={"all": source_of(without_policies(book()))}))
    assert "method_change_not_separated" in codes(moved)
    assert totals(moved)["change_of_basis"] == 0


def test_a_bare_fit_can_open_for_a_valuation_and_a_new_line_is_added_whatever_the_groups():
    lines = (line("home", HOME), line("motor", MOTOR), young_line())
    moved, _ = movement_between(bare(source(OPENING), by=()), closing(*lines, by=()))
    same = totals(movement_between(bare(source(OPENING), by=()), bare(source(), by=()))[0])
    for name in "experience", "re_estimation", "restatement", "change_of_basis":
        assert totals(moved)[name] == pytest.approx(same[name], abs=1e-6), name
    assert totals(moved)["groups_added"] > 0


@pytest.mark.parametrize("has_ids", [True, False])
def test_lines_with_and_without_payments_tie_to_their_registers(has_ids):
    lines, sides = (line("home", HOME), young_line()), []
    for day in OPENING, CLOSING:
        own = Source(
            replace(young().portfolio.as_of(to_day(day)), payments=None), None, young().claim_ids if has_ids else None
        )
        sides.append(closing(*lines, day=day, sources={"home": source(day), "new": own}))
    moved, _ = movement_between(*sides)
    before, after = (
        side.projection.by_line(np.pad(paid := side.projection.claims.paid, (0, len(side.projection.line) - len(paid))))
        for side in sides
    )
    assert -moved.present_value["claims_paid"] == pytest.approx(after - before)
    assert not moved.present_value["restatement"].any()


def test_a_renamed_segment_moves_no_profit():
    names = Segments(("product",), (("house",), ("motor",)))
    renamed = bare(source_of(replace(book(), segments=names), OPTIONS))
    opening, expected = bare(source(OPENING)), movement_between(bare(source(OPENING)), bare(source()))[0]
    moved, _ = movement_between(opening, renamed, renamed=[({"product": "home"}, {"product": "house"})])
    for column in "present_value", "risk_adjustment":
        assert totals(moved, column) == pytest.approx(totals(expected, column))
    assert (moved.keys[0], codes(moved)) == ({"product": "house"}, codes(expected))
    assert totals(movement_between(opening, renamed)[0])["groups_added"] != 0


def test_interim_periods_add_up_to_the_year_under_either_policy():
    start, half, end = (
        closing(line(methods=BLEND), day=day, by=("occurrence_year",)) for day in (OPENING, MIDYEAR, CLOSING)
    )
    first, second, year = (totals(movement_between(*pair)[0]) for pair in ((start, half), (half, end), (start, end)))
    summed = movement_between(start, end, interims=[half], claims_handling_paid=900.0)[0]
    by_period = totals(movement_between(start, end, interims=[half])[0])
    to_date = totals(movement_between(half, end, year_start=start)[0])
    for name in year.keys() - {"opening", "closing"}:
        assert by_period[name] == pytest.approx(first[name] + second[name])
        assert year[name] == pytest.approx(first[name] + to_date[name])
    assert (by_period["opening"], to_date["opening"]) == pytest.approx((year["opening"], second["opening"]))
    assert by_period["claims_incurred"] != pytest.approx(year["claims_incurred"], rel=1e-3)
    *steps, last = summed.present_value.values()
    assert (sum(steps), totals(summed)["claims_handling_paid"]) == (pytest.approx(last), pytest.approx(-900))


def test_development_shows_what_was_signed_follows_the_year_end_and_splits_by_line():
    lines, day = (line("home", HOME, BLEND), young_line()), date(2025, 9, 30)
    load = (Adjustment("home", "Hail", amount=1000.0, occurrence_year=2024),)
    signed, today = value(*lines, day=OPENING, adjustments=load), value(*lines, day=day)
    edges = year_edges(today, 3, 12)
    home, new = development_by_line(today, sources_for(lines, day), edges, {OPENING: signed})
    assert [end.day for end in home.year_ends] == [date(2023, 12, 31), OPENING, day]
    assert [end.origin for end in total_development([home, new]).year_ends] == ["recomputed", "signed", "current"]
    assert home.estimates(1) == pytest.approx([ultimates(signed)[0].ultimate[-1], ultimates(today)[0].ultimate[-2]])
    assert new.estimates(0) == [0, 0, 0]
    unsigned, _ = development_by_line(today, sources_for(lines, day), edges)
    assert home.estimates(1)[0] - unsigned.estimates(1)[0] == pytest.approx(1000)


def test_a_bare_fit_keeps_a_segment_that_is_named_line():
    fitted = fit(replace(book(), segments=Segments(("line",), book().segments.labels)), OPTIONS)
    assert project(Valuation.of_fit(fitted), ("line",)).keys == [{"line": "home"}, {"line": "motor"}]
    valuation = apply(Recipe((Line("a", OPTIONS),)), {"a": Source(replace(book(), segments=fitted.segments), fitted)})
    measured = measure(project(valuation, ("line", "segment_line")), BASIS)
    assert measured.projection.keys[1] == {"line": "a", "segment_line": "motor"}
    assert measured.undiscounted.sum() == pytest.approx(reserves(fitted).reserve.mean[0])


@pytest.mark.parametrize("is_split", [True, False])
def test_development_takes_no_signed_estimate_of_other_business_under_the_same_name(is_split):
    whole, parts = (line("motor"),), (line("home", HOME), line("motor", MOTOR))
    before, after = (whole, parts) if is_split else (parts, whole)
    signed, today = value(*before, day=OPENING), value(*after)
    tables = development_by_line(today, sources_for(after), year_edges(today, 2, 12), {OPENING: signed})
    expected = sum(table.ultimate[-1] for table in ultimates(signed))
    assert total_development(tables).estimates(0)[0] == pytest.approx(expected, rel=1e-3)
    assert tables[-1].year_ends[0].origin == "recomputed"


def test_development_keeps_the_signed_estimate_of_a_line_whose_segment_was_renamed():
    renamed = {"home": source_of(replace(book(), segments=Segments(("product",), (("house",), ("motor",)))))}
    today = apply(Recipe((line("home", (("product", "house"),)),)), renamed)
    signed = {OPENING: value(line("home", HOME), day=OPENING)}
    (table,) = development_by_line(today, renamed, year_edges(today, 2, 12), signed)
    assert table.year_ends[0].origin == "signed"
