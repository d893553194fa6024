"""Where back-tests are kept."""

from uuid import UUID

from sqlalchemy.orm import Session

from service.backtests.schemas import BacktestView
from service.jobs.results import Results

backtests = Results("backtest", "/v1/backtests", dated_at=("settings", "horizon"))


def load_backtest(session: Session, backtest_id: UUID) -> BacktestView:
    """Raises 404, or 409 if its job has not succeeded."""
    return BacktestView.of(backtests.get(session, backtest_id))
