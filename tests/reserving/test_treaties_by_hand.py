"""Treaties on claims whose cost is certain. Every figure is worked by hand, and must match to the cent."""

from datetime import date

import numpy as np
import pytest

from reserving import ReservingError, Selection
from reserving.valuation import Adjustment, Recipe, Treaty, apply, ceded
from tests.support.books import codes
from tests.support.treaties import claim, estimate, known, known_line, known_source, layer, quota

BY_TREATY = Selection(("treaty",))
LAST_YEAR = date(2023, 6, 1)


def cents(*amounts):
    return pytest.approx(list(amounts), abs=1e-6)


def figures(valuation, *names, selection=BY_TREATY):
    found = ceded.reserves(valuation, "ceded", selection)
    return [amount for name in names or ("paid", "reserve") for amount in getattr(found, name).tolist()]


@pytest.mark.parametrize(
    ("paid", "unpaid", "on_paid", "reserve"),
    [
        (500, 1000, 0, 0),
        (1500, 1234.56, 0, 734.56),
        (3000, 1234.56, 1000, 1234.56),  # already through its retention
        (7000, 4000, 5000, 1000),
        (9000, 4000, 6000, 0),
    ],
)
def test_a_layer_takes_the_whole_cost_of_a_claim(paid, unpaid, on_paid, reserve):
    valuation = known([claim(paid, unpaid)], layer(2000, 6000))
    assert figures(valuation) == cents(on_paid, reserve)
    net = ceded.reserves(valuation, "net")
    assert [*net.paid, *net.reserve] == cents(paid - on_paid, unpaid - reserve)
    assert ceded.simulate_runoffs(valuation, "ceded").reserve == pytest.approx(reserve, abs=1e-6)


def test_an_expected_recovery_on_a_claim_goes_back_to_the_layer():
    assert figures(known([claim(2500, 1)], layer(2000, 6000), adjustments=[estimate(0, -800)])) == cents(500, -500)


@pytest.mark.parametrize(
    ("terms", "on_paid", "reserve"),
    [
        ({}, 7000, 5000),
        ({"aggregate_limit": 7000}, 7000, 0),  # exhausted
        ({"aggregate_limit": 6500}, 6500, 0),
        ({"aggregate_limit": 10_000}, 7000, 3000),
        ({"aggregate_deductible": 8000}, 0, 4000),
        ({"aggregate_deductible": 1000, "aggregate_limit": 9000, "placed_share": 0.8}, 4800, 2400),
        ({"reinstatements": ()}, 6000, 0),
    ],
)
def test_payments_made_use_up_the_aggregates(terms, on_paid, reserve):
    # To the layer: 6,000 and 1,000 have been paid, and 3,000 and 2,000 are to come.
    claims = [claim(9000, 0), claim(3000, 3000), claim(0, 4000)]
    assert figures(known(claims, layer(2000, 6000, **terms))) == cents(on_paid, reserve)


def test_reinstatements_are_paid_for_in_proportion_to_the_amount():
    # Paid: 4,500, or 3/4 of the first. To come: 15,000, of which the three limits allow 13,500.
    claims = [claim(6500, 1500), claim(0, 9000), claim(0, 8000), claim(0, 3500)]
    valuation = known(claims, layer(2000, 6000, reinstatements=(1.0, 0.5), premium=1200, placed_share=0.5))
    names = "paid", "reserve", "reinstatement_premiums_on_paid", "reinstatement_premiums"
    assert figures(valuation, *names) == cents(2250, 6750, 450, (300 + 600) / 2)


def test_annual_aggregates_start_afresh():
    claims = [claim(0, 5000, LAST_YEAR), claim(0, 5000, date(2024, 2, 1)), claim(0, 5000, date(2024, 4, 1))]
    by_year = Selection(("occurrence_year",))

    def reserve(**terms):
        return figures(known(claims, layer(2000, aggregate_limit=4000, **terms)), "reserve", selection=by_year)

    assert reserve() == cents(4000 / 3, 8000 / 3)
    assert reserve(aggregate_period="year") == cents(3000, 4000)
    assert reserve(aggregate_period="year", start_date=date(2022, 4, 1)) == cents(2000, 2000 + 3000)
    assert "aggregate_spans_years" in codes(known(claims, layer(2000, aggregate_limit=4000)))
    assert "aggregate_spans_years" not in codes(known(claims[1:], layer(2000, aggregate_limit=4000)))


def test_an_event_adds_up_its_claims_and_its_load_across_lines():
    home = [claim(3000, 1000, event="Storm"), claim(0, 9000), claim(500, 500, event="Flood")]
    motor = [claim(2500, 2000, event="Storm")]
    load = Adjustment("motor", "Late", amount=1000, occurrence_date=date(2024, 3, 1), event="Storm")
    treaties = (layer(5000, 20_000, per="event"),)
    recipe = Recipe((known_line("home"), known_line("motor")), (load,), treaties=treaties)
    other = [claim(1, 0, LAST_YEAR), *motor]
    valuation = apply(recipe, {"home": known_source(home), "motor": known_source(other)})
    # The storm has been paid 5,500 and will cost 9,500.
    assert figures(valuation) == cents(500, 4000)
    assert figures(valuation, "ibnr", "outstanding", selection=Selection(("line",))) == cents(0, 1000, 1000, 2000)


def test_the_order_of_a_quota_share_and_a_layer_matters():
    claims = [claim(4000, 6000), claim(0, 1000)]
    # First: 30% of 4,000 and 7,000. The layer then sees 2,800 paid, and 7,000 in the end.
    assert figures(known(claims, quota(0.3), layer(2000, 6000))) == cents(1200, 800, 2100, 4200)
    # Second: the layer takes 2,000 and 4,000, and leaves 2,000 and 3,000.
    assert figures(known(claims, layer(2000, 6000), quota(0.3))) == cents(2000, 600, 4000, 900)
    assert figures(known(claims, quota(0.3), quota(0.5, "second", placed_share=0.5)), "reserve") == cents(2100, 1225)


def test_a_stacked_layer_sees_the_claim_that_the_one_below_saw():
    claims, below = [claim(0, 15_000)], layer(2000, 6000, placed_share=0.5)
    assert figures(known(claims, below, layer(8000, 10_000, "top", stacked=True)), "reserve") == cents(3000, 7000)
    in_order = known(claims, below, layer(8000, 10_000, "top"))
    assert figures(in_order, "reserve") == cents(3000, 4000)
    assert "layer_not_stacked" in codes(in_order)


@pytest.mark.parametrize("treaty", [quota, lambda _, **terms: layer(0, placed_share=0.5, **terms)])
def test_a_period_includes_its_first_and_last_day(treaty):
    claims = [claim(10 * 10**power, 10**power, date(2024, 3, 10 + power)) for power in range(4)]
    valuation = known(claims, treaty(0.5, start_date=date(2024, 3, 11), end_date=date(2024, 3, 12)))
    assert figures(valuation) == cents(550, 55)
    assert ceded.simulate_runoffs(valuation, "ceded").reserve == pytest.approx(55)
    assert "treaty_covers_nothing" in codes(known(claims, treaty(0.5, start_date=date(2025, 1, 1))))


def test_recoveries_fall_due_as_payments_pass_the_retention_and_after_the_lag():
    dates = (date(2025, 2, 10), 0.1), (date(2025, 6, 15), 0.4), (date(2026, 12, 20), 0.5)
    treaties = layer(2000, 6000, recovery_lag_days=30), quota(0.5)
    valuation = known([claim(500, 1)], *treaties, adjustments=[estimate(0, 10_000, *dates)])
    found = ceded.schedule(valuation, "ceded", "payment", BY_TREATY, "1d")
    due = [{found.ends[day]: own[day] for day in np.flatnonzero(np.abs(own) > 1e-6)} for own in found.reserve]
    # The claim stands at 1,500, 5,500 and 10,500.
    assert due[0] == pytest.approx({date(2025, 7, 15): 3500, date(2027, 1, 19): 2500})
    assert due[1] == pytest.approx({date(2025, 2, 10): 500, date(2025, 6, 15): 250, date(2026, 12, 20): 1250})


def test_what_is_recoverable_on_payments_made_stands_apart():
    claims = [claim(5000, 100, paid_on=date(2024, 12, 2)), claim(3000, 0, paid_on=date(2024, 12, 1))]

    def recoverable(**terms):
        return figures(known(claims, layer(2000, **terms)), "paid", "recoverable_on_paid", "reserve")

    assert recoverable() == cents(4000, 0, 100)
    assert recoverable(recovery_lag_days=30) == cents(4000, 3000, 100)
    assert recoverable(recovery_lag_days=30, received=250) == cents(4000, 3750, 100)
    assert recoverable(recovery_lag_days=30, received=3500) == cents(4000, 500, 100)
    assert "received_above_recoverable" in codes(known(claims, layer(2000, received=4000.01)))
    with pytest.raises(ReservingError, match="no payment reaches it"):
        known(claims, layer(9000, received=1))


def test_an_amount_for_a_year_is_shared_but_is_no_claim():
    amount = Adjustment("all", "Prudence", amount=50_000, occurrence_year=2024)
    valuation = known([claim(0, 3000)], layer(2000), quota(0.3), adjustments=[amount])
    assert figures(valuation, "reserve") == cents(1000, 0.3 * 52_000)
    assert {"amounts_outside_layer", "layer_above_data"} <= codes(valuation)
    assert not {"amounts_outside_layer", "layer_above_data"} & codes(known([claim(0, 3000)] * 20, layer(2000)))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: [quota(30)], "30% is 0.3"),
        (lambda: [quota(0.3, retention=5)], "takes no retention"),
        (lambda: [Treaty("xl", "excess_of_loss", limit=5)], "needs a retention"),
        (lambda: [layer(5, share=0.5)], "placed_share"),
        (lambda: [layer(-5)], "retention cannot be negative"),
        (lambda: [layer(5, 0)], "limit must be above 0"),
        (lambda: [layer(5, placed_share=80)], "80% is 0.8"),
        (lambda: [layer(5, reinstatements=(0.0,))], "need a limit"),
        (lambda: [layer(5, 5, reinstatements=(1.0,))], "Give premium"),
        (lambda: [layer(5, 5, premium=1)], "Give premium"),
        (lambda: [layer(5, 5, reinstatements=(100.0,), premium=1)], "100% is 1"),
        (lambda: [layer(5, 5, reinstatements=(), aggregate_limit=9)], "not both"),
        (lambda: [layer(5, aggregate_period="year")], "aggregate_period needs"),
        (lambda: [quota(0.3, start_date=date(2024, 2, 1), end_date=date(2024, 1, 31))], "ends before"),
        (lambda: [quota(0.3, recovery_lag_days=-1)], "recovery_lag_days"),
        (lambda: [quota(0.3, lines=("marine",))], "no line 'marine'"),
        (lambda: [quota(0.3, lines=())], "lines is empty"),
        (lambda: [quota(0.3), quota(0.2)], "Two treaties"),
        (lambda: [quota(0.3), layer(5, stacked=True)], "must follow another layer"),
        (lambda: [layer(5, 5), layer(9, name="top", stacked=True)], "must be at least"),
        (lambda: [layer(5, per="event")], "no event codes"),
        (lambda: [quota(0.3, basis="risks_attaching")], "no policies table"),
    ],
)
def test_a_treaty_that_makes_no_sense_is_refused_with_the_reason(make, reason):
    with pytest.raises(ReservingError, match=reason):
        known([claim(1, 1)], *make())
