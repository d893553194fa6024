"""IFRS 17 on payments that are listed outright, against figures worked out by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from reserving import ReservingError
from reserving.ifrs17 import LINES, Basis, Curve, RiskOptions, measure, movement
from tests.support.books import codes
from tests.support.ifrs17 import Item, Listed, payments
from tests.support.service import ROOT

AT_75 = RiskOptions("confidence_level", 0.75)
PLAIN = Basis(None, AT_75)


def table_in_manual(first_header):
    """The rows of a table in the docs, as {first cell: [numbers]}."""
    text = (ROOT / "docs/ifrs17.md").read_text().replace("−", "-")
    lines = text[text.index(f"| {first_header} |") :].split("\n\n")[0].splitlines()[2:]
    rows = [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines]
    number = re.compile(r"-?[\d,]+\.\d\d")
    return {row[0]: [float(cell.replace(",", "")) for cell in row[1:] if number.fullmatch(cell)] for row in rows}


def test_the_worked_example_of_the_manual_holds_to_the_cent():
    a = Item("2024-03-01", {"2025-12-31": 1000, "2026-12-31": 500}, row=0, paid=300)
    before = Listed("2024-12-31", [a, Item("2024-11-01", {"2026-12-31": 400})])
    after = Listed(
        "2025-12-31",
        [
            replace(a, expected={"2026-12-31": 450}, paid=1400),
            Item("2024-11-01", {"2026-12-31": 500}, row=1, report="2025-02-01"),
            Item("2025-07-02", {"2026-12-31": 800}, row=2, paid=200),
        ],
    )
    opening = measure(before, Basis(Curve((1, 2), (0.0175, 0.0275), 0.0025), AT_75, 0.05))
    closing = measure(after, Basis(Curve((1,), (0.0325,), 0.0025), AT_75, 0.05))
    paid = payments((0, "2024-06-01", 300), (0, "2025-12-31", 1100), (2, "2025-07-02", 200))
    moved = movement(opening.balance, closing.balance, paid, np.array([0, -1, -1]))

    stated = table_in_manual("Opening figure")
    assert len(stated) == 6
    for name, figures in stated.items():
        parts = getattr(opening, name)[0]
        assert figures == [round(amount, 2) for amount in (*parts, parts.sum())], name
    stated = table_in_manual("Movement line")
    for line in LINES:
        amounts = [round(column[line.name][0], 2) for column in (moved.present_value, moved.risk_adjustment)]
        assert amounts == stated.pop(line.name, [0, 0]), line.name
    assert not stated
    assert opening.risk.confidence_level == 0.75


def test_a_curve_gives_its_stated_factors():
    annual = Curve((1, 3), (0.02, 0.04))
    forward = (1.04**3 / 1.02) ** 0.5
    days = np.array([0, 73, 365, 730, 1095, 1825])
    within = [1, 1.02**-0.2, 1 / 1.02, 1 / 1.02 / forward, 1.04**-3]
    assert annual.factors(days) == pytest.approx([*within, 1.04**-5])
    assert replace(annual, extrapolation="flat_forward").factors(days) == pytest.approx(
        [*within, 1.04**-3 / forward**2]
    )
    assert Curve((2,), (-0.01,), 0.004, "continuous").factors(days) == pytest.approx(np.exp(0.006 * days / 365))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Curve((), ()),
        lambda: Curve((2, 1), (0.01, 0.01)),
        lambda: Curve((1,), (float("nan"),)),
        lambda: Curve((1, 1.01), (0.01, 0.2), extrapolation="flat_forward"),
        lambda: RiskOptions("confidence_level", 75),
        lambda: RiskOptions("cost_of_capital", 0.995),
        lambda: RiskOptions("cost_of_capital", 0.995, 6),
        lambda: RiskOptions("tail_mean", 0.9, 0.06),
        lambda: Basis(None, AT_75, 4),
    ],
)
def test_settings_out_of_range_are_refused(make):
    with pytest.raises(ReservingError):
        make()


def test_each_technique_meets_its_closed_form_under_a_normal_law():
    scores = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    book = Listed("2024-12-31", [Item("2024-06-01", {"2025-12-31": 600, "2026-12-31": 400})], 1 + 0.1 * scores)
    curve = Curve((5,), (0.03,))
    sd = 0.1 * (600 / 1.03 + 400 / 1.03**2)
    for options, score in (
        (AT_75, norm.ppf(0.75)),
        (RiskOptions("tail_mean", 0.6), norm.pdf(norm.ppf(0.6)) / 0.4),
        (RiskOptions("cost_of_capital", 0.995, 0.06), norm.ppf(0.995) * 0.06 * (1 / 1.03 + 0.4 / 1.03**2)),
    ):
        risk = measure(book, Basis(curve, options)).risk
        assert risk.amount == pytest.approx(score * sd, rel=2e-3)
        assert risk.confidence_level == pytest.approx(norm.cdf(score), abs=1e-3)
        assert risk.stand_alone == pytest.approx([risk.amount])
    error = np.sqrt(0.75 * 0.25 / 20_000) / norm.pdf(norm.ppf(0.75)) * sd
    assert measure(book, Basis(curve, AT_75)).risk.standard_error == pytest.approx(error, rel=0.03)


def test_independent_groups_diversify_and_share_by_their_variances():
    factors = 1 + np.random.default_rng(1).standard_normal((200_000, 2)) * [0.3, 0.4]
    items = [Item("2024-06-01", {"2025-06-01": 100}, group=name, variance=sd**2) for name, sd in (("a", 30), ("b", 40))]
    measured = measure(Listed("2024-12-31", items, factors), PLAIN)
    score = norm.ppf(0.75)
    assert measured.risk.stand_alone == pytest.approx([30 * score, 40 * score], rel=0.02)
    assert measured.risk_adjustment.sum(axis=1) == pytest.approx([18 * score, 32 * score], rel=0.02)


def test_a_quantile_below_the_mean_gives_no_risk_adjustment_and_says_so():
    skewed = Listed("2024-12-31", [Item("2024-06-01", {"2025-03-01": 100})], [0.5] * 9 + [5.5])
    measured = measure(skewed, PLAIN)
    assert (measured.risk.amount, measured.risk.confidence_level) == (0, 0.9)
    assert codes(measured) == {"risk_adjustment_floored", "few_draws"}


def test_the_waiver_of_discounting_is_judged_from_the_occurrence_date():
    def warned(occurrence):
        book = Listed("2024-12-31", [Item(occurrence, {"2025-06-30": 100})])
        return "undiscounted_beyond_one_year" in codes(measure(book, PLAIN))

    assert warned("2024-02-01")
    assert not warned("2024-11-01")


def test_the_maturity_bands_end_on_anniversaries():
    expected = {"2025-12-31": 1, "2026-01-01": 20, "2029-12-31": 300, "2030-01-01": 4000, "2040-01-01": 50000}
    measured = measure(Listed("2024-12-31", [Item("2024-06-01", expected)]), Basis(Curve((3,), (0.0,)), AT_75))
    assert measured.maturity.tolist() == measured.maturity_value.tolist() == [[1, 20, 0, 0, 300, 54000]]
    assert "curve_extrapolated" in codes(measured)


OPEN = Item("2024-03-01", {"2026-06-30": 500}, row=0, paid=100, group="a")
CLOSED = Item("2024-04-01", row=1, paid=70, group="a", settlement="2024-05-01")
OTHER = Item("2024-05-01", {"2026-06-30": 40}, group="b")
PAID = ((0, "2024-06-01", 100), (1, "2024-05-01", 70))


def moved(after, paid=PAID, rows=(0, 1), basis=PLAIN, has_policies=True, before=(OPEN, CLOSED, OTHER), **more):
    """The lines in present value that are not zero, and the movement."""
    result = movement(
        measure(Listed("2024-12-31", before, has_policies=has_policies), PLAIN).balance,
        measure(Listed("2025-12-31", after, has_policies=has_policies), basis).balance,
        paid and payments(*paid),
        rows and np.array(rows),
        **more,
    )
    lines = {name: amounts.round(6).tolist() for name, amounts in list(result.present_value.items())[1:-1]}
    return {name: amounts for name, amounts in lines.items() if any(amounts)}, result


def test_nothing_moves_when_nothing_happens():
    lines, result = moved([OPEN, CLOSED, OTHER])
    assert (lines, codes(result)) == ({}, set())


def test_a_claim_that_changes_group_takes_its_liability_and_its_past_payments_along():
    lines, result = moved([replace(OPEN, group="b"), CLOSED, OTHER])
    assert lines == {"transfers": [-500, 500]}
    assert result.risk_adjustment["transfers"] == pytest.approx([-50, 50])
    assert codes(result) == {"claims_moved"}


def test_a_claim_is_followed_when_the_register_is_sorted_anew():
    after = [replace(OPEN, row=1), replace(CLOSED, row=0), OTHER]
    assert moved(after, [(1 - row, *rest) for row, *rest in PAID], rows=(1, 0))[0] == {}


def test_a_known_claim_stays_past_service_when_its_date_is_corrected():
    assert moved([replace(OPEN, occurrence="2025-01-05"), CLOSED, OTHER])[0] == {}


def test_groups_that_vanish_or_bring_earlier_claims_have_their_own_lines():
    bought = Item("2023-01-01", {"2026-06-30": 900}, row=2, paid=25, group="c")
    new = Item("2025-05-01", {"2026-06-30": 8}, group="d")
    paid = [*PAID, (2, "2024-01-01", 20), (2, "2025-03-01", 5)]
    lines, result = moved([OPEN, CLOSED, bought, new], paid, rows=(0, 1, -1))
    assert lines == {
        "groups_removed": [0, -40, 0, 0],
        "groups_added": [0, 0, 905, 0],
        "claims_incurred": [0, 0, 0, 8],
        "claims_paid": [0, 0, -5, 0],
    }
    assert codes(result) == {"groups_changed"}


def test_without_policies_a_late_report_in_a_new_group_is_past_service():
    late = Item("2023-01-01", {"2026-06-30": 900}, row=2, group="c", report="2025-02-01")
    assert moved([OPEN, CLOSED, OTHER, late], rows=(0, 1, -1), has_policies=False)[0] == {"re_estimation": [0, 0, 900]}


RESTATED = {
    "experience": [30, 0],
    "restatement": [5, 0],
    "claims_paid": [-30, 0],
    "restated_payments": [-5, 0],
}


@pytest.mark.parametrize(
    ("has_payments", "rows", "expected", "warnings"),
    [
        (True, (0, 1), RESTATED, {"payments_restated"}),
        (True, None, RESTATED, {"payments_restated", "claims_not_traced"}),
        (False, (0, 1), RESTATED, {"payments_restated", "restatement_inferred"}),
        (False, None, {"experience": [35, 0], "claims_paid": [-35, 0]}, {"claims_not_traced"}),
    ],
)
def test_restated_payments_are_told_from_those_of_the_period(has_payments, rows, expected, warnings):
    paid = [*PAID, (1, "2024-05-02", 5), (0, "2025-04-01", 30), (0, "2026-01-10", 999)] if has_payments else None
    lines, result = moved([replace(OPEN, paid=130), replace(CLOSED, paid=75), OTHER], paid, rows)
    assert (lines, codes(result)) == (expected, warnings)


def test_a_claim_that_leaves_the_register_is_restated():
    assert moved([OPEN, OTHER], PAID[:1], rows=(0,))[0] == {"restatement": [-70, 0], "restated_payments": [70, 0]}


def test_a_change_of_settings_or_method_has_its_own_line():
    after = [OPEN, CLOSED, OTHER]
    lines, result = moved(after, basis=Basis(None, RiskOptions("confidence_level", 0.9), 0.1))
    assert lines == {"change_of_basis": [50, 4]}
    assert result.risk_adjustment["change_of_basis"] == pytest.approx([0.2 * 550 - 50, 0.2 * 44 - 4])
    by_old_method = Listed("2025-12-31", [replace(OPEN, expected={"2026-06-30": 530}), CLOSED, OTHER])
    assert moved(after, old_method=by_old_method)[0] == {"re_estimation": [30, 0], "change_of_basis": [-30, 0]}


def test_actual_handling_costs_are_shared_by_the_claims_paid():
    after = [replace(OPEN, paid=130), CLOSED, OTHER, Item("2025-02-01", row=2, paid=10, group="b")]
    paid = [*PAID, (0, "2025-04-01", 30), (2, "2025-04-01", 10)]
    lines, _ = moved(after, paid, (0, 1, -1), claims_handling_paid=8)
    assert (lines["claims_handling_paid"], lines["experience"], lines["claims_incurred"]) == (
        [-6, -2],
        [36, 0],
        [0, 12],
    )
    with pytest.raises(ReservingError, match="none was paid"):
        moved([OPEN, CLOSED, OTHER], claims_handling_paid=8)


def test_a_closing_balance_that_the_lines_do_not_reach_is_an_error():
    opening, closing = (measure(Listed(when, [OPEN, OTHER]), PLAIN).balance for when in ("2024-12-31", "2025-12-31"))
    with pytest.raises(ReservingError, match=r"miss the closing present value by 0\.01"):
        movement(opening, replace(closing, present_value=closing.present_value + np.array([0, 0.01])), None, None)
    with pytest.raises(ReservingError, match="must be the earlier"):
        movement(closing, opening, None, None)
