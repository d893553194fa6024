"""What a fit decided from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Choices:
    """What was decided from the data, under the names of the options that override it. None if not used.

    The API shows every field. A fit warns if one differs from the option of its name.
    """

    delay_bands: tuple[int, ...] | None = None
    rate_volatility: float | None = None
    calendar_volatility: float | None = None
    tail_start_days: int | None = None
    tail_growth: float | None = None
    trend: float | None = None
    condition_credibility: dict[str, float] | None = None
    size_delay_credibility: float | None = None
    after_closure: bool | None = None
    effects: dict[str, float] | None = None  # for each kind that is on, the chance that the data show it
    season_sd: float | None = None
    reporting_volatility: float | None = None
    segment_sd: float | None = None
    event_speed: dict[str, float] | None = None
    booking_months: int | None = None
    model_error: float | None = None
    price_level: bool | None = None
    case_adequacy: bool | None = None
    large_case_reserves: bool | None = None
    payment_booking_months: int | None = None
