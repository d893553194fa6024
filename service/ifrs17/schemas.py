"""Measurements and movements as callers see them. The bodies are stored in this form."""

from datetime import date, datetime
from typing import Self
from uuid import UUID

from pydantic import Field

from reserving.ifrs17.basis import RiskMethod
from reserving.ifrs17.lines import Classification
from service.curves.schemas import CurveView
from service.db.models import Result
from service.fits.options import FitSettings
from service.fits.schemas import Key
from service.ifrs17.options import MeasurementSettings
from service.schemas import NoticeView, Schema


class Components(Schema):
    undiscounted: float = Field(description="Expected future claim payments, net of recoveries.")
    claims_handling: float = Field(description="Undiscounted.")
    discounting: float = Field(description="On both. Negative when rates are positive.")
    present_value: float = Field(description="The three above together.")
    risk_adjustment: float
    liability: float = Field(description="Present value and risk adjustment.")


class Liability(Components):
    stand_alone_risk_adjustment: float = Field(description="If each group bore its risk alone.")
    diversification: float = Field(description="The stand-alone risk adjustment less the allocated one.")
    ibnr: Components
    reported: Components


class _Keyed(Schema):
    key: Key


class Group(Liability, _Keyed):
    pass


class RiskView(Schema):
    """For the whole entity (IFRS 17.119)."""

    method: RiskMethod
    level: float
    cost_of_capital_rate: float | None
    capital: float | None = Field(description="Cost of capital only: what is held on the valuation date.")
    amount: float
    standard_error: float = Field(description="Of the amount, from the finite number of draws.")
    equivalent_confidence_level: float = Field(description="The share of simulated run-offs that the liability covers.")
    equivalent_confidence_level_error: float = Field(description="Its standard error.")
    stand_alone: float = Field(description="The sum over the groups.")
    diversification: float
    sd: float = Field(description="Of the discounted payments and their handling, with the fit's own error.")
    draws: int


class Band(Schema):
    start: date
    end: date | None = Field(description="Included. Null for all that follows the fifth year.")
    undiscounted: float
    claims_handling: float
    present_value: float = Field(description="Of both.")


class GroupBand(Band, _Keyed):
    pass


class Maturity(Schema):
    """IFRS 17.132(b)."""

    total: list[Band]
    rows: list[GroupBand]


class YearEndView(Schema):
    valuation_date: date
    failure: NoticeView | None = Field(description="Why this year-end has no estimates.")
    warnings: list[NoticeView]


class OccurrenceYear(Schema):
    start: date
    end: date
    estimates: list[float | None] = Field(description="Of the undiscounted final cost: at `end`, a year later, ...")
    cumulative_paid: list[float | None] = Field(description="On the same dates.")
    unpaid: float = Field(description="The last estimate less all that has been paid.")


class Reconciliation(Schema):
    estimates: float = Field(description="The latest, for the years shown.")
    cumulative_paid: float = Field(description="On those years. It is subtracted; the lines below are added.")
    earlier_years: float = Field(description="Unpaid on claims that occurred before them.")
    claims_handling: float
    discounting: float
    risk_adjustment: float
    liability: float


class DevelopmentView(Schema):
    """IFRS 17.130, for the whole entity."""

    rows: list[OccurrenceYear]
    year_ends: list[YearEndView]
    reconciliation: Reconciliation


class Provenance(Schema):
    snapshot_id: UUID
    input_hash: str = Field(description="The snapshot's `content_hash`.")
    fit_id: UUID
    prior_fit_id: UUID | None
    fit_settings: FitSettings
    fit_software_version: str
    seed: int
    curve_id: UUID | None
    settings: MeasurementSettings


class Stored(Schema):
    id: UUID
    created_at: datetime
    created_by: UUID | None = Field(description="The id of the API key that asked for it.")
    software_version: str

    @classmethod
    def of(cls, result: Result) -> Self:
        body = {name: value for name, value in result.body.items() if name in cls.model_fields}
        return cls.model_validate({name: getattr(result, name) for name in Stored.model_fields} | body)


class _MeasurementHead(Provenance):
    valuation_date: date
    currency: str
    warnings: list[NoticeView] = Field(description="The fit's and the curve's, and then the measurement's own.")
    total: Liability
    risk_adjustment: RiskView


class MeasurementBody(_MeasurementHead):
    groups: list[Group]
    curve: CurveView | None = Field(description="IFRS 17.120. Null without discounting.")
    maturity: Maturity
    development: DevelopmentView


class MeasurementSummary(_MeasurementHead, Stored):
    pass


class MeasurementView(MeasurementBody, Stored):
    pass


class MovementLine(Schema):
    """A positive amount raises the liability."""

    line: str = Field(examples=["claims_incurred"])
    label: str
    classification: Classification
    paragraph: str = Field(description="Of IFRS 17.", examples=["103(b)(i)"])
    present_value: float
    risk_adjustment: float
    total: float


class GroupMovement(_Keyed):
    in_opening: bool
    in_closing: bool
    lines: list[MovementLine]


class Subtotals(Schema):
    """The lines between the balances, in both columns together."""

    incurred_claims: float
    past_service: float
    insurance_service_expenses: float = Field(description="The two above together.")
    insurance_finance_expenses: float
    cash_flows: float
    other: float


class Side(Provenance):
    measurement_id: UUID
    valuation_date: date
    software_version: str


class _MovementHead(Schema):
    opening: Side
    closing: Side
    currency: str
    claims_handling_paid: float | None = Field(description="As given in the request.")
    changed_settings: list[str] = Field(description="Those whose effect is in `change_of_basis`.")
    warnings: list[NoticeView] = Field(description="Those of both measurements, and then the movement's own.")
    lines: list[MovementLine]
    subtotals: Subtotals
    largest_difference: float = Field(description="In any group, between the sum of the lines and the closing balance.")


class MovementBody(_MovementHead):
    groups: list[GroupMovement]


class MovementSummary(_MovementHead, Stored):
    pass


class MovementView(MovementBody, Stored):
    pass


class TableHead(Schema):
    """What comes with each table of a measurement."""

    measurement_id: UUID
    valuation_date: date
    currency: str
    warnings: list[NoticeView]


class GroupTable(TableHead):
    total: Liability
    rows: list[Group]


class MaturityTable(Maturity, TableHead):
    pass


class DevelopmentTable(DevelopmentView, TableHead):
    pass


class MovementTable(Schema):
    movement_id: UUID
    currency: str
    warnings: list[NoticeView]
    rows: list[GroupMovement]
