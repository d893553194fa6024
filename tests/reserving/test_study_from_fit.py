import math
from dataclasses import replace

import numpy as np
import pytest

from reserving import FitOptions, GroupedPortfolio, ReservingError, fit, reserves
from reserving.arrays import UNDATED
from reserving.portfolio import Grouped
from reserving.simulation import (
    GROWING,
    SETTINGS,
    Level,
    Model,
    Segment,
    expected_ibnr,
    model_of,
    simulate,
    true_runoff,
)
from reserving.study import Study, book_of_fit, run_study

MODEL = replace(GROWING, frequency=0.5, deductibles=((0, 3), (40, 1)), limits=((600, 1), (math.inf, 1)))


@pytest.fixture(scope="module")
def book():
    return simulate(MODEL, 20_000, 1)


def fitted(portfolio, method="qed_runoff", **options):
    return fit(portfolio, FitOptions(method, draws=0, **options))


def codes(notices):
    return {notice.code for notice in notices}


@pytest.mark.parametrize("unit", ["day", "month"])
def test_the_model_recovers_the_book_and_implies_the_fits_reserve(book, unit):
    source = fitted(book, unit=unit, limitation_days=1095)
    own, amounts = book_of_fit(source), reserves(source)
    model = own.model
    assert (own.size, model.instalments, model.limitation_days, own.fitting.unit) == (20_000, 4, 1095, unit)
    assert model.frequency == pytest.approx(0.5, rel=0.04)
    assert model.settlement_power == pytest.approx(0.6, abs=0.08)
    again = simulate(model, 200_000, 2)
    assert expected_ibnr(model, again) / 10 == pytest.approx(amounts.ibnr.mean[0], rel=0.03)
    assert true_runoff(again).outstanding / 10 == pytest.approx(amounts.outstanding.mean[0], rel=0.1)
    assert again.policies.start.mean() == pytest.approx(book.policies.start.mean(), abs=5)
    assert (again.policies.deductible == 40).mean() == pytest.approx(0.25, abs=0.01)
    durations = [np.quantile(b.claims.settlement - b.claims.report, [0.5, 0.9]) for b in (again, book)]
    assert durations[0] == pytest.approx(durations[1], rel=0.1)
    assert {"size_and_delay", "frequency", "policies", "settlement", "instalments"} <= codes(own.taken)


def test_pairs_of_deductible_and_limit_stay_together():
    book = simulate(Model(deductibles=((0, 1), (40, 1))), 3000, 1)
    policies = replace(book.policies, limit=np.where(book.policies.deductible > 0, 1e6, np.inf))
    drawn = simulate(book_of_fit(fitted(replace(book, policies=policies))).model, 500, 0).policies
    assert set(zip(drawn.deductible, drawn.limit, strict=True)) == {(0, math.inf), (40, 1e6)}


def test_no_link_of_size_and_settlement_is_made_up():
    own = book_of_fit(fitted(simulate(SETTINGS["at_once"], 10_000, 3)))
    assert (own.model.settlement_power, own.model.instalments) == (0, 1)
    assert "settlement_by_size" in codes(own.not_taken)


def test_a_fit_without_policies_is_studied_by_its_number_of_claims(book):
    claims = replace(book.claims, policy=np.full(len(book.claims), -1))
    source = fitted(replace(book, policies=None, claims=claims))
    own = book_of_fit(source)
    assert own.size == pytest.approx(len(book.claims), rel=0.02)
    assert not own.fitting.use_policies and "policies" in codes(own.not_taken)
    (point,) = run_study(Study(own.model, (own.size,), replications=8, methods=("qed_runoff",), fitting=own.fitting))
    assert point.expected_ibnr.value == pytest.approx(reserves(source).ibnr.mean[0], rel=0.04)
    assert point.methods[0].ibnr.mean.value == pytest.approx(1, abs=0.1)


def test_without_dates_of_settlement_claims_are_paid_on_report():
    known = simulate(Model(), 2000, 1).as_of()
    claims = replace(known.claims, settlement=np.full(len(known.claims), UNDATED))
    own = book_of_fit(fitted(replace(known, claims=claims, payments=None), "qed"))
    assert own.model.pays_on_report and "settlement" in codes(own.not_taken)


def test_strata_are_studied_one_at_a_time():
    regions = Segment("region", (Level("north", frequency=3), Level("south"), Level("calm", frequency=0)))
    source = fitted(simulate(Model(delay_mean=50, segments=(regions,)), 12_000, 1), "qed", stratify_by=("region",))
    north, south = (book_of_fit(source, {"region": name}) for name in ("north", "south"))
    assert (north.model.frequency, south.model.frequency) == pytest.approx((0.6, 0.2), rel=0.12)
    assert north.size == pytest.approx(4000, rel=0.05)
    refusals = {"stratum_needed": None, "unknown_stratum": {"region": "west"}, "claims_needed": {"region": "calm"}}
    for code, stratum in refusals.items():
        with pytest.raises(ReservingError) as refusal:
            book_of_fit(source, stratum)
        assert refusal.value.code == code


def test_a_grouped_fit_is_refused():
    sample = Grouped(np.array([50.0, 0]), np.array([3, 0]), np.array([0, 3]), np.array([10.0, 9000]))
    with pytest.raises(ReservingError, match="grouped sample"):
        book_of_fit(fitted(GroupedPortfolio(20_000, sample), "qed"))


def test_a_history_that_starts_late_keeps_its_frequency_and_changes_are_named():
    book = simulate(model_of("reported_since", "seasonal"), 20_000, 1)
    own = book_of_fit(fitted(book))
    assert own.model.frequency == pytest.approx(0.2, rel=0.08)
    assert "effects" in codes(own.not_taken)
