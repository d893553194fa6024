"""The options of the run-off method."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from reserving.options.declaration import Option, Options
from reserving.options.inflation import RATE_RANGE
from reserving.options.needs import OWN_ESTIMATE, of_registers

Condition = Literal[
    "delay", "paid", "deductible", "activity", "case_reserve", "segments", "events", "features", "handling"
]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)

MAX_DAYS = 100_000
SHARE = (0, 1)

CASE_RESERVES = of_registers(
    "open claims with case reserves", lambda known: bool((known.claims.case_reserve[known.claims.is_open] > 0).any())
)


@dataclass(frozen=True)
class RunoffOptions(Options):
    """Overrides of the run-off method's choices. One that is not set is left to the data."""

    prefix = "runoff."

    tail_start_days: Annotated[
        int | None, Option("The time since report from which costs are pooled.", (0, MAX_DAYS), (OWN_ESTIMATE,))
    ] = None
    tail_growth: Annotated[
        float | None,
        Option("The power of the time since report by which a closure's cost grows.", (-1, 2), (OWN_ESTIMATE,)),
    ] = None
    trend: Annotated[
        float | None, Option("Yearly growth of past payments, on top of `inflation`.", RATE_RANGE, (OWN_ESTIMATE,))
    ] = None
    conditions: Annotated[
        tuple[Condition, ...],
        Option("What an open claim's cost may depend on, besides its duration.", needs=(OWN_ESTIMATE,)),
    ] = CONDITIONS
    condition_credibility: Annotated[
        float | dict[Condition, float] | None,
        Option("The weight of the effects of `conditions`: one for all, or by condition.", SHARE, (OWN_ESTIMATE,)),
    ] = None
    size_delay_credibility: Annotated[
        float | None,
        Option("The weight of the observed link between size and reporting delay.", SHARE, (OWN_ESTIMATE,)),
    ] = None
    after_closure: Annotated[bool, Option("Reserve for payments after closure.", needs=(OWN_ESTIMATE,))] = True
    case_reserve_weight: Annotated[
        float, Option("How far case reserves share out the total among open claims.", SHARE, (CASE_RESERVES,))
    ] = 0.0
    price_level: Annotated[
        bool,
        Option("Let past prices depart from a straight `trend`, as far as the payments show.", needs=(OWN_ESTIMATE,)),
    ] = True
    case_adequacy: Annotated[
        bool, Option("Allow for a change in the adequacy of dated case reserves.", needs=(OWN_ESTIMATE,))
    ] = True
    large_case_reserves: Annotated[
        bool, Option("Hold a claim at a case reserve that is far beyond any settled claim.", needs=(OWN_ESTIMATE,))
    ] = True
    payment_booking_months: Annotated[
        int | None,
        Option("The months between batches of payments or closures, or 0 for none.", (0, 12), (OWN_ESTIMATE,)),
    ] = None

    def credibility_of(self, condition: str) -> float | None:
        """The weight that was set for one condition, if any."""
        given = self.condition_credibility
        return next((given[name] for name in given if name == condition), None) if isinstance(given, dict) else given
