"""The entity's choices for a measurement."""

from dataclasses import dataclass
from typing import Literal, get_args

from reserving.errors import ReservingError
from reserving.ifrs17.curve import NO_DISCOUNT, Curve

RiskMethod = Literal["confidence_level", "tail_mean", "cost_of_capital"]

LOWEST_LEVEL, HIGHEST_LEVEL = 0.5, 0.9999
HIGHEST_CAPITAL_RATE = 0.5
HIGHEST_HANDLING_RATE = 0.5


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ReservingError("invalid_option", message)


@dataclass(frozen=True)
class RiskOptions:
    method: RiskMethod
    level: float  # of the quantile, of the tail's start, or of the capital
    cost_of_capital_rate: float | None = None  # a year

    def __post_init__(self) -> None:
        rate = self.cost_of_capital_rate
        _require(self.method in get_args(RiskMethod), f"method must be one of {', '.join(get_args(RiskMethod))}.")
        _require(
            LOWEST_LEVEL <= self.level <= HIGHEST_LEVEL,
            f"level must lie between {LOWEST_LEVEL} and {HIGHEST_LEVEL}: 75% is 0.75.",
        )
        _require(
            (rate is not None) == (self.method == "cost_of_capital"),
            "Give cost_of_capital_rate with the method cost_of_capital, and only with it.",
        )
        _require(
            rate is None or 0 < rate <= HIGHEST_CAPITAL_RATE,
            f"cost_of_capital_rate must lie above 0 and up to {HIGHEST_CAPITAL_RATE}: 6% is 0.06.",
        )


@dataclass(frozen=True)
class Basis:
    curve: Curve | None  # None leaves payments undiscounted
    risk: RiskOptions
    claims_handling_rate: float = 0.0  # a share of each payment, paid with it

    def __post_init__(self) -> None:
        _require(
            0 <= self.claims_handling_rate <= HIGHEST_HANDLING_RATE,
            f"claims_handling_rate must lie between 0 and {HIGHEST_HANDLING_RATE}: 4% is 0.04.",
        )

    @property
    def discount(self) -> Curve:
        return self.curve or NO_DISCOUNT

    @property
    def loading(self) -> float:
        """What one unit of claims costs with its handling."""
        return 1 + self.claims_handling_rate
