"""The answer of /v1/fits/{id}/comparison."""

from datetime import date
from typing import Literal

from pydantic import Field

from reserving.periods import Step
from service.fits.schemas import FitAnswer
from service.schemas import NoticeView, Schema


class OriginRow(Schema):
    start: date
    end: date = Field(description="Included. The last origin period ends on the valuation date.")
    cumulative: list[float] = Field(description="Paid by the end of this period and of each later one.")
    part_paid: float = Field(description="Paid on open claims, and in no cell, for want of a payments table.")


class TriangleView(Schema):
    rows: list[OriginRow] = Field(description="The oldest first. Every list by origin has this order.")
    factors: list[float] | None = Field(description="The chain ladder's, from each development period to the next.")


class PriorView(Schema):
    name: str = Field(examples=["loss_ratio"])
    given: bool = Field(description="By the caller, or else estimated from the data.")
    description: str
    values: list[float] = Field(description="By origin.")


class MethodRow(Schema):
    method: str = Field(examples=["chain_ladder", "bornhuetter_ferguson", "cape_cod", "frequency_severity"])
    reserve: float | None = None
    standard_error: float | None = Field(None, description="Mack's, for the chain ladder.")
    reserve_by_origin: list[float] | None = None
    priors: list[PriorView] = Field([], description="The expectations that the method used.")
    warnings: list[NoticeView] = Field([], description="The method's own.")
    unavailable: NoticeView | None = Field(None, description="Why the method has no figure.")


class RangeView(Schema):
    low: float
    high: float


class FitInRange(Schema):
    reserve: float = Field(description="As `/reserves` gives it for the same `where`.")
    verdict: Literal["below", "within", "above"] | None
    position: float | None = Field(description="0 at the low end and 1 at the high end. Null for a single point.")


class ComparisonView(FitAnswer):
    step: Step
    triangle: TriangleView | None = Field(description="Null if there can be none; a warning then says why.")
    methods: list[MethodRow]
    range: RangeView | None = Field(description="Of the methods that have a figure.")
    fit: FitInRange
