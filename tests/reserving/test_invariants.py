"""Properties that every fit has: splits add up, and order, currency unit and later events change nothing."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reserving import (
    METHODS,
    Inflation,
    ReservingError,
    Selection,
    censored_sample,
    claim_reserves,
    distribution,
    policy_reserves,
    pricing,
    quantiles,
    reserves,
    schedule,
    simulate_runoffs,
)
from reserving.arrays import to_date, to_day
from reserving.frames import portfolio_from_frames
from reserving.simulation import simulate, to_frames
from tests.support.books import EVERYTHING_AT_ONCE, codes, quick_fit, without_payments, without_policies

seeded = settings(max_examples=15, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10**6)
options = st.fixed_dictionaries(
    {
        "method": st.sampled_from(METHODS),
        "unit": st.sampled_from(["day", "month"]),
        "limitation_days": st.sampled_from([None, 400]),
        "stratify_by": st.sampled_from([(), ("region",)]),
        "inflation": st.sampled_from([Inflation(), Inflation(rate=0.05, future_rate=0.08)]),
    }
)
tables = st.sampled_from([lambda book: book, without_policies, without_payments])


def figures(result):
    """A little of everything that a fit answers."""
    by = Selection(("region", "occurrence_year"))
    table = reserves(result, by)
    parts = [table.paid, table.ibnr.mean, table.ibnr.sd, table.outstanding.mean, table.outstanding.sd]
    parts += [schedule(result, basis, edges=[date(2025, 3, 1)]).reserve.mean[:, 0] for basis in ("report", "payment")]
    if result.options.draws:
        parts.append(quantiles(result, "reserve", [0.5, 0.9], "predictive").value)
    return np.concatenate(parts)


def assert_adds_up(parts, whole, names=("mean", "variance", "claims")):
    for name in names:
        assert getattr(parts, name).sum() == pytest.approx(getattr(whole, name).sum(), rel=1e-8, abs=1e-7), name


@settings(seeded, max_examples=25)
@given(seeds, options, tables, st.data())
def test_every_split_adds_up(seed, options, tables, data):
    result = quick_fit(tables(simulate(EVERYTHING_AT_ONCE, 700, seed)), draws=100, **options)
    keys = ["region", "product", "occurrence_year", "occurrence_quarter", "occurrence_month"]
    by = tuple(
        data.draw(
            st.lists(st.sampled_from(keys + ["underwriting_year"] * result.has_policies), max_size=3, unique=True)
        )
    )
    where = data.draw(st.sampled_from([(), (("product", "plus"),), (("occurrence_year", "2024"), ("region", "north"))]))
    step = data.draw(st.sampled_from(["45d", "month", "quarter", "year"]))
    selection = Selection(by, where)
    whole, rows = reserves(result, Selection(where=where)), reserves(result, selection)
    assert rows.paid.sum() == pytest.approx(whole.paid[0])
    assert_adds_up(rows.ibnr, whole.ibnr)
    assert_adds_up(rows.outstanding, whole.outstanding)

    by_report, by_payment = (schedule(result, basis, selection, step) for basis in ("report", "payment"))
    assert by_report.keys == by_payment.keys == rows.keys
    for over_time, expected in ((by_report.ibnr, rows.ibnr), (by_payment.reserve, rows.reserve)):
        np.testing.assert_allclose(over_time.mean.sum(axis=1), expected.mean, rtol=1e-7, atol=1e-6)
        np.testing.assert_allclose(over_time.claims.sum(axis=1), expected.claims, rtol=1e-7, atol=1e-7)

    assert_adds_up(claim_reserves(result, where).outstanding, whole.outstanding)
    if result.has_policies:
        assert_adds_up(policy_reserves(result, where).reserve, whole.reserve)
    split, together = simulate_runoffs(result, selection), simulate_runoffs(result, Selection(where=where))
    np.testing.assert_allclose(split.reserve.sum(axis=1), together.reserve[:, 0])


def test_where_gives_the_row_of_by():
    result = quick_fit(simulate(EVERYTHING_AT_ONCE, 700, 1), "qed_runoff")
    table = reserves(result, Selection(("product", "underwriting_year")))
    for key, mean in zip(table.keys, table.reserve.mean, strict=True):
        assert reserves(result, Selection(where=tuple(key.items()))).reserve.mean[0] == pytest.approx(mean)


@seeded
@given(seeds, options)
def test_row_order_changes_nothing(seed, options):
    frames = to_frames(simulate(EVERYTHING_AT_ONCE, 700, seed).as_of())
    shuffled = {name: frame.sample(fraction=1.0, shuffle=True, seed=seed) for name, frame in frames.items()}
    first, second = (
        figures(quick_fit(portfolio_from_frames(**given, valuation_date=date(2024, 12, 31)), draws=100, **options))
        for given in (frames, shuffled)
    )
    np.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-7)


@seeded
@given(seeds, options, tables, st.sampled_from([0.01, 3.7, 1e6]))
def test_scaling_amounts_scales_results(seed, options, tables, factor):
    book = tables(simulate(EVERYTHING_AT_ONCE, 700, seed))

    def scaled(table, *names):
        return table and replace(table, **{name: getattr(table, name) * factor for name in names})

    other = replace(
        book,
        claims=scaled(book.claims, "paid", "case_reserve", "deductible", "limit"),
        policies=scaled(book.policies, "deductible", "limit", "premium"),
        payments=scaled(book.payments, "amount"),
    )
    first, second = (figures(quick_fit(portfolio, draws=100, **options)) for portfolio in (book, other))
    np.testing.assert_allclose(second / factor, first, rtol=1e-6, atol=1e-6)


def as_they_stood(frames, day):
    """Cut the registers by their columns, without `Portfolio.as_of`."""
    claims = frames["claims"].filter(pl.col("report_date") <= day).drop("paid", "status", "case_reserve")

    def hide(name):
        return pl.when(pl.col(name) <= day).then(name).alias(name)

    return {
        "policies": frames["policies"].filter(pl.col("start_date") <= day).with_columns(hide("cancellation_date")),
        "claims": claims.with_columns(hide("settlement_date")),
        "payments": frames["payments"].filter(pl.col("payment_date") <= day),
    }


@seeded
@given(seeds, options, st.dates(date(2023, 1, 1), date(2024, 12, 30)), st.booleans())
def test_no_later_event_leaks_into_a_fit_at_an_earlier_date(seed, options, day, with_policies):
    frames = to_frames(simulate(EVERYTHING_AT_ONCE, 900, seed).as_of())
    later = portfolio_from_frames(**frames, valuation_date=date(2024, 12, 31))
    then = portfolio_from_frames(**as_they_stood(frames, day), valuation_date=day)
    if not with_policies:
        later, then = without_policies(later), without_policies(then)
    cut, stood = quick_fit(later, valuation_date=day, draws=100, **options), quick_fit(then, draws=100, **options)
    np.testing.assert_allclose(figures(cut), figures(stood), rtol=1e-9, atol=1e-9)
    assert [stratum.choices.tail_start_days for stratum in cut.strata] == [
        s.choices.tail_start_days for s in stood.strata
    ]


def test_without_payments_an_earlier_date_hides_what_open_claims_were_paid_later():
    book, day = without_payments(simulate(EVERYTHING_AT_ONCE, 700, 2)), date(2023, 12, 31)
    result = quick_fit(book, valuation_date=day)
    assert "undated_payments" in codes(result)
    assert reserves(result).paid[0] == pytest.approx(book.claims.paid[book.claims.settlement <= to_day(day)].sum())


def test_periods_end_on_the_valuation_date_and_keep_their_place_when_empty():
    book = simulate(replace(EVERYTHING_AT_ONCE, frequency=0.2), 150, 3)
    result = quick_fit(book, "qed_runoff", valuation_date=date(2024, 5, 30))
    table = schedule(result, "payment", step="quarter")
    assert (table.starts[0], table.ends[:4]) == (
        date(2024, 5, 31),
        [date(2024, 8, 30), date(2024, 11, 30), date(2025, 2, 28), date(2025, 5, 30)],
    )
    months = reserves(result, Selection(("occurrence_month",)))
    first = np.datetime64(to_date(book.policies.start.min()), "M")
    assert [key["occurrence_month"] for key in months.keys] == np.arange(first, "2024-06").astype(str).tolist()
    assert (months.paid == 0).any()


def test_a_fiscal_year_takes_the_name_of_the_year_it_ends_in():
    book = simulate(EVERYTHING_AT_ONCE, 700, 4).as_of()
    table = reserves(quick_fit(book), Selection(where=(("occurrence_year", "2024"),), year_end_month=3))
    inside = (book.claims.occurrence >= to_day(date(2023, 4, 1))) & (
        book.claims.occurrence <= to_day(date(2024, 3, 31))
    )
    assert table.paid[0] == pytest.approx(book.claims.paid[inside].sum())


@pytest.mark.parametrize("tables", [lambda book: book, without_policies])
def test_a_young_segment_has_no_reserve_before_it_began(tables):
    book = simulate(EVERYTHING_AT_ONCE, 2000, 5).as_of()
    south = np.array([label[book.segments.names.index("region")] == "south" for label in book.segments.labels])
    kept = ~south[book.policies.segment] | (book.policies.start >= to_day(date(2024, 3, 1)))
    result = quick_fit(tables(book.select(kept[book.claims.policy], kept)), "qed_runoff")
    table = reserves(result, Selection(("occurrence_year",), (("region", "south"),)))
    assert table.keys == [{"occurrence_year": "2024"}]
    assert table.ibnr.mean[0] > 0


@pytest.mark.slow
@settings(seeded, max_examples=120)
@given(seeds, options, tables, st.integers(1, 25), st.integers(0, 1400), st.sampled_from([None, 0.5, 150.0]))
def test_tiny_books_give_finite_figures_or_a_clear_error(seed, options, tables, policies, days_back, settlement):
    model = replace(EVERYTHING_AT_ONCE, settlement_mean=settlement, recovery_share=0.3, recovery_fraction=1.0)
    day = to_date(model.valuation_day - days_back**2 // 1400)
    try:
        result = quick_fit(tables(simulate(model, policies, seed)), valuation_date=day, draws=100, **options)
    except ReservingError as error:
        assert error.code == "no_settled_claims"
        return
    total = reserves(result).total().reserve
    exact = quantiles(result, "reserve", [0.01, 0.995], "exact")
    assert np.isfinite([*figures(result), *exact.value, *exact.tail_mean, pricing(result).mean_claim or 0]).all()
    assert exact.mean == pytest.approx(total.mean, rel=1e-5, abs=1e-5)
    assert schedule(result, "payment", step="year").reserve.mean.sum() == pytest.approx(total.mean, rel=1e-6, abs=1e-6)
    assert (censored_sample(result)["count"] > 0).all()
    if "no_claims" not in codes(result):
        assert distribution(result).joint[-1, -1] == pytest.approx(1)
