"""Dates, amounts, ids and statuses, as they are written in registers."""

import io
from datetime import date
from math import inf

import polars as pl
import pytest

from reserving.arrays import NEVER, UNDATED, to_date
from service.registers.cells import Dialect
from service.registers.layout import Column, Layout
from service.registers.reader import read_table
from tests.support.registers import read, refusal


def table(**columns):
    count = len(next(iter(columns.values())))
    defaults = {"occurrence_date": "2001-01-01", "report_date": "2021-12-31", "paid": "1"}
    columns = {name: [cell] * count for name, cell in defaults.items()} | columns
    return "\n".join("|".join(row) for row in [columns, *zip(*columns.values(), strict=True)])


def losses(*cells, **options):
    return [str(to_date(day)) for day in read(table(occurrence_date=cells), **options)[0].portfolio.claims.occurrence]


def amounts(*cells, **options):
    return read(table(paid=cells), **options)[0].portfolio.claims.paid.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2016-02-25", " 2016-02-25 ", "2016/2/25", "20160225", "25.02.2016", "25/2/2016", "2/25/2016", "25-02-16"),
        *("25-Feb-16", "25FEB2016:00:00:00", "Feb 25, 2016", "Thursday, 25th February 2016", "25 февраля 2016 г."),
        *("2016-02-25T23:59:59.5-05:00", "25.02.2016 9:30", "2/25/2016 11:00:00 PM", "42425", "42425.99"),
    ],
)
def test_date_forms(cell):
    assert losses(cell) == ["2016-02-25"]


@pytest.mark.parametrize(
    "cell", ["10/00/19", "unk", "0002-01-05", "5/1/0002", "2021-02-30", "2016", "1/2/201", "2016-02-25 25:00", "Feb-16"]
)
def test_what_is_no_date_is_refused_by_row(cell):
    (problem,) = refusal(table(occurrence_date=["2016-01-01", cell])).problems
    assert (problem.row, problem.column, problem.value) == (3, "occurrence_date", cell)


@pytest.mark.parametrize("cell", ["", " ", "NA", "-", "0/0/0000", "00.00.0000", "0000-00-00", "NULL", "31.12.9999"])
def test_empty_dates(cell):
    assert read(table(settlement_date=[cell]))[0].portfolio.claims.settlement.tolist() == [NEVER]


def test_day_and_month_order_comes_from_the_column_then_its_sisters_or_is_asked():
    assert losses("6/12/2020", "13/1/2020")[0] == "2020-12-06"
    assert losses("6/12/2020", "1/13/2020")[0] == "2020-06-12"
    assert losses("6/6/2020") == ["2020-06-06"]
    registers, _ = read(table(occurrence_date=["6/12/2020"], report_date=["12/13/2020"]))
    assert to_date(registers.portfolio.claims.occurrence[0]) == date(2020, 6, 12)
    error = refusal(table(occurrence_date=["1/1/2020", "6/12/2020"]))
    assert (error.code, error.problems[0].row) == ("ambiguous_date", 3)
    assert "date_order" in error.message
    assert losses("6/12/2020", date_order={"claims": "mdy"}) == ["2020-06-12"]


def test_a_column_in_both_orders_is_not_guessed_even_when_skipping():
    mixed = table(occurrence_date=["13/1/2020", "14/1/2020", "1/15/2020", "2/3/2020"])
    error = refusal(mixed, on_invalid="skip")
    assert (error.code, error.problems[0].row) == ("ambiguous_date", 4)
    assert [problem.row for problem in refusal(mixed, date_order="dmy").problems] == [4]


def test_two_digit_years():
    assert losses("25/12/99", "5-Feb-16") == ["1999-12-25", "2016-02-05"]
    assert "two_digit_years_from" in refusal(table(occurrence_date=["25/12/68"])).message
    assert losses("25/12/68", two_digit_years_from=1950) == ["1968-12-25"]
    assert "ymd" in refusal(table(occurrence_date=["21-03-30", "20-11-05"])).message
    assert losses("21-03-30", date_order="ymd") == ["2021-03-30"]


def test_half_converted_dates_get_a_warning():
    _, reading = read(table(occurrence_date=["2020-03-02", "13/02/2020"]))
    assert "mixed_date_formats" in [warning.code for warning in reading.warnings]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 1234.5) for cell in ("1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,50", "1\u00a0234,5 руб.")),
        *((cell, 1234.5) for cell in ("$1,234.50", "1.234,50 €", "CHF 1'234.50", "1.2345E+03", " +1234.5 ")),
        *((cell, -1234.5) for cell in ("(1,234.50)", "($1,234.50)", "$ (1,234.50)", "-$1234.5", "1234,5-", "−1234.5")),
        *((cell, 1234567) for cell in ("1,234,567", "1.234.567", "12,34,567", "1 234 567")),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("$ -", 0),
    ],
)
def test_amount_forms(cell, value):
    assert amounts(cell) == [value]


@pytest.mark.parametrize(
    "cell", ["$1.014.94", "2000+", "NaN", "inf", "1e999", "12 34", "1,23,4", "5%", "(5", "-(5)", "1$2", "5 mln", "12,5"]
)
def test_what_is_no_amount_is_refused_by_row(cell):
    (problem,) = refusal(table(paid=["1.5", "2.5", cell])).problems
    assert (problem.row, problem.column, problem.value) == (4, "paid", cell)


@pytest.mark.parametrize(("cell", "as_point", "as_comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_the_decimal_mark_comes_from_the_column_then_its_sisters_or_is_asked(cell, as_point, as_comma):
    assert amounts(cell, "2.5")[0] == amounts(cell, decimal_mark=".")[0] == as_point
    assert amounts(cell, "2,5")[0] == amounts(cell, decimal_mark=",")[0] == as_comma
    assert read(table(paid=[cell], case_reserve=["0,5"]))[0].portfolio.claims.paid[0] == as_comma
    error = refusal(table(paid=["7"] * 1500 + [cell]))
    assert (error.code, error.problems[0].row) == ("ambiguous_number", 1502)
    assert "decimal_mark" in error.message


def test_mixed_currencies_are_refused():
    assert refusal(table(paid=["$5", "€5"])).code == "mixed_currencies"
    assert refusal(table(paid=["$5"], case_reserve=["5 руб"])).code == "mixed_currencies"
    assert amounts("$5", "USD 6") == [5, 6]


def test_an_empty_paid_needs_an_option_which_does_not_cover_unreadable_cells():
    assert "empty_paid" in refusal(table(paid=["1", ""])).message
    assert amounts("1", "", empty_paid="zero") == [1, 0]
    assert refusal(table(paid=["1", "unk"]), empty_paid="zero").count == 1


def test_ids_keep_zeros_and_lose_padding():
    registers, _ = read(table(claim_id=["007", " 7 ", '="0007"', "NA", "\u00a008"]))
    assert registers.claim_ids["claim_id"].to_list() == ["007", "7", "0007", "NA", "08"]


def test_labels_that_look_the_same_are_the_same():
    registers, _ = read(table(segment_city=["Zürich Süd", "Zu\u0308rich\u00a0Su\u0308d ", "NA"]))
    assert registers.portfolio.segments.labels == (("NA",), ("Zürich Süd",))


def test_statuses():
    registers, _ = read(table(status=["O", "r", " Open", "Re-opened", "открыт", "C", "CLOSED", "Закрыт"]))
    assert registers.portfolio.claims.settlement.tolist() == [NEVER] * 5 + [UNDATED] * 3


def test_another_table_is_read_by_declaring_its_columns():
    layout = Layout("curve", (Column("term", "rate", True, ("maturity",)), Column("rate", "rate", True)))
    rows = read_table(layout, b"Maturity;Rate\n0,5;2,5%\n1,125;-0,125 %\n2;0,031\n", Dialect()).rows
    assert rows.frame.rows() == [(0.5, 0.025), (1.125, -0.00125), (2, 0.031)]
    assert not rows.bad.any()


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_an_unlimited_claim_does_not_take_its_policys_limit(form):
    policies = "policy_id,start_date,end_date,limit\nA,2001-01-01,2001-12-31,500\nB,2001-01-01,2001-12-31,no limit\n"
    claims = table(policy_id=["A", "A", "A", "B"], limit=[" Unlimited", "", "70", ""])
    if form == "parquet":
        frame = pl.read_csv(
            claims.replace(" Unlimited", "inf").encode(), separator="|", schema_overrides={"limit": float}
        )
        frame.write_parquet(file := io.BytesIO())
        claims = file.getvalue()
    assert read(claims, policies=policies)[0].portfolio.claims.limit.tolist() == [inf, 500, 70, inf]


def test_the_currency_of_a_header_counts():
    assert amounts("€5") == read(table(paid=["€5"]).replace("paid", "Paid (EUR)"))[0].portfolio.claims.paid.tolist()
    assert refusal(table(paid=["€5"]).replace("paid", "Paid (USD)")).code == "mixed_currencies"
    two = table(paid=["5"], limit=["9"]).replace("paid", "paid_usd").replace("limit", "Limit, руб.")
    assert refusal(two).code == "mixed_currencies"


@pytest.mark.parametrize(("total", "differs"), [("3.000", False), ("3500,00", True)])
def test_a_total_of_whole_numbers_follows_the_decimal_mark(total, differs):
    _, reading = read(table(paid=["1000", "2000"]) + f"\nTotal||{total}", decimal_mark=",")
    assert ("totals_row_differs" in {warning.code for warning in reading.warnings}) == differs
