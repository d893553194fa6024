"""qed reserve"""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import _reading as reading
from service.cli._files import Overwrite, check_input, check_output, free_path, write
from service.cli._fit_flags import PANEL, names
from service.cli._messages import ROWS_SHOWN, explain, show_problems
from service.cli._operating import fail
from service.cli._session import Key, Url, session
from service.cli._table_flags import WithTableFlags
from service.cli._terminal import say

Command = WithTableFlags


def command(
    context: typer.Context,
    valuation_date: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day the registers were drawn.")
    ],
    by: Annotated[list[str] | None, typer.Option(help="Split the reserve, as in region,occurrence_year.")] = None,
    report: Annotated[Path | None, typer.Option(help="Where to write the report; by default a new file here.")] = None,
    overwrite: Overwrite = False,
    url: Url = None,
    key: Key = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            help="qed_runoff, qed_settlement or qed; all by default. May repeat. The first leads.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    dry_run: Annotated[bool, reading.flag("Show how the files are read, and stop.", "--dry-run")] = False,
    currency: reading.Currency = None,
    column: reading.Columns = None,
    segment: reading.Segments = None,
    deductible_type: reading.DeductibleType = "ordinary",
    policy_end: reading.PolicyEnd = "inclusive",
    on_invalid: reading.OnInvalid = "reject",
    empty_paid: reading.EmptyPaid = "reject",
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    two_digit_years_from: reading.YearsFrom = None,
    feature: reading.Features = None,
    claim_rows: reading.ClaimRows = None,
    transaction_type: reading.TransactionTypes = None,
    payment_amounts: reading.PaymentAmounts = None,
    payment_sign: reading.PaymentSign = None,
    status: reading.Statuses = None,
    closed_from: reading.ClosedFrom = None,
    reported_from: reading.ReportedFrom = None,
) -> None:
    """Work out the reserves of your registers by each method, and write a report."""
    from service.cli._valuation import METHODS, describe, show_methods, show_rows, show_warnings, value

    files: dict[str, list[Path]] = context.meta["files"]
    inputs = [path for paths in files.values() for path in paths]
    for path in inputs:
        check_input(path)
    if unknown := [name for name in names(method) if name not in METHODS]:
        fail(f"--method takes {', '.join(METHODS)}, and not {unknown[0]!r}. The traditional methods are always shown.")
    upload: dict[str, Any] = {
        **{name: paths if len(paths) > 1 else paths[0] for name, paths in files.items()},
        "valuation_date": valuation_date.date(),
        "currency": currency,
        "columns": reading.columns(column),
        "segments": segment or [],
        "deductible_type": deductible_type,
        "policy_end": policy_end,
        "on_invalid": on_invalid,
        "empty_paid": empty_paid,
        "date_order": reading.by_table("--date-order", date_order, files, ("dmy", "mdy", "ymd")),
        "decimal_mark": reading.by_table("--decimal-mark", decimal_mark, files, (".", ",")),
        "encoding": reading.by_table("--encoding", encoding, files),
        "sheet": reading.sheets(sheet, files),
        "two_digit_years_from": two_digit_years_from,
    }
    told = {
        "features": feature,
        "claim_rows": claim_rows,
        "transaction_types": reading.words("--transaction-type", transaction_type),
        "payment_amounts": payment_amounts,
        "payment_sign": payment_sign,
        "statuses": reading.words("--status", status),
        "closed_from": closed_from and closed_from.date(),
        "reported_from": reported_from and reported_from.date(),
    }
    upload |= {name: value for name, value in told.items() if value}
    if dry_run:
        _dry_run(url, key, upload)
        return
    stem = f"reserves-{valuation_date.date()}"
    check_output(report or free_path(stem, ".html"), overwrite, inputs)

    with session(url, key, solo=True) as run:
        run.step("Reading the registers")
        snapshot = run.client.upload(**upload)
        skipped = []
        if snapshot["skipped"]["rows"]:
            skipped = run.client.get(f"/v1/snapshots/{snapshot['id']}/skipped", limit=ROWS_SHOWN)["items"]
        valuation = value(run, snapshot, names(method), **context.obj)
        lead = valuation.fits[0]
        rows = run.client.reserves(lead, names(by)) if by else None
        run.step("Writing the report")
        page = run.client.report(lead)

    report = report or free_path(stem, ".html")
    write(report, page, overwrite)
    say(describe(snapshot))
    say()
    show_methods(valuation)
    say()
    if rows:
        say(f"By {lead['method']}:", style="bold")
        show_rows(rows)
    if skipped:
        say(f"Skipped rows: {snapshot['skipped']['rows']:,}. The first problems:", style="bold")
        show_problems(skipped, len(skipped))
    show_warnings(snapshot, valuation)
    say()
    if url:
        say(f"Stored: /v1/snapshots/{snapshot['id']}", wrap=False)
        for fit in valuation.fits:
            say(f"Stored: /v1/fits/{fit['id']} ({fit['method']})", wrap=False)
    say(f"Report on {lead['method']}: {report}", style="bold", wrap=False)


def _dry_run(url: str | None, key: str | None, upload: Mapping[str, Any]) -> None:
    from service.cli._valuation import describe
    from service.client import ServiceError

    with session(url, key, solo=True) as run:
        run.step("Reading the registers")
        answer = run.client.dry_run(**upload)
    reading.show_account(answer)
    if not answer["valid"]:
        explain(
            ServiceError(answer["code"], "The files would be refused.", 422, answer["errors"], answer["error_count"])
        )
        raise typer.Exit(1)
    say(f"{describe(answer)} Nothing was stored.")
