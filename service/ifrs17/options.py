"""What is sent to ask for a measurement or a movement."""

from uuid import UUID

from pydantic import ConfigDict, Field, StrictBool, StrictFloat, StrictInt

from reserving.ifrs17 import Basis, RiskOptions
from reserving.ifrs17.basis import RiskMethod
from service.curves.schemas import CurveBody
from service.schemas import Given
from service.snapshots.schemas import Currency

_IDS = ("0b0e6c0a-6d0f-4a57-9d53-3f1f5c2a7e11", "5c7d1f52-93a4-4c0b-8a55-0e2b6f1d9c34")


class RiskSettings(Given):
    method: RiskMethod = "confidence_level"
    level: StrictFloat = Field(
        description="0.5 to 0.9999: the confidence level, the start of the tail, or the level of the capital."
    )
    cost_of_capital_rate: StrictFloat | None = Field(None, description="A year, for that method only: 0.06 is 6%.")


class MeasurementSettings(Given):
    by: list[str] = Field(
        ["occurrence_year"], description="The keys of a group: segments, `occurrence_year`, `underwriting_year`."
    )
    year_end_month: StrictInt = Field(12, description="The month with which those years end.")
    risk_adjustment: RiskSettings = Field(description="It has no default, because it is the entity's own choice.")
    claims_handling_rate: StrictFloat | None = Field(
        None, description="Handling costs as a share of each payment: 0.04 is 4%. Null is zero, with a warning."
    )
    discounting: StrictBool = Field(True, description="False applies IFRS 17.59(b), and takes no curve.")
    allow_other_curve_date: StrictBool = Field(False, description="Accept a curve that is not of the valuation date.")
    development_years: StrictInt = Field(
        10, ge=1, le=30, description="Occurrence years in the development table. Each but the last costs a fit."
    )

    def to_basis(self, curve: CurveBody | None) -> Basis:
        """Raises `ReservingError` for a setting that is out of range."""
        risk = RiskOptions(**self.risk_adjustment.model_dump())
        return Basis(None if curve is None else curve.to_curve(), risk, self.claims_handling_rate or 0.0)


class MeasurementRequest(MeasurementSettings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "fit_id": _IDS[0],
                    "curve_id": _IDS[1],
                    "risk_adjustment": {"method": "confidence_level", "level": 0.75},
                    "claims_handling_rate": 0.04,
                }
            ]
        }
    )

    fit_id: UUID
    curve_id: UUID | None = Field(None, description="Required, unless `discounting` is false.")
    currency: Currency | None = Field(None, description="Of the amounts. Required if the snapshot states none.")


class MovementRequest(Given):
    model_config = ConfigDict(json_schema_extra={"examples": [{"opening_id": _IDS[0], "closing_id": _IDS[1]}]})

    opening_id: UUID = Field(description="The earlier measurement.")
    closing_id: UUID = Field(description="The later one.")
    claims_handling_paid: StrictFloat | None = Field(
        None, ge=0, le=1e18, description="The period's actual handling costs. Null takes the assumed rate."
    )
