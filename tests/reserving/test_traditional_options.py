"""Tail factors, last periods and left-out link ratios."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserving import ReservingError
from reserving.arrays import to_day
from reserving.traditional import LadderOptions, LinkRatio, Priors, chain_ladder, compare, future_payments
from tests.support.triangles import MUNICH, RECOVERIES

CHOSEN = LadderOptions(last_periods=4, left_out=(LinkRatio(date(2020, 6, 1), 12), LinkRatio(1, 24)))


@pytest.mark.parametrize(
    ("options", "ultimates"),
    [
        (LadderOptions(), (31463.211, 32018.275, 30911.229, 33070.854)),
        (CHOSEN, (31297.228, 31981.324, 30874.153, 33448.551)),
        (replace(CHOSEN, tail_factor=1.07), (33488.034, 33996.812, 33035.344, 35789.950)),
    ],
)
def test_ultimates_are_those_of_chainladder_python(options, ultimates):
    """Version 0.10.1, as `benchmarks.traditional_peer` calls it."""
    found = compare(MUNICH, priors=Priors(loss_ratio=0.7), options=options).estimates
    names = "chain_ladder", "bornhuetter_ferguson", "cape_cod", "incurred_chain_ladder"
    assert [found[name].ultimate.sum() for name in names] == pytest.approx(ultimates, abs=1e-3)


def test_macks_error_follows_the_chosen_link_ratios_and_takes_the_tail_as_certain():
    assert chain_ladder(MUNICH.paid, options=CHOSEN).standard_error == pytest.approx(1228.969, abs=1e-3)
    with_tail = chain_ladder(MUNICH.paid, options=replace(CHOSEN, tail_factor=1.07))
    assert with_tail.standard_error == pytest.approx(1.07 * 1228.969, abs=2e-3)
    assert with_tail.until(to_day(date(2040, 1, 1))).standard_error == pytest.approx(with_tail.standard_error)


def test_the_tail_is_paid_in_the_period_after_the_last_column():
    plain, tailed = chain_ladder(MUNICH.paid), chain_ladder(MUNICH.paid, options=LadderOptions(1.1))
    assert tailed.payments == pytest.approx(np.append(plain.payments, 0) + 0.1 * plain.ultimate)
    assert tailed.payment_ends[-1] == to_day(date(2031, 12, 31))


def test_every_method_takes_each_option():
    for data in MUNICH, RECOVERIES:
        plain = compare(data).estimates
        for options in LadderOptions(1.02), LadderOptions(last_periods=3), LadderOptions(left_out=(LinkRatio(1, 12),)):
            for name, estimate in compare(data, options=options).estimates.items():
                assert estimate.reserve != pytest.approx(plain[name].reserve), (name, options)


def test_the_tail_applies_once_to_frequency_severity_and_may_differ_for_incurred_amounts():
    plain, tailed = (compare(RECOVERIES, options=LadderOptions(tail)).estimates for tail in (1, 1.1))
    assert tailed["frequency_severity"].ultimate == pytest.approx(1.1 * plain["frequency_severity"].ultimate)
    plain, tailed = (
        compare(MUNICH, options=options).estimates
        for options in (LadderOptions(), LadderOptions(1.1, incurred_tail_factor=1.01))
    )
    for name, tail in (
        ("munich_chain_ladder", 1.1),
        ("munich_chain_ladder_incurred", 1.01),
        ("incurred_chain_ladder", 1.01),
    ):
        assert tailed[name].ultimate == pytest.approx(tail * plain[name].ultimate)


def test_any_reserve_is_timed_by_the_paid_pattern():
    options = LadderOptions(1.05)
    found = compare(MUNICH, options=options)
    assert future_payments(MUNICH, found.estimates["chain_ladder"], options).sum(0) == pytest.approx(
        found.ladder.payments
    )
    incurred = compare(MUNICH).estimates["incurred_chain_ladder"]
    payments = future_payments(MUNICH, incurred)
    assert payments.sum(axis=1) == pytest.approx(incurred.reserve_by_origin)
    assert payments[0, 0] == 2174 - 2131


def test_a_step_with_no_link_ratio_left_says_so():
    for estimate in compare(MUNICH, options=LadderOptions(left_out=(LinkRatio(0, 72),))).estimates.values():
        assert "no_link_ratio" in {notice.code for notice in estimate.notices}


def test_an_earlier_date_drops_the_link_ratios_that_it_cannot_see():
    first, second = LinkRatio(date(2020, 6, 1), 12), LinkRatio(date(2020, 6, 1), 24)
    options = LadderOptions(left_out=(first, second, LinkRatio(date(2023, 1, 1), 12)))
    assert options.known_on(to_day(date(2021, 12, 31)), "year").left_out == (first,)


@pytest.mark.parametrize(
    "make",
    [
        lambda: LadderOptions(tail_factor=0),
        lambda: LadderOptions(tail_factor=np.nan),
        lambda: LadderOptions(last_periods=0),
        lambda: compare(MUNICH, options=LadderOptions(left_out=(LinkRatio(date(2024, 1, 1), 12),))),
        lambda: compare(MUNICH, options=LadderOptions(left_out=(LinkRatio(date(2017, 12, 31), 12),))),
        lambda: compare(MUNICH, options=LadderOptions(left_out=(LinkRatio(date(2025, 1, 1), 12),))),
        lambda: compare(MUNICH, options=LadderOptions(left_out=(LinkRatio(0, 18),))),
        lambda: compare(RECOVERIES, options=LadderOptions(incurred_tail_factor=1.1)),
    ],
)
def test_an_option_that_cannot_apply_is_refused(make):
    with pytest.raises(ReservingError) as caught:
        make()
    assert caught.value.code == "invalid_option"
