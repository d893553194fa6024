from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserving.arrays import to_day
from reserving.errors import ReservingError
from reserving.traditional import Experience, Priors, Triangle, chain_ladder, compare
from tests.support.books import codes
from tests.support.triangles import RECOVERIES, table4

# From chainladder-python 0.10.1, by peer_figures(RECOVERIES) in benchmarks/traditional_peer.py.
PEER_ULTIMATES = {
    "chain_ladder": [1150, 1362.23176, 1181.642606, 1641.72194, 1730.966709, 1982.60285],
    "bornhuetter_ferguson": [1150, 1363.108696, 1180.59332, 1640.376038, 1714.281262, 1877.410386],
    "cape_cod": [1150, 1362.864934, 1180.45757, 1640.670089, 1718.888879, 1894.401849],
    "frequency_severity": [1150, 1362.23176, 1183.292015, 1644.827445, 1720.943598, 1985.106992],
}
PEER_DECAYED = [1150, 1362.980606, 1180.536451, 1640.731399, 1721.733378, 1909.08314]
PEER_ERRORS = [0, 48.752204, 77.024371, 160.394159, 313.714763, 461.854004]
PEER_TOTAL_ERROR = 696.019281

DAY = to_day(date(2023, 12, 31))


def ladder_of(rows):
    return chain_ladder(Triangle.from_rows(rows, "year", DAY))


def test_table_4():
    ladder = chain_ladder(table4())
    assert ladder.factors.round(4).tolist() == [1.7009, 1.1031, 1.0476, 1.0216, 1.017, 1.0203, 1.0095, 1.0048]
    assert (round(ladder.reserve, 3), round(ladder.standard_error, 3)) == (126.130, 19.031)
    assert not ladder.notices


def test_negative_increments_match_the_peer():
    result = compare(RECOVERIES, priors=Priors(loss_ratio=0.7))
    for name, ultimates in PEER_ULTIMATES.items():
        assert result.estimates[name].ultimate == pytest.approx(ultimates, abs=1e-6)
    assert result.ladder.standard_error_by_origin == pytest.approx(PEER_ERRORS, abs=1e-6)
    assert result.estimates["chain_ladder"].standard_error == pytest.approx(PEER_TOTAL_ERROR, abs=1e-6)
    decayed = compare(RECOVERIES, priors=Priors(decay=0.8)).estimates["cape_cod"]
    assert decayed.ultimate == pytest.approx(PEER_DECAYED, abs=1e-6)


def test_a_true_zero_counts_in_the_factor():
    ladder = ladder_of([[0, 60, 60], [100, 140], [50]])
    assert ladder.factors.tolist() == [2, 1]
    assert ladder.reserve == 50


def test_zeros_are_reported_and_the_prior_methods_still_reserve_for_them():
    rows = [[0, 50, 100, 100], [0, 40, 80], [0, 60], [0]]
    result = compare(Experience(Triangle.from_rows(rows)), priors=Priors(ultimates=100))
    assert {"undefined_factor", "zero_latest", "mack_assumption"} == codes(result.ladder)
    assert result.estimates["bornhuetter_ferguson"].reserve_by_origin.tolist() == [0, 0, 50, 100]


def test_payments_up_to_a_horizon():
    ladder = ladder_of([[100, 200, 300], [50, 100], [10]])
    assert ladder.payments.tolist() == [60, 10]
    assert ladder.payment_ends.tolist() == [DAY + 366, DAY + 731]
    assert [ladder.until(DAY + days).mean for days in (0, 183, 366, 9999)] == [0, 30, 60, 70]
    with pytest.raises(ReservingError, match="horizon"):
        ladder.until(DAY - 1)


@pytest.mark.parametrize("periods", [1, 3, 8])
def test_the_error_up_to_a_horizon_matches_a_simulation_of_macks_model(periods):
    triangle = replace(table4(), valuation_day=DAY)
    ladder, rng, draws = chain_ladder(triangle), np.random.default_rng(1), 40_000
    factors = rng.normal(ladder.factors, ladder.sigmas / np.sqrt(ladder.volumes), (draws, 8))
    paid = np.zeros(draws)
    for latest, column in zip(triangle.latest, triangle.latest_column, strict=True):
        amount = latest
        for k in range(column, min(column + periods, 8)):
            amount = rng.normal(amount * factors[:, k], ladder.sigmas[k] * np.sqrt(amount))
        paid += amount - latest
    forecast = ladder.until(ladder.payment_ends[periods - 1])
    assert forecast.mean == pytest.approx(paid.mean(), rel=0.005)
    assert forecast.standard_error == pytest.approx(paid.std(), rel=0.015)


def test_a_thin_triangle_has_no_standard_error():
    ladder = ladder_of([[10, 30], [20]])
    assert (ladder.reserve, ladder.standard_error, codes(ladder)) == (40, None, {"no_standard_error"})
    assert set(compare(Experience(Triangle.from_rows([[5]]))).unavailable) == set(PEER_ULTIMATES)


def test_each_prior_is_used_and_named():
    data = Experience(Triangle.from_rows([[40, 100], [60]]), Triangle.from_rows([[5, 10], [6]]), [200, 400], [20, 30])
    for method, priors, reserve in [
        ("bornhuetter_ferguson", {}, 0.6 * 400 * 0.5),
        ("bornhuetter_ferguson", {"loss_ratio": [9, 0.8]}, 0.6 * 400 * 0.8),
        ("bornhuetter_ferguson", {"loss_per_exposure": 7}, 0.6 * 30 * 7),
        ("bornhuetter_ferguson", {"ultimates": [0, 500]}, 0.6 * 500),
        ("cape_cod", {}, 0.6 * 400 * 160 / 360),
        ("frequency_severity", {}, 12 * 12.5 - 60),
        ("frequency_severity", {"frequency": 1}, (6 + 15) * 12.5 - 60),
        ("frequency_severity", {"severity": 20}, 0.6 * 12 * 20),
    ]:
        estimate = compare(data, priors=Priors(**priors)).estimates[method]
        assert estimate.reserve == pytest.approx(reserve)
        assert estimate.priors
        assert {prior.name for prior in estimate.priors if prior.given} == set(priors)
    assert compare(data, priors=Priors(premium=100)).estimates["cape_cod"].reserve == pytest.approx(60 * 160 / 140)


def test_a_method_without_its_inputs_says_why():
    result = compare(Experience(table4()), 130.0)
    assert {name: reason.code for name, reason in result.unavailable.items()} == {
        "bornhuetter_ferguson": "exposure_needed",
        "cape_cod": "exposure_needed",
        "frequency_severity": "claim_counts_needed",
    }
    assert (result.verdict, result.position) == ("above", None)


def test_where_a_reserve_lies():
    result = compare(RECOVERIES, priors=Priors(loss_ratio=0.7))
    reserves = [sum(ultimates) - 7435 for ultimates in PEER_ULTIMATES.values()]
    assert (result.low, result.high) == pytest.approx((min(reserves), max(reserves)))
    middle = replace(result, reserve=(result.low + result.high) / 2)
    assert (middle.verdict, middle.position) == ("within", pytest.approx(0.5))
    assert replace(result, reserve=0.0).verdict == "below"


def test_sparse_and_negative_triangles_give_finite_figures_that_scale():
    rng = np.random.default_rng(2)
    for _ in range(150):
        size = rng.integers(1, 7)
        rows = [np.cumsum(rng.integers(-4, 9, n) * (rng.random(n) < 0.6)) for n in range(size, 0, -1)]
        counts = Triangle.from_rows([np.cumsum(row != 0) for row in rows], "year")
        premium = rng.integers(0, 3, size)
        one, four = (
            compare(Experience(Triangle.from_rows([row * k for row in rows]), counts, premium)) for k in (1, 4)
        )
        assert len(one.estimates) + len(one.unavailable) == 4
        for name, estimate in one.estimates.items():
            assert np.isfinite([*estimate.ultimate, estimate.standard_error or 0]).all()
            assert four.estimates[name].reserve == pytest.approx(4 * estimate.reserve)
        if one.ladder:
            assert one.ladder.payments.sum() == pytest.approx(one.ladder.reserve)


@pytest.mark.parametrize("rows", [[], [1, [[2]]], [[1, None], [1]], [[1, 2], [1, 2]], [[1, np.inf], [1]], [[1, 2]]])
def test_a_faulty_triangle_is_refused(rows):
    with pytest.raises(ReservingError, match="triangle"):
        Triangle.from_rows(rows)


@pytest.mark.parametrize(
    "priors", [{"loss_ratio": -1}, {"severity": [1, 2]}, {"loss_ratio": 1, "ultimates": 1}, {"decay": 0}]
)
def test_a_faulty_prior_is_refused(priors):
    with pytest.raises(ReservingError, match=next(iter(priors))):
        compare(RECOVERIES, priors=Priors(**priors))
