"""qed close"""

import json
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from service.cli import build_cli

SMALL = """
valuation_date = 2024-12-31
[registers]
claims = "claims.csv"
payments = "payments.csv"
[fit]
draws = 50
"""


def run(*arguments):
    return CliRunner().invoke(build_cli(), list(map(str, arguments)), catch_exceptions=False)


def record(name):
    return json.loads(Path(name, "record.json").read_text())


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    assert run("simulate", "--out", folder, "--size", 3000).exit_code == 0
    return folder


@pytest.fixture
def close(stack, sample, tmp_path, monkeypatch):
    shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda file, *flags: run("close", file, "--url", stack.url, *flags)


@pytest.mark.slow
def test_the_sample_closes_twice_and_its_journal_ties_to_the_movement(close, client):
    for file in Path("closing.toml"), Path("previous.toml"):
        quick = file.read_text().replace("[fit]\n", "[fit]\ndraws = 50\n")
        file.write_text(quick.replace("development_years = 3", "development_years = 1"))
    ran = close("closing.toml", "--sign-off", "Chief actuary")
    assert ran.exit_code == 0, ran.output
    assert "previous.toml, had not been run" in ran.stdout and "2024-09-30, is not signed" in ran.stdout
    opening, closing = record("previous"), record("closing")
    valuation = client.get(f"/v1/valuations/{closing['valuation_id']}").json()
    assert (valuation["previous_id"], valuation["sign_off"]["by"]) == (opening["valuation_id"], "Chief actuary")
    assert [line["name"] for line in valuation["lines"]] == ["basic", "fleet", "plus"]
    assert len({line["fit_id"] for line in valuation["lines"]}) == 1
    assert valuation["reserves"]["adjustments"] > 0 and valuation["reinsurance"]
    booked = f"{valuation['reserves']['reserve']['mean']:,.0f}"
    assert booked in ran.stdout and booked in Path("closing/report.html").read_text()
    assert "Chief actuary" in Path("closing/report.html").read_text()

    movement = client.get(f"/v1/ifrs17/movements/{closing['movement_id']}").json()
    assert movement["opening"]["measurement_id"] == opening["measurement_id"]
    journal = Path("closing/journal.csv").read_bytes()
    assert journal == client.get(f"/v1/ifrs17/movements/{movement['id']}/journal?format=csv").content
    entries = pl.read_csv(journal)
    assert entries["debit"].sum() == pytest.approx(entries["credit"].sum()) != 0
    assert "ultimates" in pl.read_excel("closing/workbook.xlsx", sheet_id=0, raise_if_empty=False)
    assert "The fit at 30 September 2024" in Path("closing/fit.html").read_text()
    assert not Path("previous/journal.csv").exists()

    assert "Add --correct" in close("closing.toml", "--set", "movement.claims_handling_paid=5").stderr
    assert (record("closing")["movement_id"], Path("closing/journal.csv").read_bytes()) == (movement["id"], journal)


@pytest.mark.slow
def test_drafts_sign_off_and_corrections(close, client):
    def valuation(*flags):
        ran = close("q4.toml", *flags)
        assert ran.exit_code == 0, ran.output
        return client.get(f"/v1/valuations/{record('q4')['valuation_id']}").json()

    Path("q4.toml").write_text(SMALL)
    draft, other = valuation(), valuation("--set", "seed=1")
    assert other["id"] != draft["id"] and other["lines"][0]["fit_id"] == draft["lines"][0]["fit_id"]
    assert valuation("--set", "seed=1", "--sign-off", "A")["id"] == other["id"]
    assert "Add --correct" in close("q4.toml").stderr  # Not even the earlier draft may take its place.
    assert "Its folder holds the closing of 2024-12-31" in close("q4.toml", "--set", "valuation_date=2024-06-30").stderr

    Path("q4/report.html").write_text("My notes")
    assert "add --overwrite" in close("q4.toml", "--correct").stderr
    assert Path("q4/report.html").read_text() == "My notes"
    assert valuation("--correct", "--overwrite")["replaces_id"] == other["id"]

    Path("q1.toml").write_text(f'previous = "{other["id"]}"' + SMALL.replace("2024-12-31", "2025-03-31"))
    assert "has been replaced" in close("q1.toml").stderr

    with Path("payments.csv").open("a") as file:
        file.write("\n")
    again = valuation()
    assert again["replaces_id"] == other["id"] and again["lines"][0]["fit_id"] != draft["lines"][0]["fit_id"]


def test_a_previous_closing_that_is_stored_elsewhere_is_not_worked_out_again(close):
    Path("previous").mkdir()
    Path("previous/record.json").write_text('{"valuation_id": "00000000-0000-4000-8000-000000000000"}')
    assert "previous.toml is not stored here" in close("closing.toml").stderr
    assert "last run is not stored here" in close("previous.toml").stderr


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ("lines.0.methods.1.wieght=1", r"closing.toml: lines.0.methods.1.wieght"),
        ("fit.runof.trend=0", r"fit.runof"),
        ("registers.claims=none.csv", r"none.csv cannot be read"),
        ("registers.date_ordr=dmy", r"registers.date_ordr"),
        ("registers.drawn_on=2024-01-01", r"lies before the valuation date"),
        ("measurement.discounting=false", r"\[curve\] goes with"),
        ("curve.file=claims.csv", r"one file, or points"),
        ("measurement.valuation_id=1", r"set by qed close"),
        ("adjustment=[]", r"closing.toml: adjustment"),
        ("previous=closing.toml", r"must have an earlier valuation_date"),
        ("output=previous", r"same output folder"),
        ("lines.9.name=x", r"no place 'lines.9.name'"),
        ("correlation=nan", r"nan or inf"),
    ],
)
def test_a_fault_in_the_settings_is_named_before_anything_is_stored(close, client, change, told):
    before = client.get("/v1/snapshots?limit=1").json()["items"]
    ran = close("closing.toml", "--set", change)
    assert ran.exit_code == 1 and re.search(told, ran.stderr), ran.stderr
    assert client.get("/v1/snapshots?limit=1").json()["items"] == before


def test_a_file_that_is_not_toml_is_refused_with_its_line(close):
    assert re.search(r"not valid TOML.*line 1", close("claims.csv").stderr)
