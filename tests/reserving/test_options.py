"""What follows from an option's declaration: its checks, and the warning that it was not used."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from reserving import FitOptions, Inflation, ReservingError, RunoffOptions, reserves
from reserving.arrays import to_date
from reserving.options.declaration import dotted, leaves
from reserving.options.reference import page
from reserving.simulation import SETTINGS, simulate
from tests.support.books import codes, quick_fit, without_policies

BOUNDED = [path for path in leaves(FitOptions) if path[-1].option.within]


@cache
def book():
    return simulate(replace(SETTINGS["instalments"], inflation=0.05, reopened_share=0.1), 1500, 1)


def unused(result):
    return {notice.message.split()[0] for notice in result.notices if notice.code == "option_not_used"}


def with_value(options, path, value):
    inner = with_value(getattr(options, path[0].name), path[1:], value) if path[1:] else value
    return replace(options, **{path[0].name: inner})


@pytest.mark.parametrize("path", BOUNDED, ids=dotted)
def test_a_value_out_of_bounds_is_refused_by_its_full_name(path):
    low, high = path[-1].option.within
    for value in (low - 1, high + 1, float("nan"), "1"):
        with pytest.raises(ReservingError, match=f"^{dotted(path)} must be") as refusal:
            with_value(FitOptions("qed"), path, value)
        assert refusal.value.code == "invalid_option"


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ({"condition_credibility": {"payed": 1.0}}, "payed"),
        ({"condition_credibility": {"paid": 1.5}}, "1.5"),
        ({"conditions": ("delay", "size")}, "size"),
        ({"conditions": 7}, "a list"),
        ({"after_closure": "false"}, "true or false"),
    ],
)
def test_a_misspelt_or_malformed_value_is_refused(bad, named):
    with pytest.raises(ReservingError, match=f"runoff.{next(iter(bad))} .*{named}"):
        RunoffOptions(**bad)


@pytest.mark.parametrize(
    "given",
    [
        {"draws": 10.5},
        {"seed": 1.5},
        {"effects": {"booking_months": 1.5}},
        {"runoff": {"payment_booking_months": 2.5}},
        {"runoff": {"tail_start_days": 100.5}},
    ],
    ids=str,
)
def test_a_fraction_is_refused_for_a_whole_number(given):
    with pytest.raises(ReservingError, match="must be a whole number"):
        FitOptions("qed_runoff", **given)


def test_delays_may_have_fractions_of_a_day():
    given = FitOptions("qed", limitation_days=3 * 365.25, delay_bands=[0, 30.5])
    assert (given.limitation_days, given.delay_bands) == (1095.75, (0, 30.5))


def test_lists_and_numpy_numbers_mean_what_they_say():
    given = FitOptions("qed", delay_bands=np.array([0, 30]), stratify_by=["region"], draws=np.int64(10), seed=3.0)
    assert repr(given) == repr(FitOptions("qed", delay_bands=(0, 30), stratify_by=("region",), draws=10, seed=3))


@pytest.mark.parametrize(
    ("method", "options", "names"),
    [
        ("qed_runoff", {}, ""),
        ("qed_runoff", {"runoff": RunoffOptions(50, 0.2, 0.01, ("paid",), 0.5, 0.5, False), "delay_bands": 3}, ""),
        ("qed", {"runoff": RunoffOptions(size_delay_credibility=1.0)}, "runoff.size_delay_credibility"),
        ("qed", {"tie_share": 0.2, "rate_volatility": 0.1}, "tie_share rate_volatility"),
        ("qed", {"seed": 4, "calendar_volatility": 0.1}, "seed calendar_volatility"),
        ("qed", {"seed": 4, "calendar_volatility": 0.1, "draws": 10}, ""),
        ("qed_runoff", {"runoff": RunoffOptions(case_reserve_weight=0.5)}, "runoff.case_reserve_weight"),
        ("qed_runoff", {"runoff": RunoffOptions(tail_start_days=90_000)}, "runoff.tail_start_days"),
        (
            "qed_runoff",
            {"runoff": RunoffOptions(conditions=("delay",), condition_credibility={"paid": 1.0})},
            "runoff.condition_credibility",
        ),
    ],
)
def test_an_option_without_effect_is_named(method, options, names):
    assert unused(quick_fit(book(), method, **options)) == set(names.split())


def test_rate_volatility_is_used_without_policies():
    assert not unused(quick_fit(without_policies(book()), rate_volatility=0.1))


def test_with_a_prior_fit_only_the_settings_that_it_was_made_with_pass_in_silence():
    settings = {"runoff": RunoffOptions(tail_growth=0.3, trend=0.02, after_closure=False), "calendar_volatility": 0.1}
    plain, tuned = (quick_fit(book(), "qed_runoff", draws=10, **given) for given in ({}, settings))
    assert unused(quick_fit(book(), "qed_runoff", plain, draws=20, **settings)) == {
        "runoff.tail_growth",
        "runoff.trend",
        "runoff.after_closure",
        "calendar_volatility",
        "draws",
    }
    assert not unused(quick_fit(book(), "qed_runoff", tuned, draws=10, **settings))
    assert unused(quick_fit(book(), "qed_runoff", tuned)) == {"runoff.after_closure"}


@pytest.mark.parametrize(("days_since_point", "carried"), [(40, False), (200, True)])
def test_a_fit_at_an_earlier_date_sees_no_later_point_of_an_index(days_since_point, carried):
    day = to_date(book().valuation_day - 400)
    last = day - timedelta(days_since_point)
    known = tuple((point, 1.05 ** ((point - last).days / 365.25)) for point in (date(2015, 1, 1), last))
    calm, wild = (
        quick_fit(book(), "qed_runoff", valuation_date=day, inflation=Inflation(index=(*known, later)))
        for later in ((day + timedelta(1), 1.0), (day + timedelta(30), 3.0))
    )
    like = quick_fit(
        book(), "qed_runoff", valuation_date=day, inflation=Inflation(0.05) if carried else Inflation(index=known)
    )
    assert reserves(calm).reserve.mean == reserves(wild).reserve.mean == pytest.approx(reserves(like).reserve.mean)
    assert ("index_carried_forward" in codes(wild)) == carried
    assert len(wild.options.inflation.index) == 3


def test_the_reference_page_is_current():
    assert (Path(__file__).parents[2] / "docs/fit-options.md").read_text() == page(), "Run `make reference`."
