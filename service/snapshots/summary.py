"""The counts and totals of a snapshot, or of one that is only tried."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserving import ReservingError
from reserving.frames import Registers
from reserving.frames.rows import PROBLEMS_SHOWN, InvalidRows
from reserving.portfolio import GROUPED_STATUSES, GroupedPortfolio, Portfolio
from service.registers.formats import Source
from service.schemas import NoticeView
from service.snapshots.options import ReadingOptions
from service.snapshots.reading import Reading
from service.snapshots.schemas import Counts, DryRun, ReadingAccount, Skipped, Summary, Totals
from service.snapshots.storage import content_hash


def summarise(content: Registers | GroupedPortfolio, reading: Reading) -> Summary:
    """What a snapshot shows of itself."""
    if isinstance(content, GroupedPortfolio):
        stored = visible = _grouped_totals(content)
        segments, skipped_paid = [], 0.0
    else:
        portfolio = content.portfolio
        stored = _totals(portfolio)
        # Cutting the policies would copy them all, only to count them.
        visible = _totals(_at_valuation_date(replace(portfolio, policies=None)))
        if portfolio.policies is not None:
            visible.counts.policies = int((portfolio.policies.start <= portfolio.valuation_day).sum())
        segments, skipped_paid = list(portfolio.segments.names), content.skipped_paid
    skipped_rows = sum(account.invalid_rows for account in reading.accounts.values())
    return Summary(
        kind="grouped" if isinstance(content, GroupedPortfolio) else "registers",
        counts=stored.counts,
        paid=stored.paid,
        at_valuation_date=visible,
        segments=segments,
        skipped=Skipped(rows=skipped_rows, paid=round(skipped_paid, 6)),
        warnings=[NoticeView.model_validate(warning) for warning in reading.warnings],
    )


def try_reading(reading: Reading, sources: Mapping[str, Source]) -> DryRun:
    """Read the files, and answer with what went wrong instead of raising it."""
    outcome: dict[str, Any]
    reading.lists_words = True
    try:
        content = reading.read(sources)
    except InvalidRows as error:
        outcome = {"valid": False, "code": error.code, "errors": error.problems, "error_count": error.count}
        outcome["warnings"] = reading.warnings
    else:
        outcome = dict(summarise(content, reading))
        outcome |= {"valid": True, "content_hash": content_hash(content, reading.currency)}
        outcome |= {"errors": reading.skipped.head(PROBLEMS_SHOWN).to_dicts(), "error_count": reading.skipped.height}
    account = ReadingAccount(options=reading.options, tables=reading.accounts)
    tried = DryRun(
        valuation_date=reading.valuation_date,
        currency=reading.currency,
        reading=account,
        found=reading.found,
        **outcome,
    )
    advice = " ".join([*(one.message for one in tried.errors), *(one.message for one in tried.warnings)])
    named = set(re.findall(r"\boption (\w+)", advice))
    tried.options_named = [name for name in ReadingOptions.model_fields if name in named]
    return tried


def _at_valuation_date(portfolio: Portfolio) -> Portfolio:
    try:
        return portfolio.as_of()
    except ReservingError:  # drawn later, and with no dates to wind it back by, as a warning says
        return replace(portfolio, drawn_day=None).as_of()


def _totals(portfolio: Portfolio) -> Totals:
    portfolio = portfolio.without_withdrawn()  # so that the counts tie to the last loss run
    reserves = portfolio.claims.case_reserve
    counts = Counts(
        policies=len(portfolio.policies or ()),
        claims=len(portfolio.claims),
        open_claims=int(portfolio.claims.is_open.sum()),
        payments=len(portfolio.payments or ()),
    )
    case_reserve = None if np.isnan(reserves).all() else round(float(np.nansum(reserves)), 6)
    return Totals(counts=counts, paid=round(float(portfolio.claims.paid.sum()), 6), case_reserve=case_reserve)


def _grouped_totals(portfolio: GroupedPortfolio) -> Totals:
    sample = portfolio.sample
    is_open = sample.status == GROUPED_STATUSES.index("open")
    reported = is_open | (sample.status == GROUPED_STATUSES.index("settled"))
    claims, open_claims = (round(sample.count[marks].sum()) for marks in (reported, is_open))
    paid = round(float(sample.size[reported] @ sample.count[reported]), 6)
    return Totals(counts=Counts(policies=0, claims=claims, open_claims=open_claims, payments=0), paid=paid)
