"""/v1/curves"""

import io
import json

import openpyxl
import pytest

from tests.support.fits import csv_rows
from tests.support.service import assert_problem

FIELDS = {"curve_date": "2024-12-31", "currency": "eur"}
POINTS = [(0.5, -0.004), (2, 0.0125), (10, 0.03)]


def send_file(client, content, **fields):
    return client.post("/v1/curves", data=FIELDS | fields, files={"points": ("curve", content)})


def points_of(response):
    assert response.status_code == 201, response.text
    return [(point["term"], point["rate"]) for point in response.json()["points"]]


def test_a_curve_is_stored_with_its_conventions_listed_exported_and_deleted(client):
    points = [{"term": term, "rate": rate} for term, rate in reversed(POINTS)]
    body = FIELDS | {"rate_unit": "decimal", "illiquidity_premium_bp": 25, "points": points}
    response = client.post("/v1/curves", json=body)
    curve, url = response.json(), response.headers["location"]
    assert points_of(response) == POINTS
    assert (curve["currency"], curve["compounding"], curve["day_count"]) == ("EUR", "annual", "actual_365")
    assert curve["points"][1]["discount_factor"] == pytest.approx(1.015**-2)
    assert client.get(url).json() == curve
    assert curve in client.get("/v1/curves").json()["items"]
    exported = client.get(url, params={"format": "csv"})
    assert float(csv_rows(exported)[2]["rate_with_premium"]) == 0.0325
    assert points_of(send_file(client, exported.content, rate_unit="decimal")) == POINTS
    assert client.put(url, json=body).status_code == 405
    assert client.delete(url).status_code == 204
    assert_problem(client.get(url), 404, "not_found")


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("term,rate\n0.5,-0.4\n2,1.25\n10,3\n", {"rate_unit": "percent"}),
        ("Maturity (years);Spot rate\n0,5;-0,4%\n2;1,25 %\n10;3%\n", {}),
        ("Months,Yield (%)\n6,-0.4\n24,1.25\n120,3\n", {}),
        (
            "T,EUR,USD\n0.5,-0.004,0.05\n2,0.0125,0.05\n10,0.03,0.05\n",
            {"rate_unit": "decimal", "options": json.dumps({"columns": {"curve": {"term": "T", "rate": "EUR"}}})},
        ),
    ],
)
def test_files_give_the_same_curve(client, text, fields):
    assert points_of(send_file(client, text, **fields)) == POINTS


@pytest.mark.parametrize(
    ("text", "unit", "code", "cause"),
    [
        ("term,rate\n1,0.1\n", "", "ambiguous_rates", "Say how"),
        ("term,rate\n1,0.5\n", "decimal", "invalid_rows", "over 25%"),
        ("term,rate\n1,0.025\n2,0.03\n", "percent", "ambiguous_rates", "under 0.25%"),
        ("term,rate %\n1,0.1\n", "decimal", "ambiguous_rates", "header says percent"),
        ("term,rate\n1,2%\n", "decimal", "ambiguous_rates", "marked with %"),
        ("term,rate\n1,2%\n2,0.2\n", "", "invalid_rows", "row 3"),
        ("term,rate\n1,250\n", "percent", "invalid_rows", "between -10% and 200%"),
        ("term,rate\n1,2%\n1,3%\n", "", "invalid_rows", "same term"),
        ("term,rate\n0,2%\n", "", "invalid_rows", "between a day"),
        ("term,rate\n1,2%\n2,\n", "", "invalid_rows", "empty"),
        ("term,rate\n1Y,2%\n", "", "invalid_rows", "not a number"),
        ("term,Rate (USD)\n1,2%\n", "", "currency_mismatch", "another currency"),
        ("when,rate\n1,2%\n", "", "missing_column", "term"),
        ("term,rate\n", "decimal", "invalid_curve", "There are 0"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(client, text, unit, code, cause):
    assert cause in assert_problem(send_file(client, text, rate_unit=unit), 422, code)["detail"]


def test_a_workbook_in_percent_format_is_not_divided_twice(client):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (("Term", "Rate (%)"), *POINTS):
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = "0.00%"
    book.save(file)
    for unit in ("", "percent"):
        assert_problem(send_file(client, file.getvalue(), rate_unit=unit), 422, "ambiguous_rates")
    assert points_of(send_file(client, file.getvalue(), rate_unit="decimal")) == POINTS


def test_bad_fields_are_refused(client):
    body = FIELDS | {"rate_unit": "percent", "points": [{"term": 1, "rate": 2}]}
    for change in ({"rate_unit": None}, {"illiquidity_premium_bp": 0.0025}, {"points": []}, {"currency": "euro"}):
        assert_problem(client.post("/v1/curves", json=body | change), 422, "invalid_request")
    assert_problem(send_file(client, ""), 422, "invalid_request")
    assert_problem(client.post("/v1/curves", content="term,rate\n1,2%\n"), 415, "unsupported_media_type")


def eiopa_workbook(gap=None):
    """In the layout of EIOPA's, with rates of our own. One of its other sheets has a cell far to the right."""
    book, areas = openpyxl.Workbook(), {"Euro": "EUR", "Italy": "IT", "Switzerland": "CH", "United Kingdom": "UK"}
    book.active.cell(1, 16_000, "Menu")
    for name, added in ("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.002):
        sheet = book.create_sheet(name)
        sheet.append([])
        sheet.append([None, "Main menu", *areas])
        sheet.append([None, None, *(f"{code}_31_12_2024_SWP_LLP_20_EXT_40_UFR_3.30" for code in areas.values())])
        sheet.append([None, "LLP", *[20] * len(areas)])
        for term in 1, 2:
            sheet.append([None, term, *(round(0.51 - 0.2 * term + 0.001 * at + added, 5) for at in range(len(areas)))])
        if gap:
            sheet[gap] = None
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("fields", "first"),
    [
        ({"volatility_adjustment": "false"}, 0.31),
        ({"volatility_adjustment": "true"}, 0.312),
        ({"volatility_adjustment": "true", "area": "italy"}, 0.313),
        ({"volatility_adjustment": "false", "currency": "GBP"}, 0.313),
    ],
)
def test_eiopas_workbook_is_read_by_area_and_volatility_adjustment(client, fields, first):
    response = send_file(client, eiopa_workbook(), **fields)
    assert points_of(response) == [(1, first), (2, round(first - 0.2, 5))]
    assert ("without" in response.json()["source"]) == (fields["volatility_adjustment"] == "false")


@pytest.mark.parametrize(
    ("fields", "gap", "reason"),
    [
        ({"volatility_adjustment": ""}, None, "Set volatility_adjustment"),
        ({"curve_date": "2024-11-30"}, None, "is of 2024-12-31"),
        ({"area": "Switzerland"}, None, "not one for EUR"),
        ({"currency": "USD"}, None, "Its areas are: Euro, Italy"),
        ({"rate_unit": "percent"}, None, "are decimals"),
        ({"options": '{"sheet": "VA"}'}, None, "Leave out sheet"),
        ({}, "C6", "lacks a rate"),
        ({}, "B6", "No column counts the terms"),
    ],
)
def test_a_curve_that_eiopas_workbook_does_not_hold_is_refused(client, fields, gap, reason):
    response = send_file(client, eiopa_workbook(gap), **{"volatility_adjustment": "false"} | fields)
    assert response.status_code == 422
    assert reason in response.text


def test_only_eiopas_workbook_takes_an_area(client):
    assert_problem(send_file(client, b"term,rate\n1,2%\n", area="Euro"), 422, "invalid_request")
