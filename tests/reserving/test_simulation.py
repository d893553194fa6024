import math
from dataclasses import astuple, replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

from reserving.arrays import NEVER, YEAR_DAYS, sum_by
from reserving.errors import ReservingError
from reserving.simulation import (
    GROWING,
    MIXED_DEDUCTIBLES,
    PAPER_POLICIES,
    PAPER_SIZED,
    SETTINGS,
    ClaimTable,
    Level,
    Model,
    PolicyTable,
    Segment,
    SettlementTable,
    expected_ibnr,
    simulate,
    to_frames,
    true_runoff,
)

REGIONS = Segment("region", (Level("south", 3), Level("north", 1, frequency=2, size=1.5)))
RICH = replace(
    GROWING,
    frequency=1.0,
    cancellation_share=0.2,
    segments=(REGIONS, Segment("product", (Level("a"), Level("b"), Level("unsold", 0)))),
    deductibles=((0, 1), (40, 1)),
    limits=((150, 1), (math.inf, 1)),
    nil_share=0.1,
    reopened_share=0.2,
    recovery_share=0.3,
    case_reserve_sigma=0.3,
)
TABLE = ClaimTable(size=[0, 50, 400, 90], delay=[10, 0, 200, 2000], weight=[1, 4, 2, 1])


@pytest.fixture(scope="module")
def rich():
    return simulate(replace(RICH, inflation=0.08), 20_000, 1)


def test_a_seed_fixes_the_portfolio():
    first, same, other = (simulate(RICH, 300, seed) for seed in (5, np.random.SeedSequence(5), 6))
    np.testing.assert_equal(astuple(first), astuple(same))
    assert not np.array_equal(first.policies.start, other.policies.start)


def test_the_registers_are_consistent(rich):
    claims, payments, policy = rich.claims, rich.payments, rich.policies.take(rich.claims.policy)
    assert (policy.start <= claims.occurrence).all()
    assert (claims.occurrence <= np.minimum(policy.last_day, rich.valuation_day)).all()
    assert ((claims.occurrence <= claims.report) & (claims.report <= claims.settlement)).all()
    assert (claims.report - claims.occurrence).max() <= 1095
    assert (payments.day >= claims.report[payments.claim]).all()
    assert ((claims.paid >= 0) & (claims.paid <= claims.limit)).all()
    assert (claims.segment == policy.segment).all()
    np.testing.assert_allclose(claims.paid, sum_by(payments.claim, payments.amount, len(claims)), atol=1e-9)
    assert (payments.amount == payments.amount.round(2)).all()
    assert rich.segments.labels == (("north", "a"), ("north", "b"), ("south", "a"), ("south", "b"))


def test_shares_follow_the_model(rich):
    claims, payments = rich.claims, rich.payments
    late, paying = payments.day > claims.settlement[payments.claim], (claims.paid > 0).sum()
    assert (late & (payments.amount > 0)).sum() / paying == pytest.approx(0.2, abs=0.015)
    assert (payments.amount < 0).sum() / paying == pytest.approx(0.3, abs=0.015)
    assert (claims.paid[claims.deductible == 0] == 0).mean() == pytest.approx(0.1, abs=0.015)
    assert (claims.paid[claims.deductible > 0] == 0).mean() > 0.12
    assert (rich.policies.cancellation != NEVER).mean() == pytest.approx(0.2, abs=0.01)
    sold = np.bincount((rich.valuation_day - rich.policies.start) // 365)
    assert sold[:3].sum() / sold[3:6].sum() == pytest.approx(1.3**3, rel=0.05)


def test_case_reserves_are_noisy_but_unbiased():
    book = simulate(replace(SETTINGS["instalments"], frequency=2, case_reserve_sigma=0.3), 20_000, 2)
    claims = book.as_of().claims
    assert not claims.case_reserve[~claims.is_open].any()
    assert claims.case_reserve.sum() == pytest.approx(true_runoff(book).outstanding, rel=0.03)


def test_the_default_is_the_papers_study():
    book = simulate(Model(), 200_000, 3)
    claims, years = book.claims, (np.minimum(book.policies.end, book.valuation_day) - book.policies.start + 1)
    assert len(claims) / (years.sum() / YEAR_DAYS) == pytest.approx(0.2 * -math.expm1(-1.096), rel=0.02)
    assert stats.kstest(claims.paid, stats.lognorm(0.9, scale=100 * math.exp(-0.405)).cdf).pvalue > 0.001
    assert (claims.settlement == claims.report).all()
    assert (book.payments.day == claims.report).all()


def test_large_claims_come_later_with_the_same_means():
    claims = simulate(SETTINGS["at_once_large_later"], 200_000, 4).claims
    waiting = claims.settlement - claims.report
    assert waiting.mean() == pytest.approx(150, rel=0.03)
    assert claims.paid.mean() == pytest.approx(100, rel=0.02)
    assert np.polyfit(np.log(claims.paid), np.log(waiting + 0.5), 1)[0] == pytest.approx(0.6, abs=0.04)
    slope = np.polyfit(np.log1p(claims.report - claims.occurrence), np.log(claims.paid), 1)[0]
    assert slope == pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize(("kind", "paid"), [("ordinary", {0, 350}), ("franchise", {0, 400})])
def test_losses_at_the_deductible_and_late_reports_are_never_seen(kind, paid):
    model = Model(claim_table=TABLE, deductibles=[(50, 1)], deductible_type=kind)
    assert set(simulate(model, 2000, 5).claims.paid) == paid


def test_the_paper_sized_book():
    book = simulate(PAPER_SIZED, PAPER_POLICIES, 0).as_of()
    days = np.minimum(book.policies.last_day, book.valuation_day) - book.policies.start + 1
    assert days.sum() == pytest.approx(85_244_280, rel=0.01)
    assert len(book.claims) == pytest.approx(12_589, rel=0.03)
    assert book.claims.is_open.sum() == pytest.approx(1393, rel=0.1)
    assert book.claims.paid[~book.claims.is_open].mean() == pytest.approx(70_000, rel=0.05)


@pytest.mark.parametrize(
    "model",
    [
        Model(),
        MIXED_DEDUCTIBLES,
        RICH,
        replace(RICH, limits=((math.inf, 1),), inflation=0.15, settlement_mean=200, further_days=400),
        Model(size_law="pareto", delay_law="weibull", delay_shape=0.7, limitation_days=None, delay_mean=300),
        Model(size_law="gamma", delay_law="lognormal", deductibles=((90, 1),), deductible_type="franchise"),
        Model(
            claim_table=TABLE, settlement_table=SettlementTable([0, 900], [1, 1]), settlement_power=0.5, inflation=0.1
        ),
        Model(delay_mean=2, sales_days=10),
        Model(policy_table=PolicyTable([30, 900, 3000], [365, 90, 2500], [0, 60, 60], [80, math.inf, 80], [3, 2, 1])),
    ],
)
def test_expected_ibnr_is_the_mean_of_the_truth(model):
    model = replace(model, frequency=100 if model.delay_mean == 2 else 8)
    books = [simulate(model, 1500, seed) for seed in range(20)]
    ratios = [true_runoff(book).ibnr / expected_ibnr(model, book) for book in books]
    assert abs(np.mean(ratios) - 1) < 3.5 * stats.sem(ratios) < 0.07


@pytest.mark.parametrize("law", ["lognormal", "gamma", "pareto"])
def test_expected_ibnr_equals_the_closed_form_for_exponential_delays(law):
    model = Model(size_law=law, size_shape=1.3)
    book = simulate(model, 30, 6)
    ages = np.concatenate([book.valuation_day - np.arange(start, start + 365) for start in book.policies.start])
    unreported = (np.exp(-(ages[ages >= 0] + 1) / 1000) - math.exp(-1.096)).clip(0)
    assert expected_ibnr(model, book) == pytest.approx(100 * 0.2 / YEAR_DAYS * unreported.sum(), rel=1e-9)


def test_expected_ibnr_refuses_what_it_cannot_integrate(rich):
    with pytest.raises(ReservingError, match="`inflation` with `limits`"):
        expected_ibnr(replace(RICH, inflation=0.08), rich)


def test_the_truth_is_what_a_cut_hides(rich):
    day = rich.valuation_day - 200
    known, truth = rich.as_of(day).claims, true_runoff(rich, day)
    occurred = rich.claims.take(rich.claims.occurrence <= day)
    hidden = sum_by(occurred.segment, occurred.paid, 4) - sum_by(known.segment, known.paid, 4)
    np.testing.assert_allclose(truth.reserve_by_segment, hidden)
    assert truth.ibnr == pytest.approx(occurred.paid[occurred.report > day].sum())
    assert truth.ibnr_claims == len(occurred) - len(known)

    later, so_far = rich.as_of(day + 90).claims, true_runoff(rich, day, horizon=day + 90)
    assert so_far.reserve == pytest.approx(later.paid[later.occurrence <= day].sum() - known.paid.sum())
    assert so_far.ibnr_claims == (later.occurrence <= day).sum() - len(known)
    with pytest.raises(ReservingError, match="payments table"):
        true_runoff(replace(rich, payments=None))


def test_one_book_can_be_valued_a_year_apart():
    model = replace(RICH, further_days=365)
    book = simulate(model, 3000, 7)
    opening, closing = book.as_of(model.valuation_day), book.as_of()
    assert closing.valuation_day == opening.valuation_day + 365
    assert len(opening.policies) < len(closing.policies) == 3000
    assert closing.claims.occurrence.max() > model.valuation_day + 300


def test_a_book_without_claims():
    model = replace(RICH, frequency=0)
    book = simulate(model, 1, 0)
    assert true_runoff(book).reserve == expected_ibnr(model, book) == 0
    assert to_frames(book.as_of())["claims"].is_empty()


def test_frames_hold_the_registers(rich):
    known = rich.as_of()
    policies, claims, payments = (to_frames(known)[name] for name in ("policies", "claims", "payments"))
    assert policies["policy_id"].is_unique().all()
    assert policies["limit"].null_count() == np.isinf(known.policies.limit).sum()
    assert (claims["status"] == "open").to_list() == claims["settlement_date"].is_null().to_list()
    assert claims["settlement_date"].null_count() == known.claims.is_open.sum() > 0
    joined = payments.join(claims, on="claim_id").join(policies, on="policy_id")
    assert joined["occurrence_date"].is_between(joined["start_date"], joined["end_date"]).all()
    north = joined.filter(pl.col("segment_region") == "north")["amount"].sum()
    assert north == pytest.approx(known.claims.paid[known.claims.segment < 2].sum())
    assert {"segment_region", "deductible"} < set(to_frames(replace(known, policies=None))["claims"].columns)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("frequency", -1),
        ("frequency", math.nan),
        ("size_mean", None),
        ("instalments", 2.5),
        ("size_law", "normal"),
        ("nil_share", 1.1),
        ("deductibles", ()),
        ("deductibles", (5, 10)),
        ("limits", ((0, 1),)),
        ("segments", (REGIONS, REGIONS)),
        ("limitation_days", -1),
    ],
)
def test_an_invalid_parameter_is_named(field, value):
    with pytest.raises(ReservingError, match=f"`{field}`"):
        Model(**{field: value})


def test_invalid_tables_and_sizes_are_named():
    with pytest.raises(ReservingError, match=r"`claim_table\.delay`"):
        ClaimTable([1], [0.5], [1])
    with pytest.raises(ReservingError, match="`size_shape`"):
        Model(size_law="pareto", size_shape=1)
    with pytest.raises(ReservingError, match="`policies`"):
        simulate(Model(), 0, 0)
