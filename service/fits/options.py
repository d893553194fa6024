"""The settings of a fit on the wire. They are made from the library's options, which also check their ranges."""

from datetime import date
from typing import Any
from uuid import UUID

from pydantic import ConfigDict, Field

from reserving import FitOptions, Inflation, RunoffOptions
from reserving.options import Method
from service.fits.wire import from_wire, settings_schema
from service.schemas import ResultName

InflationSettings = settings_schema(Inflation)
RunoffSettings = settings_schema(RunoffOptions)

_OCCASION = ("method", "valuation_date")
_Tuning: Any = settings_schema(FitOptions, without=_OCCASION)
_Occasion: Any = settings_schema(FitOptions, without=tuple(_Tuning.model_fields))


class FitTuning(_Tuning):  # type: ignore[misc]
    """The settings of a fit other than its method and date."""

    def options_for(self, method: Method, valuation_date: date | None = None) -> FitOptions:
        """Raises `ReservingError` for a setting that is out of range."""
        return FitOptions(
            method, valuation_date, **{name: from_wire(getattr(self, name)) for name in _Tuning.model_fields}
        )


class FitSettings(_Occasion, FitTuning):  # type: ignore[misc]
    """The method of a fit, its date and its settings."""

    def to_options(self) -> FitOptions:
        """Raises `ReservingError` for a setting that is out of range."""
        return self.options_for(self.method, self.valuation_date)


_EXAMPLE_ID = "0b0e6c0a-6d0f-4a57-9d53-3f1f5c2a7e11"


class FitRequest(FitSettings):
    """The snapshot to fit, and how."""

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
    name: ResultName = None
