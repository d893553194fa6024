"""The rules for claims and their payments."""

import numpy as np
import polars as pl

from reserving.arrays import NEVER, UNDATED, Days, Floats, Ints, sum_by
from reserving.errors import Notice
from reserving.frames.columns import check_ranges, check_terms, required_columns
from reserving.frames.rows import Rows, as_dates, first_positions, may_repeat
from reserving.portfolio import Payments

OPEN_STATUSES = ("open", "reopened")
CLOSED_STATUSES = ("closed", "settled")


def check_claims(rows: Rows, valuation_day: int, *, policies: bool, payments: bool) -> None:
    required = required_columns("claims", policies=policies, payments=payments)
    rows.require(*(name for name in required if name != "paid"))
    if "paid" in required:
        rows.require("paid", message="The cell is empty. Give 0 for a claim on which nothing has been paid.")
    if "settlement_date" in rows:  # databases write the year 9999 for "not yet"
        settled = pl.col("settlement_date")
        rows.frame = rows.frame.with_columns(pl.when(settled < pl.date(9999, 1, 1)).then(settled))
    check_ranges(rows, valuation_day)
    check_terms(rows)
    occurrence, report = rows.days("occurrence_date"), rows.days("report_date")
    message = "The claim is reported before it occurred, on {}."
    rows.refuse(report < occurrence, "report_date", message, as_dates(occurrence))
    message = "The claim is settled before it was reported, on {}."
    rows.refuse(rows.days("settlement_date") < report, "settlement_date", message, as_dates(report))
    if "status" in rows:
        known = rows.frame["status"].str.to_lowercase().is_in(OPEN_STATUSES + CLOSED_STATUSES)
        rows.refuse(~known.fill_null(True).to_numpy(), "status", "A status is open, closed or reopened.")
    if "claim_id" in rows and may_repeat(ids := rows.frame["claim_id"]):
        first = first_positions(ids, ids)
        repeated = (first >= 0) & (first != np.arange(len(rows)))
        rows.refuse(repeated, "claim_id", "The claim id is repeated: row {} has it too.", rows.numbers[first])


def check_payments(rows: Rows, claims: Rows, valuation_day: int) -> Payments:
    """Every row as a payment, bad rows too. A claim and its payments stand or fall together."""
    rows.require(*required_columns("payments"))
    check_ranges(rows, valuation_day)
    owner = first_positions(rows.frame["claim_id"], claims.frame["claim_id"])
    payments = Payments(claim=owner, day=rows.days("payment_date"), amount=rows.floats("amount"))
    owned = owner >= 0
    rows.refuse(~owned, "claim_id", "No claim has this id.")
    if not owned.any():
        _check_paid(claims, payments.take(owned), valuation_day)
        return payments
    occurrence = claims.days("occurrence_date")[owner]
    early = owned & ~claims.bad[owner] & (payments.day < occurrence)
    rows.refuse(early, "payment_date", "The payment is dated before the loss, on {}.", as_dates(occurrence))

    bad_row = np.zeros(len(claims), np.int64)
    bad_row[owner[rows.bad & owned]] = rows.numbers[rows.bad & owned]
    message = "One of its payments was skipped (row {} of payments), so its cost is not known."
    claims.follow(bad_row > 0, "claim_id", message, bad_row)
    _check_paid(claims, payments.take(~rows.bad), valuation_day)
    message = "Its claim was skipped (row {} of claims)."
    rows.follow(owned & claims.bad[owner], "claim_id", message, claims.numbers[owner])
    return payments


def _check_paid(claims: Rows, payments: Payments, valuation_day: int) -> None:
    if "paid" not in claims:
        return
    stated, count = claims.floats("paid"), len(claims)
    total = sum_by(payments.claim, payments.amount, count)
    to_date = sum_by(payments.claim, np.where(payments.day <= valuation_day, payments.amount, 0.0), count)
    # Each figure may have been rounded to a cent on its own.
    slack = 0.00501 * (1 + np.bincount(payments.claim, minlength=count)) + 1e-12 * np.abs(total)
    wrong = (np.abs(stated - total) > slack) & (np.abs(stated - to_date) > slack)
    sums = pl.Series(total).round(2), pl.Series(to_date).round(2)
    message = "The amount disagrees with the claim's payments, which add up to {}"
    if not len(payments):
        claims.refuse(wrong, "paid", "The payments table has nothing for this amount. If it is empty, leave it out.")
    claims.refuse(wrong & (total == to_date), "paid", message + ".", sums[0])
    claims.refuse(wrong, "paid", message + ", or to {} by the valuation date.", *sums)


def settlement_days(rows: Rows, paid: Floats, payments: Payments | None) -> tuple[Days, list[Notice]]:
    """When each claim closed, from its status and dates, with a notice for all that is assumed."""
    dated, status = rows.days("settlement_date"), rows.texts("status").str.to_lowercase()
    is_open, is_closed = (status.is_in(names).fill_null(False).to_numpy() for names in (OPEN_STATUSES, CLOSED_STATUSES))
    silent = ~is_open & ~is_closed & ("settlement_date" not in rows)
    reserved = silent & (rows.floats("case_reserve") > 0)
    last_payment = _last_payment_days(payments, len(rows))
    by_payment = is_closed & (dated == NEVER) & (last_payment != UNDATED)
    undated = is_closed & (dated == NEVER) & ~by_payment

    days = np.where(is_open, NEVER, dated).astype(np.int32)
    days[by_payment] = np.maximum(last_payment, rows.days("report_date"))[by_payment]
    days[undated | (silent & ~reserved)] = UNDATED

    notices = []
    if count := int((is_open & (dated != NEVER)).sum()):
        text = f"{count:,} claims are open or reopened but have a settlement date. They are taken as open."
        notices.append(Notice("open_with_settlement_date", text))
    if count := int((status == "reopened").sum()):
        text = (
            f"Claims of this book reopen: {count:,} have that status. Only qed_runoff reserves for closed claims that "
            "will, and only from payments dated after a settlement_date. If that date moves to the latest closure, "
            "the reserve is too low: give the first closure, and a payments table."
        )
        notices.append(Notice("reopened_claims", text))
    if count := int(by_payment.sum()):
        text = (
            f"{count:,} closed claims have no settlement date. Each is taken as settled on the day of its "
            "last payment, or of its report if that is later."
        )
        notices.append(Notice("settled_at_last_payment", text))
    if count := int(undated.sum()):
        text = f"{count:,} closed claims have no settlement date. They are taken as closed by the valuation date."
        notices.append(Notice("undated_settlements", text + _ruled_out(paid[undated])))
    if count := int(silent.sum()):
        text = (
            f"{count:,} claims have neither a status nor a settlement date. The {int(reserved.sum()):,} with a "
            f"positive case reserve are taken as open, and the other {count - int(reserved.sum()):,} as closed, "
            "with nothing more to pay."
        )
        notices.append(Notice("assumed_status", text + _ruled_out(paid[silent & ~reserved])))
    return days, notices


def _last_payment_days(payments: Payments | None, count: int) -> Ints:
    days = np.full(count, UNDATED, np.int32)
    if payments is not None:
        np.maximum.at(days, payments.claim, payments.day)
    return days


def _ruled_out(paid: Floats) -> str:
    """What cannot be done while claims that were paid these amounts are closed on unknown days."""
    if paid.any():
        return (
            " The method qed works. Without settlement dates, qed_runoff, qed_settlement, payment schedules "
            "and earlier valuation dates are ruled out."
        )
    return " Nothing was paid on them, so only earlier valuation dates are ruled out." if paid.size else ""
