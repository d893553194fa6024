"""Parts of the run-off and of IFRS 17 that totals barely show, on books made so that the answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from reserving import RunoffOptions, claim_reserves
from reserving.arrays import sum_by
from reserving.ifrs17 import Basis, Curve, RiskOptions, measure, movement
from reserving.simulation import SETTINGS, simulate
from tests.support.books import paid_at_closure, quick_fit
from tests.support.ifrs17 import Item, Listed, payments

AT_75 = RiskOptions("confidence_level", 0.75)
PLAIN = RunoffOptions(trend=0.0, conditions=(), tail_growth=0.0)


def test_claims_older_than_any_closed_one_go_on_growing_with_the_tail():
    """A claim costs 10 for each day that it is open. Under a constant hazard h, one open for d days ends at d + 1/h."""
    closed, still_open = np.arange(60) * 3, np.array([200, 400, 700])
    durations = np.append(closed, still_open + 10_000)
    book = paid_at_closure(np.append(np.full(60, 800), still_open), durations, 10.0 * (durations + 1))
    result = quick_fit(book, "qed_runoff", runoff=replace(PLAIN, tail_start_days=0, tail_growth=1.0))
    slower = np.append(closed[30:], still_open)
    hazard = 30 / (slower - closed[30] + 1).sum()
    assert claim_reserves(result).outstanding.mean[60:] == pytest.approx(10 * (still_open + 1 + 1 / hazard), rel=0.01)


def test_a_new_claim_may_be_a_slow_one_as_often_as_they_occur_and_not_as_often_as_they_have_closed():
    """Half of all claims cost 1 after 10 days, and half 10 after 200. Only a quarter of the closed ones are slow."""
    book = paid_at_closure(np.arange(600) // 2, np.tile([10, 200], 300), np.tile([1.0, 10.0], 300))
    newest = claim_reserves(quick_fit(book, "qed_runoff", runoff=PLAIN)).outstanding
    assert (newest.mean[0], newest.sd[0]) == pytest.approx((5.5, 4.5), rel=0.02)


def test_open_claims_with_a_high_deductible_get_their_own_cost():
    model = replace(SETTINGS["at_once"], frequency=3.0, size_sigma=0.2, deductibles=((0.0, 0.5), (60.0, 0.5)))
    book = simulate(model, 5000, 1)
    found = claim_reserves(quick_fit(book, "qed_runoff"))
    later = book.payments.amount * (book.payments.day > book.valuation_day)
    true = sum_by(book.payments.claim, later, len(book.claims))[found.claims.row]
    for deductible in (0, 60):
        chosen = book.claims.deductible[found.claims.row] == deductible
        assert found.outstanding.mean[chosen].sum() == pytest.approx(true[chosen].sum(), rel=0.07)


def test_the_risk_adjustment_is_shared_by_covariance_with_the_whole():
    """With a factor of sd c on all groups, a group's covariance with the whole is its own variance + c²·mean·total."""
    means, own, common = np.array([100, 300]), np.array([30, 10]), 0.1
    scores = np.random.default_rng(1).standard_normal((200_000, 3))
    items = [
        Item("2024-06-01", {"2025-06-01": mean}, group=name, variance=sd**2)
        for name, mean, sd in zip("ab", means, own, strict=True)
    ]
    book = Listed("2024-12-31", items, 1 + common * scores[:, :1] + scores[:, 1:] * own / means)
    covariance = own**2 + common**2 * means * means.sum()
    expected = norm.ppf(0.75) * covariance / np.sqrt(covariance.sum())
    assert measure(book, Basis(None, AT_75)).risk_adjustment.sum(axis=1) == pytest.approx(expected, rel=0.02)


def test_a_new_claim_is_incurred_at_its_value_on_the_day_it_occurs_and_earns_interest_until_it_is_paid():
    basis = Basis(Curve((1,), (0.1,)), AT_75)
    settled = Item("2024-01-01", row=0)
    new = Item("2025-03-14", {"2026-12-31": 500}, row=1, paid=1000)
    before, after = Listed("2024-12-31", [settled]), Listed("2025-12-31", [settled, new])
    paid = payments((1, "2025-10-19", 1000))
    moved = movement(measure(before, basis).balance, measure(after, basis).balance, paid, np.array([0, -1]))
    incurred = 1000 / 1.1**0.6 + 500 / 1.1**1.8  # 219 and 657 days after it occurred
    assert moved.present_value["claims_incurred"] == pytest.approx([incurred])
    assert moved.present_value["interest_accreted"] == pytest.approx([1000 + 500 / 1.1 - incurred])
