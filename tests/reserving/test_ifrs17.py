"""IFRS 17 on fits of simulated books."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest

from benchmarks.ifrs17_calibration import study
from reserving import FitOptions, Inflation, Selection, fit, quantiles, reserves, schedule
from reserving.arrays import to_date, to_day
from reserving.ifrs17 import Basis, Curve, RiskOptions, development, measure, movement, project
from reserving.simulation import SETTINGS, Level, Segment, simulate

MODEL = replace(
    SETTINGS["instalments_large_later"],
    sales_days=1100,
    further_days=365,
    limitation_days=500,
    segments=(Segment("region", (Level("north", 2), Level("south", 1, size=2.0))),),
    deductibles=((0.0, 0.6), (20.0, 0.4)),
    reopened_share=0.1,
    recovery_share=0.1,
)
OPENING = to_date(MODEL.valuation_day)
CURVE = Curve((0.5, 2, 10), (0.02, 0.035, 0.04), 0.003)
BASIS = Basis(CURVE, RiskOptions("confidence_level", 0.75), 0.04)
RUNOFF = FitOptions("qed_runoff", draws=100)


@cache
def book():
    return simulate(MODEL, 2500, 1)


@cache
def fitted(day=None):
    return fit(book(), replace(RUNOFF, valuation_date=day))


def without(portfolio, *tables):
    if "policies" in tables:
        portfolio = replace(portfolio, claims=replace(portfolio.claims, policy=np.full(len(portfolio.claims), -1)))
    return replace(portfolio, **dict.fromkeys(tables))


def test_the_present_value_is_the_schedule_discounted_day_by_day():
    measured = measure(project(fitted(), ("region",)), replace(BASIS, claims_handling_on="net"))
    daily = schedule(fitted(), "payment", Selection(by=("region",)), "1d")
    factors = CURVE.factors(np.array([(end - fitted().valuation_date).days for end in daily.ends]))
    expected = np.column_stack([daily.ibnr.mean @ factors, daily.outstanding.mean @ factors])
    assert measured.present_value == pytest.approx(1.04 * expected, rel=1e-9)
    assert measured.maturity.sum(axis=1) == pytest.approx(measured.undiscounted.sum(axis=1), rel=1e-9)
    assert measured.maturity_value.sum(axis=1) == pytest.approx(measured.present_value.sum(axis=1), rel=1e-9)


@pytest.mark.parametrize("by", [("region", "occurrence_year"), ("underwriting_year",)])
def test_groups_add_up_and_a_group_does_not_depend_on_the_rest_of_the_grouping(by):
    coarse, fine = (measure(project(fitted(), keys, 6), BASIS) for keys in (by[:-1], by))
    totals = reserves(fitted(), Selection(by=by, year_end_month=6))
    assert fine.undiscounted == pytest.approx(np.column_stack([totals.ibnr.mean, totals.outstanding.mean]), abs=1e-7)
    for row, key in enumerate(coarse.projection.keys):
        inside = [key.items() <= other.items() for other in fine.projection.keys]
        for name in ("undiscounted", "claims_handling", "discounting", "risk_adjustment", "liability"):
            assert getattr(fine, name)[inside].sum(axis=0) == pytest.approx(getattr(coarse, name)[row], rel=1e-9)
    assert fine.risk_adjustment.sum() == pytest.approx(fine.risk.amount)
    assert (fine.risk_adjustment >= 0).all()


def test_a_zero_curve_gives_the_undiscounted_figure_and_the_predictive_quantile():
    zero, off = (measure(project(fitted()), Basis(curve, BASIS.risk)) for curve in (Curve((1, 9), (0, 0)), None))
    assert zero.present_value.sum() == pytest.approx(reserves(fitted()).reserve.mean.sum(), rel=1e-12)
    assert zero.liability == pytest.approx(off.liability)
    assert zero.liability.sum() == pytest.approx(quantiles(fitted(), "reserve", [0.75], "predictive").value[0])
    assert measure(project(fitted()), Basis(Curve((1,), (-0.01,)), BASIS.risk)).discounting.sum() > 0


@pytest.mark.parametrize(
    ("method", "rate"), [("confidence_level", None), ("tail_mean", None), ("cost_of_capital", 0.1)]
)
def test_the_risk_adjustment_grows_with_the_level_in_every_group(method, rate):
    projection = project(fitted(), ("region",))
    results = [measure(projection, Basis(CURVE, RiskOptions(method, level, rate))) for level in (0.65, 0.8, 0.9, 0.99)]
    assert (np.diff([result.risk_adjustment for result in results], axis=0) > 0).all()
    assert (np.diff([result.risk.confidence_level for result in results]) >= 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_every_movement_reconciles_and_ties_to_the_registers(seed):
    rng = np.random.default_rng(seed)
    truth = simulate(MODEL, 700, seed)
    lacking = ((), ("payments",), ("policies",), ("payments", "policies"))[seed % 4]
    portfolio, start = without(truth, *lacking), MODEL.valuation_day + int(rng.integers(0, 330))
    by = (("region", "occurrence_year"), (), ("region",) if "policies" in lacking else ("underwriting_year",))[seed % 3]

    def closing_on(day):
        options = FitOptions(
            str(rng.choice(["qed", "qed_settlement", "qed_runoff"])),
            to_date(day),
            unit=str(rng.choice(["day", "month"])),
            stratify_by=("region",) * int(rng.integers(2)),
            inflation=Inflation(future_rate=float(rng.choice([0, 0.05]))),
            draws=100,
        )
        curve = Curve((1, 4), tuple(rng.uniform(-0.02, 0.1, 2))) if rng.random() < 0.8 else None
        basis = Basis(curve, RiskOptions("tail_mean", rng.uniform(0.5, 0.9)), rng.uniform(0, 0.1))
        return measure(project(fit(portfolio, options), by), basis)

    opening, closing = closing_on(start), closing_on(MODEL.last_day)
    moved = movement(opening.balance, closing.balance, portfolio.payments, portfolio.claims.row)
    for name in ("present_value", "risk_adjustment"):
        *lines, last = getattr(moved, name).values()
        assert sum(lines) == pytest.approx(last, abs=1e-7)
        assert (lines[0].sum(), last.sum()) == pytest.approx([getattr(m, name).sum() for m in (opening, closing)])
    paid = portfolio.as_of().claims.paid.sum() - portfolio.as_of(start).claims.paid.sum()
    assert -moved.present_value["claims_paid"].sum() == pytest.approx(paid)
    for name in ("transfers", "groups_added", "groups_removed", "restatement"):
        assert not moved.present_value[name].any(), name
    assert not {"groups_changed", "claims_moved", "payments_restated"} & {notice.code for notice in moved.notices}


def test_underwriting_years_tell_new_claims_from_past_service_by_occurrence():
    def lines(by):
        sides = [measure(project(fitted(day), by), Basis(None, BASIS.risk)).balance for day in (OPENING, None)]
        return movement(*sides, book().payments, book().claims.row)

    written, occurred = lines(("underwriting_year",)), lines(("occurrence_year",))
    for name in ("present_value", "risk_adjustment"):
        for line, amounts in getattr(written, name).items():
            assert amounts.sum() == pytest.approx(getattr(occurred, name)[line].sum(), rel=1e-7), line
    new = reserves(fitted(), Selection(by=("underwriting_year",), where=(("occurrence_year", "2025"),)))
    incurred = written.present_value["claims_incurred"]
    assert (incurred > 0).tolist() == [key["underwriting_year"] >= "2024" for key in written.keys]
    assert incurred[-2:] == pytest.approx(new.paid + new.reserve.mean)


def test_development_repeats_the_fits_of_the_time():
    table = development(book(), fitted(), years=3)
    assert table.starts == [date(2023, 1, 1), date(2024, 1, 1), date(2025, 1, 1)]
    then, now = (reserves(fitted(day), Selection(by=("occurrence_year",))) for day in (OPENING, None))
    assert table.estimates(1) == pytest.approx(
        [then.paid[-1] + then.reserve.mean[-1], now.paid[-2] + now.reserve.mean[-2]]
    )
    assert table.cumulative_paid(1) == pytest.approx([then.paid[-1], now.paid[-2]])
    assert table.earlier_unpaid == pytest.approx(now.reserve.mean[:-3].sum())


def test_development_counts_back_from_any_day():
    day = date(2025, 3, 17)
    table = development(book(), fitted(day), years=2)
    assert [end.day for end in table.year_ends] == [date(2024, 3, 17), day]
    claims = book().as_of(to_day(day)).claims
    assert table.paid[1] == pytest.approx(claims.paid[claims.occurrence > to_day(date(2024, 3, 17))].sum())
    assert table.unpaid.sum() + table.earlier_unpaid == pytest.approx(reserves(fitted(day)).reserve.mean.sum())


def test_later_payments_and_prices_do_not_reach_an_earlier_year_end():
    def first_estimate(factor):
        payments = book().payments
        amount = np.where(payments.day > MODEL.valuation_day, factor, 1) * payments.amount
        portfolio = replace(book(), payments=replace(payments, amount=amount))
        index = ((date(2021, 1, 1), 100), (date(2024, 11, 1), 110), (date(2025, 12, 31), 115 * factor))
        options = FitOptions("qed_runoff", inflation=Inflation(index=index), draws=0)
        return development(portfolio, fit(portfolio, options), years=2).estimates(0)

    plain, doubled = first_estimate(1), first_estimate(2)
    assert plain[0] == doubled[0] is not None
    assert plain[1] < doubled[1]


def test_development_says_why_a_year_end_has_no_estimate():
    applied = fit(book(), RUNOFF, fitted(OPENING))
    table = development(book(), applied, 3, fitted(OPENING))
    assert [end.failure and end.failure.code for end in table.year_ends] == ["prior_fit_too_late", None, None]
    assert table.estimates(0)[0] is None
    assert table.cumulative_paid(0)[0] > 0


def test_past_service_averages_zero():
    """A short run of the benchmark. `test_uncertainty` holds the level, on many more books."""
    found = study(replace(SETTINGS["instalments"], sales_days=1461), portfolios=30, policies=4000, draws=100, seed=1)
    assert abs(found.past_service) < 3 * found.past_service_error < 0.12
