"""The settings of a fit on the wire. Their ranges are checked by `FitOptions`."""

from datetime import date
from typing import Annotated, Any
from uuid import UUID

from pydantic import BeforeValidator, ConfigDict, Field, StrictBool, StrictFloat, StrictInt

from reserving import FitOptions, Inflation, RunoffOptions
from reserving.options import MAX_BANDS, MAX_DRAWS, Condition, Method, Unit
from service.schemas import Given, IsoDate, Schema


class IndexPoint(Schema):
    date: IsoDate
    value: StrictFloat


class InflationSettings(Given):
    """Past prices by `rate` or by `index`, and a separate rate for the future."""

    rate: StrictFloat | None = Field(None, description="Yearly, in the past: 0.05 is 5%.")
    index: list[IndexPoint] | None = Field(None, description="A price index on two or more dates.")
    future_rate: StrictFloat = Field(Inflation.future_rate, description="Yearly, after the valuation date.")

    def to_options(self) -> Inflation:
        index = None if self.index is None else tuple((point.date, point.value) for point in self.index)
        return Inflation(self.rate, index, self.future_rate)


def _bare_rate(value: Any) -> Any:
    return {"rate": value} if isinstance(value, int | float) else value


class RunoffSettings(Given):
    """Overrides of the run-off method's choices. Null leaves a choice to the data."""

    tail_start_days: StrictInt | None = Field(None, description="The time since report from which costs are pooled.")
    tail_growth: StrictFloat | None = Field(None, description="The power of that time by which a closure's cost grows.")
    trend: StrictFloat | None = Field(None, description="Yearly growth of past payments, on top of `inflation`.")
    conditions: list[Condition] = Field(
        list(RunoffOptions.conditions), description="What an open claim's cost may depend on, besides its duration."
    )
    condition_credibility: StrictFloat | dict[Condition, StrictFloat] | None = Field(
        None, description="The weight of those effects, 0 to 1: one for all, or by condition."
    )
    size_delay_credibility: StrictFloat | None = Field(
        None, description="The weight of the observed link between size and reporting delay, 0 to 1."
    )
    after_closure: StrictBool = Field(RunoffOptions.after_closure, description="Reserve for payments after closure.")
    case_reserve_weight: StrictFloat = Field(
        RunoffOptions.case_reserve_weight, description="How far case reserves share out the total among open claims."
    )

    def to_options(self) -> RunoffOptions:
        return RunoffOptions(**dict(self) | {"conditions": tuple(self.conditions)})


class FitTuning(Given):
    """The settings of a fit other than its method and date."""

    limitation_days: StrictInt | None = Field(None, description="The longest delay after which a claim is accepted.")
    unit: Unit = Field(FitOptions.unit, description="The unit of cover and of delay.")
    delay_bands: StrictInt | list[StrictInt] | None = Field(
        None, description=f"A number of delay bands (up to {MAX_BANDS}), or the first delay of each in days."
    )
    stratify_by: list[str] = Field([], description="Segments whose values are fitted apart.")
    inflation: Annotated[
        InflationSettings, BeforeValidator(_bare_rate, json_schema_input_type=InflationSettings | float | None)
    ] = Field(default_factory=InflationSettings, description="A bare number is the past yearly rate.")
    tie_share: StrictFloat = Field(
        FitOptions.tie_share, description="Grouped input: the share of a unit's own delay class still to come."
    )
    draws: StrictInt = Field(FitOptions.draws, description=f"For the predictive law: 10 to {MAX_DRAWS}, or 0 for none.")
    seed: StrictInt = Field(FitOptions.seed, description="The same seed gives the same draws.")
    rate_volatility: StrictFloat | None = Field(
        None, description="Without policies: the yearly sd of the random walk of the log claim rate."
    )
    calendar_volatility: StrictFloat | None = Field(
        None, description="For the predictive law: the yearly sd of the random walk of the payment level."
    )
    runoff: RunoffSettings = Field(default_factory=RunoffSettings)

    def options_for(self, method: Method, valuation_date: date | None = None) -> FitOptions:
        """Raises `ReservingError` for a setting that is out of range."""
        values = {name: getattr(self, name) for name in FitTuning.model_fields}
        values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
        values |= {"inflation": self.inflation.to_options(), "runoff": self.runoff.to_options()}
        return FitOptions(method, valuation_date, **values)


class FitSettings(FitTuning):
    method: Method = Field(description="It has no default, because it is an actuarial choice.")
    valuation_date: IsoDate | None = Field(
        None, description="The snapshot's by default. An earlier date hides all that was not known then."
    )

    def to_options(self) -> FitOptions:
        return self.options_for(self.method, self.valuation_date)


_EXAMPLE_ID = "0b0e6c0a-6d0f-4a57-9d53-3f1f5c2a7e11"


class FitRequest(FitSettings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"snapshot_id": _EXAMPLE_ID, "method": "qed_runoff"},
                {
                    "snapshot_id": _EXAMPLE_ID,
                    "method": "qed",
                    "valuation_date": "2024-06-30",
                    "limitation_days": 1095,
                    "stratify_by": ["product"],
                    "inflation": {"rate": 0.04, "future_rate": 0.02},
                },
            ]
        }
    )

    snapshot_id: UUID
    prior_fit_id: UUID | None = Field(None, description="Apply that fit's distribution to this portfolio.")
