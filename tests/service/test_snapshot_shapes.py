"""The further tables and shapes on a real service: over HTTP, through the client and from the command line."""

from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from uuid import UUID

import numpy as np
import polars as pl
import pytest
from sqlalchemy import update
from typer.testing import CliRunner

from reserving.frames import portfolio_from_frames
from reserving.frames.inputs import INPUTS
from service.cli import build_cli
from service.client import Client
from service.db.models import Snapshot
from service.db.sessions import transaction
from service.snapshots.storage import load_portfolio
from tests.support.fits import ask, post_fit, table3, workbook
from tests.support.service import assert_problem, run_job
from tests.support.shapes import as_ledger, as_loss_runs, quarterly_book
from tests.support.snapshots import post_snapshot, send_snapshot


@pytest.fixture(scope="module")
def book():
    return quarterly_book(seed=1)


def test_every_table_and_option_loads_as_it_was_sent(client, database, book):
    tables, day = book
    number = pl.col("claim_id").str.slice(1).cast(int)
    runs = as_loss_runs(tables, day).with_columns(
        feature_age=number % 50, feature_part=pl.format("p{}", number % 3), event=pl.when(number < 5).then(pl.lit("E"))
    )
    reopened = runs.filter(pl.col("evaluation_date") == day, pl.col("settlement_date").dt.year() < day.year)[
        "claim_id"
    ][0]
    is_last = (pl.col("claim_id") == reopened) & (pl.col("evaluation_date") == day)
    runs = runs.with_columns(status=pl.when(is_last).then(pl.lit("Again")))
    exposure = pl.DataFrame({"year": range(day.year - 4, day.year + 1), "exposure": 500.0})
    options = {"statuses": {"Again": "reopened"}, "reported_from": date(day.year - 4, 1, 1)}
    made = post_snapshot(client, day, claims=runs, exposure=exposure, options=options)
    with transaction(database) as db:
        loaded = load_portfolio(db, UUID(made["id"]))
    expected = portfolio_from_frames(runs, exposure=exposure, valuation_date=day, **options)
    assert set(loaded.tables()) == {"claims", "payments", "case_reserves", "exposure", "statuses"}
    np.testing.assert_equal(asdict(replace(loaded, notices=())), asdict(replace(expected, notices=())))
    assert made["at_valuation_date"]["case_reserve"] == pytest.approx(np.nansum(expected.claims.case_reserve))
    other = post_snapshot(client, day, claims=runs, exposure=exposure, options=options | {"reported_from": None})
    assert other["content_hash"] != made["content_hash"]
    early = {"snapshot_id": made["id"], "method": "qed", "valuation_date": f"{day.year - 5}-01-01"}
    assert_problem(client.post("/v1/fits", json=early), 422, "valuation_date_too_early")


def test_a_bad_row_of_a_new_table_is_named_or_skipped(client, book):
    tables, day = book
    bad = tables["case_reserves"].write_csv() + "C0000001,soon,5\n"
    body = assert_problem(send_snapshot(client, day, **tables | {"case_reserves": bad}), 422, "invalid_rows")
    place = [body["errors"][0][name] for name in ("table", "row", "column", "value")]
    assert place == ["case_reserves", bad.count("\n"), "date", "soon"]
    ledger = as_ledger(tables)
    last = ledger.filter(pl.col("claim_id") == ledger["claim_id"][-1])
    text = ledger.write_csv().rstrip().rpartition(",")[0].rpartition(",")[0] + ",much,Payment\n"
    made = post_snapshot(client, day, claims=text, options={"on_invalid": "skip"})
    assert (made["skipped"]["rows"], made["counts"]["claims"]) == (last.height, tables["claims"].height - 1)
    assert len(client.get(f"/v1/snapshots/{made['id']}/skipped").json()["items"]) >= last.height


def test_a_warning_of_the_reader_reaches_the_fit_its_report_and_its_exports(client, book):
    tables, day = book
    made = post_snapshot(client, day, **tables | {"payments": tables["payments"].with_columns(Salvage=5.0)})
    (warning,) = made["warnings"]
    fit = post_fit(client, made, "qed")
    assert warning["code"] == "column_not_read" and warning in fit["warnings"]
    assert "Salvage" in ask(client, fit, "report").text
    assert "column_not_read" in str(dict(ask(client, fit, "reserves", format="csv").headers))
    assert "Salvage" in str(list(workbook(ask(client, fit, "reserves", format="xlsx"))["warnings"].values))
    study = {"fit_id": fit["id"], "sizes": [300], "replications": 2, "methods": ["qed"]}
    assert warning in run_job(client, "/v1/studies", study)["warnings"]
    counted = post_snapshot(client, day, grouped=table3() + "Total,,,1\n")
    assert counted["warnings"][0] in post_fit(client, counted, "qed")["warnings"]


def test_a_warning_that_the_first_release_kept_on_the_snapshot_reaches_new_fits(client, database, book):
    made = post_snapshot(client, book[1], **book[0])
    with transaction(database) as db:
        summary = db.get(Snapshot, UUID(made["id"])).summary | {
            "warnings": [{"code": "column_not_read", "message": "x"}]
        }
        db.execute(update(Snapshot).where(Snapshot.id == UUID(made["id"])).values(summary=summary))
    with transaction(database) as db:
        assert [notice.code for notice in load_portfolio(db, UUID(made["id"])).notices] == ["column_not_read"]


def test_loss_runs_in_several_files_by_client_and_command(stack, book, tmp_path):
    tables, day = book
    runs, paths = as_loss_runs(tables, day), []
    for (evaluated,), run in runs.group_by("evaluation_date", maintain_order=True):
        paths.append(tmp_path / f"run {evaluated}.csv")
        run.drop("evaluation_date").write_csv(paths[-1])
    with Client(stack.url) as service:
        stacked = service.dry_run(runs, valuation_date=day)
        assert service.dry_run(paths, valuation_date=day)["content_hash"] == stacked["content_hash"]
    (exposure := tmp_path / "exposure.csv").write_text(f"From,To,Earned Premium\n2000-01-01,{day},9\n")
    flags = [word for path in paths for word in ("--claims", path)] + ["--exposure", exposure, "--url", stack.url]
    flags += ["--valuation-date", day, "--claim-rows", "evaluations", "--closed-from", "2001-01-01", "--dry-run"]
    ran = CliRunner().invoke(build_cli(), ["reserve", *map(str, flags)], catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    assert f"paid {tables['payments']['amount'].sum():,.2f}" in ran.stdout and "exposure: csv" in ran.stdout


def test_the_client_sends_every_table_by_its_name(monkeypatch):
    monkeypatch.setattr(Client, "post_tables", lambda _, path, tables, *rest, **more: tables)
    given = dict.fromkeys([*INPUTS, "a_future_table"], Path("file"))
    assert Client("http://127.0.0.1").upload(**given, valuation_date="2024-12-31") == given
