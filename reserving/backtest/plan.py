"""Which dates and methods a back-test tries, and whether the registers allow it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from reserving.arrays import UNDATED, to_date, to_day
from reserving.errors import Notice, ReservingError
from reserving.periods import add_months
from reserving.portfolio import GroupedPortfolio, Portfolio

BacktestMethod = Literal["qed", "qed_settlement", "qed_runoff", "chain_ladder_year", "chain_ladder_quarter"]
BACKTEST_METHODS: tuple[BacktestMethod, ...] = get_args(BacktestMethod)

MAX_DATES = 40
DEFAULT_DATES = 4
LEAST_SETTLED = 30

_NO_PAYMENTS = Notice(
    "paid_at_settlement",
    "Without a payments table, all that was paid on a claim is dated at its settlement, for every method and for "
    "the actual figures. So this tests the cost of the claims that settled after each valuation date, up to the "
    "horizon. Claims that were open on such a date count as unpaid then, so it does not test how a method uses "
    "part-payments.",
)


@dataclass(frozen=True)
class Plan:
    valuation_dates: tuple[date, ...]  # rising
    methods: tuple[BacktestMethod, ...]
    horizon: date  # the last day whose reports and payments count
    level: float  # of the two-sided intervals
    notices: tuple[Notice, ...] = ()


def with_registers(portfolio: Portfolio | GroupedPortfolio) -> Portfolio:
    if isinstance(portfolio, GroupedPortfolio):
        raise ReservingError(
            "registers_needed", "A grouped sample has no dates, so it cannot be back-tested. Send a claims table."
        )
    return portfolio


def plan_backtest(
    portfolio: Portfolio | GroupedPortfolio,
    valuation_dates: Sequence[date] | None = None,
    methods: Sequence[BacktestMethod] = BACKTEST_METHODS,
    horizon: date | None = None,
    level: float = 0.9,
) -> Plan:
    """Fill in the defaults, or raise `ReservingError` with the reason why there can be no such back-test."""
    portfolio = with_registers(portfolio)
    drawn = to_date(portfolio.valuation_day)
    horizon = horizon or drawn
    if not 0 < level < 1:
        raise ReservingError("invalid_option", "level must lie strictly between 0 and 1.")
    if not methods or len(set(methods)) < len(methods) or not set(methods) <= set(BACKTEST_METHODS):
        raise ReservingError("invalid_option", f"methods must be some of {', '.join(BACKTEST_METHODS)}, each once.")
    if horizon > drawn:
        raise ReservingError(
            "invalid_horizon",
            f"The registers were drawn on {drawn}, so they do not show all that happened up to {horizon}. "
            "Give that horizon or an earlier one.",
        )
    dates = sorted(_year_ends(portfolio, horizon) if valuation_dates is None else valuation_dates)
    if not 0 < len(dates) <= MAX_DATES or len(set(dates)) < len(dates):
        raise ReservingError("invalid_option", f"valuation_dates must be 1 to {MAX_DATES} dates, each once.")
    if dates[-1] >= horizon:
        limit = f"the horizon, {horizon}" if horizon < drawn else f"the day the registers were drawn, {drawn}"
        raise ReservingError(
            "valuation_date_too_late",
            f"Nothing that followed {dates[-1]} can be compared. Each of valuation_dates must be before {limit}.",
        )
    if portfolio.payments is not None:
        return Plan(tuple(dates), tuple(methods), horizon, level)
    claims = portfolio.claims
    relevant = (claims.occurrence <= to_day(dates[-1])) & (claims.report <= to_day(horizon))
    if undated := int((relevant & (claims.settlement == UNDATED) & (claims.paid != 0)).sum()):
        raise ReservingError(
            "settlement_dates_needed",
            f"{undated} paid claims are closed without a settlement_date and there is no payments table, so it is "
            "not known what was paid after an earlier date. Add the dates, or a payments table.",
        )
    return Plan(tuple(dates), tuple(methods), horizon, level, (_NO_PAYMENTS,))


def _year_ends(portfolio: Portfolio, horizon: date) -> list[date]:
    """The latest anniversaries of the registers' date that lie before the horizon and have enough history."""
    claims, today = portfolio.claims, portfolio.valuation_day
    dates: list[date] = []
    years = 0
    while len(dates) < DEFAULT_DATES:
        years += 1
        day, year_before = (int(add_months(today, -12 * back)) for back in (years, years + 1))
        settled = (claims.report <= day) & (claims.settlement <= day)
        if (settled & (claims.occurrence <= year_before)).sum() < LEAST_SETTLED:
            break
        if day < to_day(horizon):
            dates.append(to_date(day))
    if not dates:
        raise ReservingError(
            "not_enough_history",
            f"No year-end before {horizon} has {LEAST_SETTLED} settled claims that were over a year old by then. "
            "Give valuation_dates of your own, or add older claims.",
        )
    return dates
