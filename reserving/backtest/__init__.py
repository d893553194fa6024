"""Back-tests: value the registers on earlier dates, and compare the forecasts with what followed."""

from reserving.backtest.cases import Case, Score, run_case
from reserving.backtest.plan import BACKTEST_METHODS, BacktestMethod, Plan, plan_backtest
from reserving.backtest.summary import Backtest, Summary, backtest, summarise

__all__ = [
    "BACKTEST_METHODS",
    "Backtest",
    "BacktestMethod",
    "Case",
    "Plan",
    "Score",
    "Summary",
    "backtest",
    "plan_backtest",
    "run_case",
    "summarise",
]
