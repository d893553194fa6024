"""The answer of /v1/fits/{id}/comparison."""

from datetime import date
from typing import Literal

from pydantic import Field

from reserving.periods import Step
from service.fits.schemas import FitAnswer
from service.schemas import NoticeView, Schema


class OriginRow(Schema):
    """One origin period of a triangle."""

    start: date
    end: date = Field(description="Included. The last origin period ends on the valuation date.")
    cumulative: list[float] = Field(description="Paid, or incurred, by the end of this period and of each later one.")
    part_paid: float = Field(description="Paid on open claims, and in no cell, for want of a payments table.")
    unobserved: list[int] = Field(
        default=[], description="The development periods, from 1, whose growth the registers do not show in full."
    )
    missing: float = Field(
        default=0.0, description="The estimate of what the latest cell lacks, under `closed_from` or `reported_from`."
    )

    @property
    def shown(self) -> list[float | None]:
        """The cells for a table, with None for the unobserved ones."""
        unobserved = set(self.unobserved)
        return [None if age in unobserved else amount for age, amount in enumerate(self.cumulative, 1)]


class TriangleView(Schema):
    """Cumulative amounts by origin and development period."""

    rows: list[OriginRow] = Field(description="The oldest first. Every list by origin has this order.")
    factors: list[float] | None = Field(description="The chain ladder's, from each development period to the next.")
    tail_factor: float = Field(default=1.0, description="From the last development period to the ultimate.")


class PriorView(Schema):
    """An expectation that a method starts from."""

    name: str = Field(examples=["loss_ratio"])
    given: bool = Field(description="By the caller, or else estimated from the data.")
    description: str
    values: list[float] = Field(description="By origin.")


class MethodRow(Schema):
    """The reserve by one triangle method, or why there is none."""

    method: str = Field(examples=["chain_ladder", "bornhuetter_ferguson", "cape_cod", "frequency_severity"])
    reserve: float | None = None
    standard_error: float | None = Field(None, description="Mack's, for the paid and incurred chain ladders.")
    reserve_by_origin: list[float] | None = None
    priors: list[PriorView] = Field([], description="The expectations that the method used.")
    warnings: list[NoticeView] = Field([], description="The method's own.")
    unavailable: NoticeView | None = Field(None, description="Why the method has no figure.")


class RangeView(Schema):
    """The lowest and the highest of the triangle methods' reserves."""

    low: float
    high: float


class FitInRange(Schema):
    """Where the fit's reserve lies in that range."""

    reserve: float = Field(description="As `/reserves` gives it for the same `where`.")
    verdict: Literal["below", "within", "above"] | None
    position: float | None = Field(description="0 at the low end and 1 at the high end. Null for a single point.")


class ComparisonView(FitAnswer):
    """A fit beside the triangle methods."""

    step: Step
    triangle: TriangleView | None = Field(description="Null if there can be none; a warning then says why.")
    incurred_triangle: TriangleView | None = Field(
        default=None, description="Paid plus case reserves. Null without a history of case reserves."
    )
    methods: list[MethodRow] = Field(description="Those on the incurred triangle only with a history of case reserves.")
    range: RangeView | None = Field(description="Of the methods that have a figure.")
    fit: FitInRange
