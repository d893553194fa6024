"""Treaties as they are sent."""

from typing import Annotated, Any

from pydantic import Field, StrictBool, StrictFloat, StrictInt

from reserving.reinsurance.treaty import AggregatePeriod, Per, Treaty, TreatyBasis, TreatyType
from service.schemas import Given, IsoDate
from service.valuations.fields import MAX_LINES, Amount, Name

MAX_TREATIES, MAX_REINSTATEMENTS = 100, 100


class TreatySettings(Given):
    """A quota share, or one layer of excess of loss. A layer's amounts are for 100% of it."""

    name: Name
    type: TreatyType
    share: StrictFloat | None = Field(None, description="Of a quota share: 0.3 cedes 30%.")
    retention: Amount | None = Field(None, description="Of a layer: what the insurer keeps of each loss.")
    limit: Amount | None = Field(None, description="The layer's width above its retention. Null is unlimited.")
    per: Per = Field("claim", description="Whether a layer applies to each claim, or to all claims of one event code.")
    aggregate_deductible: Amount = Field(0.0, description="The first losses to the layer, which the insurer keeps.")
    aggregate_limit: Amount | None = Field(None, description="The most that the layer pays in all.")
    reinstatements: Annotated[list[StrictFloat], Field(max_length=MAX_REINSTATEMENTS)] | None = Field(
        None,
        description="In place of `aggregate_limit`: the price of each, as a share of `premium`. `[0, 1]` is one free "
        "and one at 100%. Null is unlimited and free.",
    )
    premium: Amount | None = Field(None, description="The layer's for one aggregate period. For reinstatements only.")
    aggregate_period: AggregatePeriod = Field("term", description="`year` starts the aggregates afresh each year.")
    stacked: StrictBool = Field(
        False, description="For a tower: it applies to the same amounts as the layer before, not to what that left."
    )
    placed_share: StrictFloat = Field(1.0, description="The part of the treaty that reinsurers have taken.")
    lines: Annotated[list[Name], Field(max_length=MAX_LINES)] | None = Field(None, description="Null for all.")
    start_date: IsoDate | None = Field(None, description="The first day of its period. Null has no start.")
    end_date: IsoDate | None = Field(None, description="The last day. Null has no end.")
    basis: TreatyBasis = Field(
        "losses_occurring", description="Whether the claim must occur in the period, or its policy start in it."
    )
    recovery_lag_days: StrictInt = Field(0, description="From a claim payment to its recovery.")
    received: Amount | None = Field(
        None, description="All recoveries received so far on the registers' claims. Null is all that has fallen due."
    )

    def to_treaty(self) -> Treaty:
        """The same in the library's terms."""
        terms: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value for name, value in self}
        return Treaty(**terms)
