"""A second look at a table that was read: which doubtful columns it means, and what the unread ones could change."""

import re
from collections.abc import Collection
from datetime import date

import polars as pl

from reserving.errors import Notice
from reserving.frames.folding import LEDGER_COLUMNS, tell_shape
from reserving.frames.meaning import ClaimRows, unused_option
from reserving.frames.rows import may_repeat
from reserving.frames.words import STATUS_WORDS, plain_word
from service.registers.cells import Dialect
from service.registers.dates import BY_MONTH
from service.registers.reader import ReadTable
from service.snapshots.options import ReadingOptions
from service.snapshots.runs import check_unread_runs, date_runs_by_name
from service.snapshots.unread_money import check_unread_money
from service.snapshots.unread_words import find_currency, find_statuses, find_types

_KNOWN_BY_MONTH_END = ("report_date", "settlement_date", "payment_date", "date", "evaluation_date")
_OTHER_STATUS = re.compile(r"marital|employ|litigat|legal|policy|member|work|cover|pay|che(ck|que)|trans|subro|recov")


def survey(
    table: ReadTable,
    options: ReadingOptions,
    dialect: Dialect,
    valuation_date: date,
    currency: str | None,
    *,
    sent: Collection[str],
) -> ClaimRows | None:
    """Settle the table's doubts and add its warnings, or raise InvalidRows. For the claims, returns what a row is."""
    name, rows = table.layout.table, table.rows
    shape = _settle_claims(table, options, dialect, "payments" in sent) if name == "claims" else None
    for column in list(table.doubts):
        _settle(table, column)
    find_currency(table, currency)
    if name == "payments" or shape == "transactions":
        find_types(table, options.transaction_types)
    if shape is not None:
        find_statuses(table, options.statuses)
    if shape == "claims" and options.claim_rows is None:
        check_unread_runs(table, dialect)
    if name in ("claims", "payments", "case_reserves"):
        check_unread_money(table, dialect, shape, sent)
    for column, header in table.layout.near_misses(rows.frame.columns, table.account.ignored_columns):
        if not (column == "status" and _OTHER_STATUS.search(header.casefold())) and not table.has_warned_of(header):
            table.warn_unread(header, f"If it is {column}, say so in the option columns.")
    _date_months(table, valuation_date)
    return shape


def _stands_without(table: ReadTable, column: str) -> bool:
    """Whether the column was found by a guess, in a file that names all that it needs plainly."""
    header, layout = table.rows.header(column), table.layout
    guessed = column in table.tentative and column not in layout.meanings(header, guessing=False)
    return guessed and layout.is_complete(table.rows.headers.values(), guessing=False)


def _settle(table: ReadTable, column: str) -> None:
    if column in table.rows and _stands_without(table, column):
        header = table.rows.header(column)
        table.leave_out(column)
        advice = f"It looks like {column}, but does not read as that. If it is, say so in"
        table.warn_unread(header, f"{advice} {table.layout.example(column, header)}.")
    else:
        table.insist(column)


def _settle_claims(table: ReadTable, options: ReadingOptions, dialect: Dialect, has_payments: bool) -> ClaimRows:
    rows, named = table.rows, table.layout.wanted
    date_runs_by_name(table, options.claim_rows, dialect)
    shape, _ = tell_shape(rows, options.claim_rows, payments=has_payments)
    needed = {"transactions": LEDGER_COLUMNS, "evaluations": ("evaluation_date", "incurred")}.get(shape, ())
    for column in needed:
        table.insist(column)
    unneeded: tuple[str, ...] = {"transactions": ("evaluation_date",)}.get(shape, LEDGER_COLUMNS)
    unneeded += ("evaluation_date",) * (shape == "claims" and "evaluation_date" in table.doubts)
    unneeded += ("incurred",) * ("incurred" in table.doubts and "paid" in rows and "case_reserve" in rows)
    for column in (column for column in unneeded if column in rows):
        if column in named:
            needs = "transactions" if column in LEDGER_COLUMNS else "evaluations"
            raise unused_option("columns", f'it names {column}, which needs the option claim_rows to be "{needs}"')
        table.leave_out(column)
    if "status" in rows and not options.statuses and _stands_without(table, "status"):
        known = [plain_word(word) in STATUS_WORDS for word in rows.frame["status"].drop_nulls().unique()]
        if not all(known) and ("settlement_date" in rows or not any(known)):
            _settle(table, "status")
    if shape == "claims" and "claim_id" in rows and _stands_without(table, "claim_id"):
        ids = rows.frame["claim_id"].drop_nulls()
        if may_repeat(ids) and options.claim_rows is None:
            _settle(table, "claim_id")
    return shape


def _date_months(table: ReadTable, valuation_date: date) -> None:
    """What a file lists for the month of its valuation date has happened by that date."""
    rows = table.rows
    by_month = [name for name, column in table.account.columns.items() if BY_MONTH in column.formats]
    for name in set(by_month) & set(_KNOWN_BY_MONTH_END):
        current = pl.col(name).dt.month_start() == valuation_date.replace(day=1)
        rows.frame = rows.frame.with_columns(pl.when(current).then(valuation_date).otherwise(name).alias(name))
    if set(by_month) - {"evaluation_date"} and rows.name != "exposure":
        text = (
            f"The columns {', '.join(by_month)} of {rows.name} give months without days. Losses and starts of cover "
            'are dated on the first of the month, and all else on its last day. Fit with the unit "month", and value '
            "at the end of a month."
        )
        table.warnings.append(Notice("month_dates", text))
