"""The worked example of valuations. Its movement is worked out again from schedules, registers and curves alone."""

import importlib
import math
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.support.fits import csv_rows, workbook
from tests.support.service import ROOT, run_job

pytestmark = pytest.mark.slow

START, END, DAYS = date(2024, 12, 31), date(2025, 12, 31), 365
RATES = {"home": 0.03, "motor": 0.05, "cyber": 0.08}


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "examples")
        return importlib.import_module("three_lines")


@pytest.fixture(scope="module")
def movement(client, example):
    return example.two_valuations(client)


def discount(text):
    """Factors by day, from the example's CSV text with its premium of 25 basis points."""
    terms, rates = np.array([row.rstrip("%").split(",") for row in text.split()[1:]], float).T
    interest = terms * np.log(1 + rates / 100 + 0.0025)

    def factors(days):
        years = np.asarray(days) / 365
        return np.exp(
            -np.where(
                years > terms[-1], years * interest[-1] / terms[-1], np.interp(years, [0, *terms], [0, *interest])
            )
        )

    return factors


def expected(client, valuation_id, day):
    """Days after `day`, amounts with handling, and whether their claims occurred in 2025."""
    query = {"basis": "payment", "step": "1d", "by": "line,occurrence_year", "format": "csv"}
    rows = pl.read_csv(
        client.get(f"/v1/valuations/{valuation_id}/schedule", params=query).content,
        try_parse_dates=True,
        infer_schema_length=None,
    )
    loading = 1 + rows["line"].replace_strict(RATES).to_numpy()
    return (
        (rows["end"] - day).dt.total_days().to_numpy(),
        rows["mean"].to_numpy() * loading,
        rows["occurrence_year"].to_numpy() == 2025,
    )


def paid_in_the_year(example):
    """Amounts, their handling costs, and whether their claims occurred in 2025."""
    frames = []
    for book in example.BOOKS:
        tables = example.registers(book, str(END))
        rows = tables["payments"].join(tables["claims"], on="claim_id").join(tables["policies"], on="policy_id")
        line = pl.col("segment_product") if book == "established" else pl.lit("cyber")
        rows = rows.filter(pl.col("payment_date") > START)
        frames.append(
            rows.select(
                "amount", handling=pl.col("amount") * line.replace_strict(RATES), new=pl.col("occurrence_date") > START
            )
        )
    return (column.to_numpy() for column in pl.concat(frames))


def test_the_movement_ties_and_is_reached_again_independently(client, example, movement):
    old, new = (discount(example.CURVES[str(day)]) for day in (START, END))
    ids = [movement[side]["valuation_id"] for side in ("opening", "closing")]
    (then, was, _), (days, due, is_new) = expected(client, ids[0], START), expected(client, ids[1], END)
    settings = client.get(f"/v1/valuations/{ids[1]}").json()["settings"]
    unadjusted = run_job(client, "/v1/valuations", settings | {"adjustments": [], "previous_id": None})
    plain_days, plain, plain_new = expected(client, unadjusted["id"], END)
    paid, handling, on_new = paid_in_the_year(example)

    def forward(later):
        return old(later + DAYS) / old(DAYS)

    left, hail_left = was[then > DAYS] @ forward(then[then > DAYS] - DAYS), 1.03 * 30_000 * forward(90)
    past, plain_past = (due * forward(days))[~is_new].sum(), (plain * forward(plain_days))[~plain_new].sum()
    past_interest = was[then <= DAYS].sum() + left - was @ old(then)
    new_cost = (paid + handling)[on_new].sum() + (due * forward(days))[is_new].sum()
    lines = {line["line"]: line["present_value"] for line in movement["lines"]}
    new_interest = lines.pop("interest_accreted") - past_interest
    assert lines == pytest.approx(
        dict.fromkeys(lines, 0)
        | {
            "opening": was @ old(then),
            "claims_incurred": new_cost - new_interest,
            "experience": (paid + handling)[~on_new].sum() - was[then <= DAYS].sum(),
            "re_estimation": plain_past - (left - hail_left),
            "adjustments": past - plain_past - hail_left,
            "change_of_curve": due @ (new(days) - forward(days)),
            "claims_paid": -paid.sum(),
            "claims_handling_paid": -handling.sum(),
            "closing": due @ new(days),
        },
        abs=0.005,
    )
    assert 0 < new_interest < new_cost * (1 / old(DAYS) - 1) / 2
    assert lines["adjustments"] > 200_000
    *steps, last = (line["total"] for line in movement["lines"])
    assert sum(steps) == pytest.approx(last)
    assert movement["changed_settings"] == []


def test_the_downloaded_draws_give_each_risk_adjustment_again(client, movement):
    lines = {line["line"]: line for line in movement["lines"]}
    for side in "opening", "closing":
        url = f"/v1/ifrs17/measurements/{movement[side]['measurement_id']}"
        rows = csv_rows(client.get(f"{url}/draws", params={"format": "csv"}))
        totals = sorted(float(row["total"]) for row in rows)
        quantile = totals[math.ceil(0.75 * len(totals)) - 1]
        assert quantile - lines[side]["present_value"] == pytest.approx(lines[side]["risk_adjustment"])
        assert sum(float(rows[0][f"line_{name}"]) for name in RATES) == pytest.approx(float(rows[0]["total"]))
        assert client.get(url).json()["risk_adjustment"]["standard_error"] < 0.03 * lines[side]["risk_adjustment"]


def test_the_closing_shows_the_signed_estimates_and_holds_its_valuation(client, movement):
    signed = client.get(f"/v1/valuations/{movement['opening']['valuation_id']}").json()
    table = client.get(f"/v1/ifrs17/measurements/{movement['closing']['measurement_id']}/development").json()
    assert [end["origin"] for end in table["year_ends"]] == ["recomputed", "signed", "current"]
    then = [row["ultimate"] for row in signed["ultimates"]["rows"] if row["key"]["occurrence_year"] == "2024"]
    assert [line["rows"][1]["estimates"][0] for line in table["lines"]] == pytest.approx(then)
    sheets = workbook(client.get(f"/v1/ifrs17/movements/{movement['id']}/workbook")).sheetnames
    assert {"movement", "ultimates", "adjustments", "change_in_ultimates"} <= set(sheets)
    assert {"treaties", "gross_to_net", "asset", "asset_movement", "sensitivities", "journal"} <= set(sheets)


def test_the_asset_is_reached_again_from_schedules_and_the_journal_ties(client, example, movement):
    held = {line["line"]: line for line in movement["reinsurance"]["lines"]}
    for side, day in ("opening", START), ("closing", END):
        query = {"view": "ceded", "basis": "payment", "step": "1d", "by": "treaty", "format": "csv"}
        rows = client.get(f"/v1/valuations/{movement[side]['valuation_id']}/schedule", params=query).content
        rows = pl.read_csv(rows, try_parse_dates=True, infer_schema_length=None).filter(treaty="Home QS")
        days = (rows["end"] - day).dt.total_days().to_numpy()
        worth = rows["mean"].to_numpy() @ (discount(example.CURVES[str(day)])(days) * (1 + 0.995 ** (days / 365)) / 2)
        asset = client.get(f"/v1/ifrs17/measurements/{movement[side]['measurement_id']}/reinsurance").json()
        assert asset["treaties"][1]["present_value"] == pytest.approx(worth, abs=0.005)
        assert held[side]["total"] == pytest.approx(asset["total"]["asset"])
        # The risk that a very small treaty transfers is within the noise of the quantile, and may be held at zero.
        risks, total = [treaty["risk_adjustment"] for treaty in asset["treaties"]], asset["total"]
        assert min(risks) >= 0
        assert sum(risks) == pytest.approx(total["risk_adjustment"])
        large = [treaty for treaty in asset["treaties"] if treaty["present_value"] > 0.05 * total["present_value"]]
        assert len(large) >= 2
        assert all(treaty["risk_adjustment"] > 0 for treaty in large)
    journal = client.get(f"/v1/ifrs17/movements/{movement['id']}/journal").json()
    balances = {row["account"]: row["balance"] for row in journal["accounts"]}
    assert set(balances) == set(example.ACCOUNTS.values())
    assert balances["1410"] + balances["1420"] == pytest.approx(
        held["closing"]["total"] - held["opening"]["total"], abs=0.02
    )
