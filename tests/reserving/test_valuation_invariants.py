"""What must hold for any recipe, on any kind of registers and on any date."""

import os
from dataclasses import astuple, replace

import numpy as np
import pytest

from reserving import FitOptions, Inflation, Selection
from reserving.arrays import to_date
from reserving.ifrs17 import Basis, Closing, Curve, RiskOptions, measure, movement_between, project
from reserving.simulation import simulate
from reserving.traditional import LadderOptions
from reserving.valuation import Adjustment, Line, Method, Recipe, apply, reserves, review, schedule, ultimates
from service.fits import codec
from tests.support.books import without_policies
from tests.support.valuations import HOME, MODEL, MOTOR, source_of


def random_line(rng, name, where, options, has_premium):
    kinds = ["chain_ladder", *["fit"] * bool(options), *["cape_cod", "expected_loss_ratio"] * has_premium]
    chosen = rng.choice(kinds, rng.integers(1, len(kinds) + 1), replace=False).tolist()
    triangle = {"step": str(rng.choice(["quarter", "year"])), "ladder": LadderOptions(float(rng.choice([1, 1.05])))}
    settings = {"fit": {}, "expected_loss_ratio": {"loss_ratio": rng.uniform(0.4, 1.2)}}
    weights = rng.dirichlet(np.ones(len(chosen))).tolist()
    methods = tuple(
        Method(kind, weight, **settings.get(kind, triangle)) for kind, weight in zip(chosen, weights, strict=True)
    )
    own = {} if options else {"payment_pattern": (0.6, 0.3, 0.1), "coefficient_of_variation": 0.2}
    return Line(name, options, where, methods, claims_handling_rate=rng.uniform(0, 0.1), **own)


def random_valuation(rng, registers, day, month):
    options = FitOptions(
        str(rng.choice(["qed", "qed_runoff"])),
        unit=str(rng.choice(["day", "month"])),
        stratify_by=("product",) * int(rng.integers(2)),
        inflation=Inflation(future_rate=float(rng.choice([0, 0.05]))),
        draws=50,
    )
    source, claims = source_of(registers, replace(options, valuation_date=to_date(day))), registers.as_of(day).claims
    lines = tuple(
        random_line(rng, name, where, options if rng.random() < 0.75 else None, registers.policies is not None)
        for name, where in (("home", HOME), ("motor", MOTOR))
    )
    adjustments = (
        Adjustment("home", "Why", amount=rng.normal(0, 500), occurrence_year=2023),
        Adjustment("motor", "Why", amount=300.0, occurrence_date=to_date(day - 3), sd=100.0),
        Adjustment("home", "Why", claim_id=f"C{rng.choice(claims.row[claims.segment == 0])}", estimate=900.0),
    )
    recipe = Recipe(lines, adjustments, correlation=rng.choice([None, 0.3]), year_end_month=month)
    sources = {"home": source, "motor": source}
    return apply(recipe, sources), sources


@pytest.mark.parametrize("seed", range(int(os.environ.get("VALUATION_SEEDS", 4))))
def test_figures_tie_from_the_methods_to_the_movement_and_survive_storing(seed):
    rng, registers = np.random.default_rng(seed), simulate(MODEL, 800, seed)
    registers = without_policies(registers) if seed % 2 else registers
    registers = replace(registers, payments=None) if seed % 4 > 1 else registers
    month, by = int(rng.choice([12, 6])), (("line", "occurrence_year"), (), ("product",))[seed % 3]
    days, closings = MODEL.valuation_day + np.sort(rng.choice(365, 2, replace=False)), []
    for day in days.tolist():
        valuation, sources = random_valuation(rng, registers, day, month)
        stored = codec.decode(codec.encode(valuation), type(valuation))
        booked = reserves(stored, Selection(("line",))).reserve.mean
        for table, line, total in zip(ultimates(stored), stored.lines, booked, strict=True):
            blend = (table.figures.weights * table.figures.estimates).sum(axis=0)
            assert table.unadjusted == pytest.approx(blend, abs=1e-5)
            assert total == pytest.approx(blend.sum() + sum(each.amount - each.replaces for each in line.adjustments))
        assert schedule(stored, "payment", Selection(("line",))).reserve.mean.sum(axis=1) == pytest.approx(booked)
        measured = measure(project(stored, by, month), Basis(Curve((1,), (0.03,)), RiskOptions("tail_mean", 0.7)))
        assert measured.undiscounted.sum() == pytest.approx(booked.sum())
        assert (measured.claims_handling >= 0).all()
        closings.append(Closing(measured.balance, sources))
    moved, _ = movement_between(*closings)
    paid = np.diff([registers.as_of(day).claims.paid.sum() for day in days.tolist()])
    assert -moved.present_value["claims_paid"].sum() == pytest.approx(paid[0])
    found = review(*(each for side in closings for each in (side.valuation, side.sources)))
    first, *steps, last = np.sum([astuple(change)[2:] for change in found.changes], axis=0)
    assert first + sum(steps) == pytest.approx(last)
    assert [first, last] == pytest.approx(
        [sum(each.ultimate.sum() for each in ultimates(side.valuation)) for side in closings]
    )
