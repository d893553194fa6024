"""From checked tables to a portfolio."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, get_args

import numpy as np
import polars as pl

from reserving.arrays import NEVER, Floats, Ints, sum_by, to_date
from reserving.errors import Notice, ReservingError
from reserving.frames.claims import check_claims, check_payments, settlement_days
from reserving.frames.columns import LARGEST_AMOUNT, required_columns, typed_rows
from reserving.frames.cover import PolicyEnd, check_policies, close_open_ends, place_claims
from reserving.frames.rows import Rows, raise_problems, table_fault
from reserving.frames.segments import encode_segments, segment_warnings
from reserving.portfolio import Claims, DeductibleType, Payments, Policies, Portfolio


@dataclass(frozen=True)
class Registers:
    """A portfolio, and what it does not carry itself. Ids are in the order of the portfolio's `row`."""

    portfolio: Portfolio
    claim_ids: pl.DataFrame  # claim_id, policy_id, and `line`, the row's number in its source
    policy_ids: pl.DataFrame | None  # policy_id, line
    warnings: tuple[Notice, ...]  # the portfolio's notices, and remarks that need no repeating on a fit
    skipped_paid: float  # on skipped claims and payments, as far as it could be read


def portfolio_from_frames(
    claims: Any,
    policies: Any = None,
    payments: Any = None,
    *,
    valuation_date: date,
    policy_end: PolicyEnd = "inclusive",
    deductible_type: DeductibleType = "ordinary",
) -> Portfolio:
    """A portfolio from polars or pandas frames, whose dates are dates and whose amounts are numbers.

    The columns are those of docs/input-formats.md, under their own names. Raises InvalidRows, whose problems
    count rows from 1. A claim's or policy's `row` in the result is its position in the frame, from 0.
    """

    def rows(table: str, frame: Any) -> Rows:
        required = required_columns(table, policies=policies is not None, payments=payments is not None)
        return typed_rows(table, frame, required)

    registers = assemble(
        rows("claims", claims),
        None if policies is None else rows("policies", policies),
        None if payments is None else rows("payments", payments),
        valuation_date=valuation_date,
        policy_end=policy_end,
        deductible_type=deductible_type,
    )
    return replace(registers.portfolio, notices=registers.warnings)


def assemble(
    claims: Rows,
    policies: Rows | None = None,
    payments: Rows | None = None,
    *,
    valuation_date: date,
    policy_end: PolicyEnd = "inclusive",
    deductible_type: DeductibleType = "ordinary",
) -> Registers:
    """Apply every rule. Bad rows raise InvalidRows, or are left out if the tables are `skipping`."""
    for name, value, kind in (
        ("policy_end", policy_end, PolicyEnd),
        ("deductible_type", deductible_type, DeductibleType),
    ):
        if value not in get_args(kind):
            raise ReservingError("invalid_option", f"{name} must be {' or '.join(get_args(kind))}.")
    day = date.toordinal(valuation_date) - to_date(0).toordinal()  # a datetime will do too
    if policies is not None and len(claims) and not len(policies):
        raise table_fault("invalid_rows", "policies", "The table has no rows. Leave it out to send the claims alone.")
    check_claims(claims, day, policies=policies is not None, payments=payments is not None)
    cover: Policies | None = None
    placed: Ints = np.full(len(claims), -1, np.int32)
    if policies is not None:
        cover = check_policies(policies, day, policy_end)
        placed = place_claims(claims, policies, cover)
    flows = None if payments is None else check_payments(payments, claims, day)

    tables = [rows for rows in (policies, claims, payments) if rows is not None]
    notices, skipped_paid = [], 0.0
    if any(rows.bad.any() for rows in tables):
        if not claims.skipping or any(len(rows) and rows.bad.all() for rows in tables):
            raise_problems(tables)
        amounts = _skipped_amounts(claims, payments, flows)
        amounts[np.abs(amounts) > LARGEST_AMOUNT] = np.nan
        skipped_paid = float(np.nansum(amounts))
        notices.append(_skipped_notice(tables, amounts))
        placed = placed[~claims.bad]
        if policies is not None and cover is not None:
            placed = _new_positions(policies)[placed]
            cover = cover.take(~policies.bad)
            policies = _sound(policies)
        if payments is not None and flows is not None:
            flows = flows.take(~payments.bad)
            flows = replace(flows, claim=_new_positions(claims)[flows.claim])
        claims = _sound(claims)

    segments, codes = encode_segments(claims if policies is None else policies)
    if cover is not None:
        last_loss = int(claims.days("occurrence_date").max(initial=day))
        cover, open_ended = close_open_ends(cover, day, last_loss)
        cover = replace(cover, row=np.arange(len(cover), dtype=np.int32), segment=codes)
        codes = codes[placed]
        notices += open_ended
    arrays, assumed = _claims(claims, cover, placed, codes, flows)
    portfolio = Portfolio(day, arrays, cover, flows, segments, deductible_type, (*notices, *assumed))
    return Registers(
        portfolio,
        _ids(claims, "claim_id", "policy_id"),
        None if policies is None else _ids(policies, "policy_id"),
        (*portfolio.notices, *segment_warnings(segments, claims, codes), *_later_events(portfolio)),
        skipped_paid,
    )


def _claims(
    rows: Rows, policies: Policies | None, period: Ints, segment: Ints, payments: Payments | None
) -> tuple[Claims, list[Notice]]:
    paid = rows.floats("paid") if payments is None else sum_by(payments.claim, payments.amount, len(rows))
    settlement, notices = settlement_days(rows, paid, payments)
    deductible, limit = rows.floats("deductible"), rows.floats("limit")
    claims = Claims(
        row=np.arange(len(rows), dtype=np.int32),
        occurrence=rows.days("occurrence_date"),
        report=rows.days("report_date"),
        settlement=settlement,
        paid=paid,
        case_reserve=rows.floats("case_reserve"),
        deductible=np.where(np.isnan(deductible), policies.deductible[period] if policies else 0.0, deductible),
        limit=np.where(np.isnan(limit), policies.limit[period] if policies else np.inf, limit),
        policy=period,
        segment=segment,
    )
    return claims, notices


def _sound(rows: Rows) -> Rows:
    return Rows(rows.name, rows.frame.filter(~rows.bad), rows.numbers[~rows.bad])


def _new_positions(rows: Rows) -> Ints:
    return np.cumsum(~rows.bad, dtype=np.int32) - np.int32(1)


def _ids(rows: Rows, *columns: str) -> pl.DataFrame:
    return pl.DataFrame([*map(rows.texts, columns), pl.Series("line", rows.numbers, pl.Int32)])


def _skipped_amounts(claims: Rows, payments: Rows | None, flows: Payments | None) -> Floats:
    """What was paid on the skipped rows, each amount once. NaN stands for one that could not be read."""
    stated = claims.floats("paid")
    if payments is None or flows is None:
        return stated[claims.bad]
    # A skipped claim's own figure is preferred, since one of its payments may be what was unreadable.
    known = claims.bad & np.isfinite(stated)
    counted = np.append(known, False)[flows.claim]
    return np.concatenate((stated[known], flows.amount[payments.bad & ~counted]))


def _skipped_notice(tables: list[Rows], amounts: Floats) -> Notice:
    counts = [f"{int(rows.bad.sum()):,} of {len(rows):,} in {rows.name}" for rows in tables if rows.bad.any()]
    unread = int(np.isnan(amounts).sum())
    return Notice(
        "skipped_rows",
        f"Invalid rows were skipped: {', '.join(counts)}. The amount paid on them is {np.nansum(amounts):,.2f}"
        + (f", apart from {unread:,} amounts that could not be read" if unread else "")
        + ". Paid totals and reserves leave these rows out, and may be too low.",
    )


def _later_events(portfolio: Portfolio) -> list[Notice]:
    day, claims, payments = portfolio.valuation_day, portfolio.claims, portfolio.payments
    later = {
        "claims reported": claims.report > day,
        "claims settled": (claims.settlement > day) & (claims.settlement != NEVER),
    }
    if payments is not None:
        later["payments made"] = payments.day > day
    if portfolio.policies is not None:
        cancellation = portfolio.policies.cancellation
        later["policies started"] = portfolio.policies.start > day
        later["policies cancelled"] = (cancellation > day) & (cancellation != NEVER)
    counts = [f"{what}: {np.count_nonzero(marks):,}" for what, marks in later.items() if marks.any()]
    text = f"Events after {to_date(day)} are kept, and hidden from a fit at that date ({'; '.join(counts)})."
    return [Notice("events_after_valuation_date", text)] if counts else []
