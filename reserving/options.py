"""What a caller can ask of a fit."""

from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from math import isfinite
from typing import Literal, get_args

from reserving.errors import ReservingError

Method = Literal["qed", "qed_settlement", "qed_runoff"]
Unit = Literal["day", "month"]
Condition = Literal["delay", "paid", "deductible"]

METHODS: tuple[Method, ...] = get_args(Method)
CONDITIONS: tuple[Condition, ...] = get_args(Condition)

MAX_DRAWS = 20_000
MAX_BANDS = 200
RATE_RANGE = (-0.5, 2.0)


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ReservingError("invalid_option", message)


def _require_within(name: str, value: float | None, low: float, high: float) -> None:
    _require(value is None or low <= value <= high, f"{name} must lie between {low} and {high}.")


@dataclass(frozen=True)
class Inflation:
    """Past prices, by a yearly `rate` or a dated `index`, and a separate yearly rate for the future."""

    rate: float | None = None
    index: tuple[tuple[date, float], ...] | None = None
    future_rate: float = 0.0

    def __post_init__(self) -> None:
        _require(self.rate is None or self.index is None, "Give inflation a rate or an index, not both.")
        _require_within("inflation.rate", self.rate, *RATE_RANGE)
        _require_within("inflation.future_rate", self.future_rate, *RATE_RANGE)
        if self.index is not None:
            days = {day for day, _ in self.index}
            _require(len(days) == len(self.index) >= 2, "inflation.index needs two or more dates, each once.")
            values = [value for _, value in self.index]
            _require(
                all(isfinite(value) and value > 0 for value in values) and max(values) <= 1e9 * min(values),
                "inflation.index values must be positive, and within a factor of a billion of each other.",
            )

    def known_on(self, day: date) -> "Inflation":
        """Without the later points of an index, since even interpolating towards them would be hindsight."""
        if self.index is None:
            return self
        known = tuple(point for point in self.index if point[0] <= day)
        if len(known) < 2:
            raise ReservingError("inflation_index_too_short", f"The inflation index has under two points by {day}.")
        return Inflation(index=known, future_rate=self.future_rate)


@dataclass(frozen=True)
class RunoffOptions:
    """Overrides of the run-off method's choices. None leaves a choice to the data."""

    tail_start_days: int | None = None  # time since report from which costs are pooled
    tail_growth: float | None = None  # the power of that time by which the cost per closure grows
    trend: float | None = None  # yearly growth of payments in the past, on top of `inflation`
    conditions: tuple[Condition, ...] = CONDITIONS
    condition_credibility: float | dict[Condition, float] | None = None  # weight of all effects, or of each
    size_delay_credibility: float | None = None  # weight of the observed link between size and delay
    after_closure: bool = True
    case_reserve_weight: float = 0.0  # how far case reserves share out the total among open claims

    def __post_init__(self) -> None:
        _require_within("runoff.tail_start_days", self.tail_start_days, 0, 100_000)
        _require_within("runoff.tail_growth", self.tail_growth, -1, 2)
        _require_within("runoff.trend", self.trend, *RATE_RANGE)
        _require(set(self.conditions) <= set(CONDITIONS), f"runoff.conditions must be among {CONDITIONS}.")
        for name in ("size_delay_credibility", "case_reserve_weight"):
            _require_within(f"runoff.{name}", getattr(self, name), 0, 1)
        for condition in CONDITIONS:
            _require_within("runoff.condition_credibility", self.credibility_of(condition), 0, 1)

    def credibility_of(self, condition: Condition) -> float | None:
        given = self.condition_credibility
        return given.get(condition) if isinstance(given, dict) else given


@dataclass(frozen=True)
class FitOptions:
    method: Method
    valuation_date: date | None = None
    limitation_days: int | None = None
    unit: Unit = "day"
    delay_bands: int | tuple[int, ...] | None = None  # a number of bands, or the first delay (days) of each
    stratify_by: tuple[str, ...] = ()
    inflation: Inflation = field(default_factory=Inflation)
    tie_share: float = 0.5  # grouped input: share of a unit's own delay class that is still to come
    draws: int = 1000
    seed: int = 0
    rate_volatility: float | None = None  # without policies: yearly sd of the log claim rate's random walk
    calendar_volatility: float | None = None  # predictive law: yearly sd of the payment level's random walk
    runoff: RunoffOptions = field(default_factory=RunoffOptions)

    def __post_init__(self) -> None:
        _require(self.method in METHODS, f"method must be one of {', '.join(METHODS)}.")
        _require(self.unit in get_args(Unit), "unit must be day or month.")
        _require_within("limitation_days", self.limitation_days, 0, 100_000)
        _require_within("tie_share", self.tie_share, 0, 1)
        _require_within("rate_volatility", self.rate_volatility, 0, 5)
        _require_within("calendar_volatility", self.calendar_volatility, 0, 1)
        _require(self.draws == 0 or 10 <= self.draws <= MAX_DRAWS, f"draws must be 0, or 10 to {MAX_DRAWS}.")
        _require_within("seed", self.seed, 0, 2**63 - 1)
        _require(len(set(self.stratify_by)) == len(self.stratify_by), "stratify_by names a segment twice.")
        bands = self.delay_bands
        if isinstance(bands, int):
            _require_within("delay_bands", bands, 1, MAX_BANDS)
        elif bands is not None:
            _require(
                0 < len(bands) <= MAX_BANDS
                and 0 <= bands[0] <= bands[-1] <= 100_000
                and all(low < high for low, high in pairwise(bands)),
                f"delay_bands must be up to {MAX_BANDS} rising delays, from 0 to 100000 days.",
            )
