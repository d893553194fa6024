"""Whether a claim is open, and when it closed."""

import numpy as np
import polars as pl

from reserving.arrays import NEVER, UNDATED, Bools, Days, Floats, Ints
from reserving.errors import Notice
from reserving.frames.meaning import Meaning, unused_option
from reserving.frames.rows import Rows
from reserving.frames.words import STATUS_WORDS, encode_words, option_example, plain_word, quoted
from reserving.portfolio import Payments


def read_statuses(rows: Rows, meaning: Meaning) -> None:
    """Put `open`, `closed` or `reopened` in place of the table's own words, and refuse those that are unknown."""
    if "status" not in rows:
        if meaning.statuses and len(rows):
            raise unused_option("statuses", "the claims have no status column. Name it in the option columns")
        return
    words, index = encode_words(rows.frame["status"])
    known = STATUS_WORDS | dict(meaning.statuses)
    meant = [known.get(plain_word(word)) for word in words]
    if unknown := [word for word, status in zip(words, meant, strict=True) if status is None]:
        message = (
            f"A status is open, closed or reopened. Say which of these the words {quoted(unknown)} mean, as in "
            f"{option_example('statuses', {unknown[0][:60]: 'closed'})}."
        )
        rows.refuse(np.array([status is None for status in meant] + [False])[index], "status", message)
    rows.frame = rows.frame.with_columns(status=pl.Series([*meant, None], dtype=pl.String).gather(index))


def stated_status(rows: Rows) -> tuple[Bools, Bools]:
    """The rows whose status says open or reopened, and those whose status says closed."""
    closed = rows.texts("status") == "closed"
    return (~closed).fill_null(False).to_numpy(), closed.fill_null(False).to_numpy()


def settlement_days(rows: Rows, paid: Floats, payments: Payments | None) -> tuple[Days, list[Notice]]:
    """When each claim closed, from its status and dates, with a notice for all that is assumed."""
    dated, status = rows.days("settlement_date"), rows.texts("status")
    is_open, is_closed = stated_status(rows)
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
