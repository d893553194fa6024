"""The options of a fit."""

from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, get_args

from reserving.options.declaration import Option, Options, require
from reserving.options.effects import EffectOptions, switched_on
from reserving.options.inflation import Inflation
from reserving.options.needs import DRAWS, GROUPED, NO_POLICIES, OWN_ESTIMATE, REGISTERS, RUNOFF_METHOD, Need
from reserving.options.runoff import MAX_DAYS, SHARE, RunoffOptions

Method = Literal["qed", "qed_settlement", "qed_runoff"]
Unit = Literal["day", "month"]
METHODS: tuple[Method, ...] = get_args(Method)

MIN_DRAWS, MAX_DRAWS = 10, 20_000
MAX_BANDS = 200

_OWN_DRAWS = Need(
    "to match a prior fit, whose draws are replayed, or to be 0",
    lambda given: given.prior is None or given.options.draws in (0, given.prior.draws),
)
_FREE_RATE = Need(
    "registers without policies, or effects.frequency to be on",
    lambda given: NO_POLICIES.is_met(given) or switched_on("frequency").is_met(given),
)


@dataclass(frozen=True)
class FitOptions(Options):
    """The method of a fit and its settings, such as `FitOptions("qed_runoff", limitation_days=1095, draws=0)`.

    Each field's `Option` gives its meaning, unit and bounds, and docs/fit-options.md lists them. A value that is out of
    bounds raises `ReservingError`. One that the fit has no use for gives the warning `option_not_used`.
    """

    method: Annotated[Method, Option("It has no default, because it is an actuarial choice.")]
    valuation_date: Annotated[
        date | None, Option("The snapshot's by default. An earlier date hides all that was not known then.")
    ] = None
    limitation_days: Annotated[
        int | None, Option("The longest delay after which a claim is accepted.", (0, MAX_DAYS), takes_fractions=True)
    ] = None
    unit: Annotated[Unit, Option("The unit of cover and of delay.")] = "day"
    delay_bands: Annotated[
        int | tuple[int, ...] | None,
        Option(
            f"A number of delay bands (up to {MAX_BANDS}), or the first delay of each in days.",
            (0, MAX_DAYS),
            (OWN_ESTIMATE,),
            takes_fractions=True,
        ),
    ] = None
    stratify_by: Annotated[tuple[str, ...], Option("Segments whose values are fitted apart.")] = ()
    inflation: Annotated[Inflation, Option("Past and future prices. A bare number is the past yearly rate.")] = field(
        default_factory=Inflation
    )
    tie_share: Annotated[
        float, Option("The share of a unit's own delay class that is still to come.", SHARE, (GROUPED,))
    ] = 0.5
    draws: Annotated[
        int,
        Option(
            f"For the predictive law: {MIN_DRAWS} or more, or 0 for none and a quicker fit.",
            (0, MAX_DRAWS),
            (_OWN_DRAWS,),
        ),
    ] = 1000
    seed: Annotated[int, Option("The same seed gives the same draws.", (0, 2**63 - 1), (DRAWS,))] = 0
    rate_volatility: Annotated[
        float | None, Option("The yearly sd of the random walk of the log claim rate.", (0, 5), (_FREE_RATE,))
    ] = None
    calendar_volatility: Annotated[
        float | None,
        Option(
            "For the predictive law: the yearly sd of the random walk of the payment level.",
            (0, 1),
            (OWN_ESTIMATE, DRAWS),
        ),
    ] = None
    runoff: Annotated[RunoffOptions, Option("Overrides of the run-off method's choices.", needs=(RUNOFF_METHOD,))] = (
        field(default_factory=RunoffOptions)
    )
    effects: Annotated[
        EffectOptions,
        Option("How the unreported claims may differ by period, segment and event.", needs=(REGISTERS, OWN_ESTIMATE)),
    ] = field(default_factory=EffectOptions)
    model_error: Annotated[
        float | None,
        Option(
            "For the predictive law: the sd of the log error of the method itself. By default `qed_runoff` measures it "
            "by fitting at three earlier dates, and the other methods have none.",
            (0, 1),
            (OWN_ESTIMATE, DRAWS),
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.draws == 0 or self.draws >= MIN_DRAWS, f"draws must be 0, or {MIN_DRAWS} to {MAX_DRAWS}.")
        require(len(set(self.stratify_by)) == len(self.stratify_by), "stratify_by names a segment twice.")
        bands = self.delay_bands
        if isinstance(bands, tuple):
            rising = 0 < len(bands) <= MAX_BANDS and all(low < high for low, high in pairwise(bands))
            require(rising, f"delay_bands must be up to {MAX_BANDS} rising delays.")
        elif bands is not None:
            require(bands in range(1, MAX_BANDS + 1), f"delay_bands must be a whole number from 1 to {MAX_BANDS}.")
