"""The qED estimate against the paper's example, its literal algorithm, closed forms and simulated truth."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from reserving import ReservingError, Selection, censored_sample, distribution, premium, pricing, reserves
from reserving.frames import grouped_from_frame, portfolio_from_frames
from reserving.simulation import MIXED_DEDUCTIBLES, SETTINGS, Model, expected_ibnr, simulate, true_runoff
from tests.support.books import TODAY, claims_only, codes, quick_fit, without_policies
from tests.support.literal_em import literal_em, literal_ibnr, literal_sample, tail_sizes


def test_table_1_yields_table_2():
    policies = pl.DataFrame(
        {"policy_id": ["i"], "start_date": [date(2017, 1, 1)], "end_date": [date(2018, 1, 1)], "deductible": [10.0]}
    )
    claims = pl.DataFrame(
        {
            "policy_id": ["i", "i"],
            "occurrence_date": [date(2017, 5, 16), date(2017, 11, 21)],
            "report_date": [date(2017, 9, 3), date(2019, 1, 7)],
            "settlement_date": [date(2018, 8, 12), None],
            "paid": [95.0, 39.0],
        }
    )
    portfolio = portfolio_from_frames(
        claims, policies, valuation_date=date(2019, 6, 30), policy_end="exclusive", deductible_type="franchise"
    )
    table = censored_sample(quick_fit(portfolio, unit="month", limitation_days=730))
    expected = dict.fromkeys(range(24, 30), ("no_claim", None, None, 0))
    expected |= dict.fromkeys(range(18, 24), ("unreported", None, None, 10))
    expected |= {25: ("settled", 4, 15, 95), 19: ("open", 14, None, 39)}
    assert table.drop("deductible").rows() == [(age, *expected[age], 1) for age in range(29, 17, -1)]


def small_book(seed, **changes):
    """A few dozen claims in a month, with coarse amounts so that sizes tie, and one claim a policy-day at most."""
    model = Model(
        sales_days=30,
        term_days=12,
        cancellation_share=0.2,
        frequency=30.0,
        nil_share=0.15,
        delay_mean=4.0,
        limitation_days=9,
        settlement_mean=5.0,
        instalments=2,
        deductibles=((0.0, 1), (40.0, 1), (80.0, 1)),
        deductible_type=("ordinary", "franchise")[seed % 2],
    )
    known = simulate(replace(model, **changes), 120, seed).as_of()
    claims = known.claims
    _, first = np.unique(claims.policy * 10**6 + claims.occurrence, return_index=True)
    claims = claims.take(first)
    return replace(
        known,
        payments=None,
        claims=replace(
            claims, paid=np.ceil(claims.paid / 10 + 1e-3 * (claims.paid == claims.deductible) * (claims.paid > 0)) * 10
        ),
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("bands", [(0,), (0, 2, 5), tuple(range(10))], ids=["one", "three", "every_delay"])
def test_fast_solver_equals_the_literal_em(seed, bands):
    known = small_book(seed, limits=((120.0, 1), (math.inf, 2)), frequency=(30.0, 200.0)[seed % 3 == 0])
    sample = literal_sample(known)
    assert sample.bounded.any() and sample.unpaid.any() and (known.claims.paid == 120).any()
    delays, sizes, mass, _ = literal_em(sample, bands, 1e-11, tail_sizes(sample, bands))
    result = quick_fit(known, delay_bands=bands)
    joint = distribution(result, sizes + 1e-5, delays, given_claim=False).joint
    assert result.convergence.converged
    np.testing.assert_allclose(joint, mass.cumsum(axis=0).cumsum(axis=1).T, atol=1e-6 * mass.sum())


@pytest.mark.parametrize("seed", range(4))
def test_ibnr_equals_the_literal_sum_over_units(seed):
    known = small_book(seed, limits=((150.0, 1),))
    sample = literal_sample(known)
    delays, sizes, mass, _ = literal_em(sample, (0, 3), 1e-11, tail_sizes(sample, (0, 3)))

    def pay(deductible, sizes):
        return np.clip(sizes - deductible * (known.deductible_type == "ordinary"), 0, 150)

    ibnr = reserves(quick_fit(known, delay_bands=(0, 3))).ibnr.mean[0]
    assert ibnr == pytest.approx(literal_ibnr(sample, delays, sizes, mass, pay), rel=1e-6)


def test_without_open_claims_a_claim_stands_for_those_its_delay_hides():
    known = simulate(Model(), 3000, 1).as_of()
    policies, claims = known.policies, known.claims
    delay = claims.report - claims.occurrence
    days_of_age = np.clip(
        np.minimum(policies.last_day, known.valuation_day - delay[:, None]) - policies.start + 1, 0, None
    )
    units = (np.minimum(policies.last_day, known.valuation_day) - policies.start + 1).sum()
    hidden = units / days_of_age.sum(axis=1) - 1
    ibnr = reserves(quick_fit(known)).ibnr
    assert ibnr.mean[0] == pytest.approx(hidden @ claims.paid, rel=1e-3)
    assert ibnr.claims[0] == pytest.approx(hidden.sum(), rel=1e-3)
    assert ibnr.variance[0] == pytest.approx(hidden @ claims.paid**2, rel=1e-3)


@pytest.mark.parametrize("kind", ["ordinary", "franchise"])
@pytest.mark.parametrize("unit", ["day", "month"])
def test_both_routes_to_the_outstanding_reserve_agree(kind, unit):
    model = replace(
        SETTINGS["instalments"], deductibles=((30.0, 1),), limits=((300.0, 1),), deductible_type=kind, nil_share=0.1
    )
    result = quick_fit(simulate(model, 5000, 2), unit=unit)
    total, price = reserves(result).total(), pricing(result)
    ultimate = price.premium_per_day * price.exposure_days
    assert ultimate - total.paid - total.ibnr.mean == pytest.approx(total.outstanding.mean, rel=1e-7)


def test_both_routes_agree_on_losses_when_deductibles_differ():
    """Who bears a loss depends on the policy that it fell on, so here (10) is taken before deductibles."""
    known = simulate(MIXED_DEDUCTIBLES, 5000, 3).as_of()
    result = quick_fit(known)
    law, sample = result.strata[0].estimate.law, literal_sample(known)
    silent = 0.0
    for deductible, counts in sample.silent.items():
        seen = np.minimum(np.arange(len(counts)), law.delays - 1)
        chance, loss = (np.cumsum(law.by_delay(of * (law.sizes > deductible)))[seen] for of in (1.0, law.sizes))
        silent += counts @ ((law.by_delay(law.sizes).sum() - loss) / (1 - chance))
    losses = premium(result, deductible=0, days=1).premium.mean * pricing(result).exposure_days
    reported = (known.claims.paid + known.claims.deductible).sum()
    assert losses - silent - reported == pytest.approx(reserves(result).outstanding.mean[0], rel=1e-4)


@pytest.mark.parametrize("kind", ["ordinary", "franchise"])
def test_mean_ibnr_is_within_two_percent_with_mixed_deductibles(kind):
    model = replace(MIXED_DEDUCTIBLES, deductible_type=kind, frequency=2.0)
    books = [simulate(model, 4000, seed) for seed in range(40)]
    estimate = sum(reserves(quick_fit(book, limitation_days=1095)).ibnr.mean[0] for book in books)
    assert estimate == pytest.approx(sum(expected_ibnr(model, book) for book in books), rel=0.02)


def test_premium_for_other_terms_matches_the_lognormal_law():
    from scipy.stats import lognorm

    model = replace(MIXED_DEDUCTIBLES, frequency=1.0, limitation_days=None)
    price = premium(quick_fit(simulate(model, 30_000, 4)), deductible=50, limit=200, days=365.25, level=0.999)
    law = lognorm(0.9, scale=100 * np.exp(-(0.9**2) / 2))
    assert price.premium.lower < law.expect(lambda size: np.clip(size - 50, 0, 200)) < price.premium.upper
    assert price.frequency.lower < law.sf(50) < price.frequency.upper
    assert price.premium.sd < 0.02 * price.premium.mean


def test_several_claims_on_a_policy_day_are_all_kept():
    model = replace(SETTINGS["at_once"], frequency=700.0, sales_days=1000, delay_mean=40.0)
    book = simulate(model, 30, 5)
    total = reserves(quick_fit(book)).total()
    assert total.paid == pytest.approx(book.as_of().claims.paid.sum())
    assert total.ibnr.mean == pytest.approx(expected_ibnr(model, book), rel=0.06)


def test_units_on_a_row_equal_as_many_rows():
    known = simulate(MIXED_DEDUCTIBLES, 1000, 6).as_of()
    policies = known.policies
    tripled = replace(known, policies=replace(policies, units=3 * policies.units))
    repeated = replace(known, policies=policies.take(np.tile(np.arange(len(policies)), 3)))
    assert reserves(quick_fit(tripled)).reserve.mean == pytest.approx(reserves(quick_fit(repeated)).reserve.mean)


def test_a_limit_for_every_policy_is_rounded_with_little_effect():
    model = replace(
        SETTINGS["at_once"],
        frequency=2.0,
        deductibles=tuple((float(amount), 1) for amount in range(0, 80)),
        limits=tuple((float(amount), 1) for amount in range(100, 600)),
    )
    book = simulate(model, 20_000, 7)
    result, truth = quick_fit(book), true_runoff(book)
    assert "terms_rounded" in codes(result)
    assert reserves(result).reserve.mean[0] == pytest.approx(truth.reserve, rel=0.06)


def test_a_claim_reported_after_the_limitation_period_stays_in_paid_and_outstanding():
    known = simulate(SETTINGS["at_once"], 3000, 8).as_of()
    late = known.claims.report - known.claims.occurrence > 200
    result = quick_fit(known, limitation_days=200)
    total = reserves(result).total()
    assert "reported_after_limitation" in codes(result)
    assert total.paid == pytest.approx(known.claims.paid.sum())
    assert total.outstanding.claims == known.claims.is_open.sum()
    assert total.ibnr.mean == pytest.approx(reserves(quick_fit(known.select(~late, None))).ibnr.mean[0])


def test_without_policies_delays_follow_lynden_bell():
    known = without_policies(simulate(replace(Model(), delay_mean=200.0, limitation_days=600), 4000, 9).as_of())
    delay, age = known.claims.report - known.claims.occurrence, known.valuation_day - known.claims.occurrence
    grid = [0, 30, 100, 300]
    expected = [
        np.prod([1 - (delay == t).sum() / ((delay <= t) & (t <= age)).sum() for t in set(delay[delay > upto])])
        for upto in grid
    ]
    result = quick_fit(known)
    np.testing.assert_allclose(distribution(result, delays=grid).delay, expected, rtol=1e-9)
    assert pricing(result).frequency_per_day is None


@pytest.mark.parametrize("growth", [0.0, 0.4])
def test_without_policies_ibnr_is_near_the_truth(growth):
    model = replace(SETTINGS["at_once"], growth=growth, frequency=1.0)
    books = [simulate(model, 6000, seed) for seed in range(10)]
    estimate = sum(reserves(quick_fit(without_policies(book))).ibnr.mean[0] for book in books)
    assert estimate == pytest.approx(sum(expected_ibnr(model, book) for book in books), rel=0.06)


def test_without_policies_a_period_with_nothing_reported_borrows_from_its_neighbours():
    """One claim a day, each reported after 100 days: 100 are unreported, and none of them has any neighbour in view."""
    result = quick_fit(claims_only([(day, day - 100, day - 100, 10) for day in range(100, 900)]))
    assert reserves(result).ibnr.claims[0] == pytest.approx(100, rel=0.01)
    assert reserves(result, Selection(where=(("occurrence_month", "2024-12"),))).ibnr.mean[0] == pytest.approx(
        310, 0.01
    )


@pytest.mark.parametrize("method", ["qed", "qed_settlement", "qed_runoff"])
def test_no_claims_give_zero_and_no_settled_claim_an_error(method):
    known = simulate(SETTINGS["at_once"], 300, 10).as_of()
    for empty in (known.select(known.claims.paid < -1, None), claims_only([])):
        result = quick_fit(empty, method, draws=100)
        assert "no_claims" in codes(result)
        assert reserves(result).reserve.mean.tolist() == [0.0]
    with pytest.raises(ReservingError) as error:
        quick_fit(known.select(known.claims.is_open, None), method)
    assert error.value.code == "no_settled_claims"


def test_an_open_claim_above_its_band_takes_the_mean_of_larger_settled_ones():
    rows = [(50, 50, 40, 10), (50, 50, None, 30), (50, 45, 40, 100), (50, 45, 40, 60), (50, 45, 40, 5)]
    result = quick_fit(claims_only(rows), delay_bands=(0, 5))
    assert reserves(result).outstanding.mean[0] == pytest.approx(80 - 30)
    assert "open_tail" in codes(result)


@pytest.mark.parametrize(("tie_share", "unreported"), [(0.0, 0.0), (0.5, 10 / 3), (1.0, 10.0)])
def test_tie_share_is_the_part_of_a_class_still_to_come(tie_share, unreported):
    """Half of the units are in the claims' own delay class, so 10 claims stand for 10·t / (2 − t) more."""
    table = pl.DataFrame(
        [(5.0, 0, "settled", 10), (0.0, 0, "unreported", 10**7), (0.0, None, "no_claim", 10**7)],
        ["size", "delay_days", "status", "count"],
        orient="row",
    )
    result = quick_fit(grouped_from_frame(table, valuation_date=TODAY), tie_share=tie_share)
    assert reserves(result).ibnr.claims[0] == pytest.approx(unreported, rel=1e-5)
