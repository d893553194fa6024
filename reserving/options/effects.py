"""The options of the effects on unreported claims."""

from dataclasses import dataclass
from typing import Annotated, Literal

from reserving.options.declaration import Option, Options
from reserving.options.needs import Need, of_registers

Switch = Literal["frequency", "season", "reporting", "segments", "features", "events", "spikes"]

_SEGMENTS = of_registers("a segment column", lambda known: bool(known.segments.names))
_FEATURES = of_registers("a feature column", lambda known: bool(known.features))


def switched_on(name: Switch) -> Need:
    """For an option that tunes this effect."""
    return Need(f"effects.{name} to be on", lambda given: given.options.effects.is_on(name, given.options.method))


@dataclass(frozen=True)
class EffectOptions(Options):
    """What may differ between periods and segments in the number, delay and size of unreported claims.

    An effect that is on is still shrunk by its evidence. A standard deviation that is given replaces that choice.
    """

    prefix = "effects."

    enabled: Annotated[
        bool | None,
        Option("Switches every effect that is not set by itself. By default they are on for `qed_runoff` alone."),
    ] = None
    frequency: Annotated[bool | None, Option("A claim frequency that drifts, wanders and steps.")] = None
    season: Annotated[bool | None, Option("A claim frequency that follows the time of year.")] = None
    reporting: Annotated[bool | None, Option("Reporting that speeds up or slows down.")] = None
    segments: Annotated[
        bool | None, Option("Segments with their own frequency, reporting and size.", needs=(_SEGMENTS,))
    ] = None
    features: Annotated[
        bool | None,
        Option("Kinds of claim, told apart by their features, with their own share and reporting.", needs=(_FEATURES,)),
    ] = None
    events: Annotated[bool | None, Option("Events with their own count, reporting and size.")] = None
    spikes: Annotated[
        bool | None, Option("Take spikes in the daily counts as events.", needs=(switched_on("events"),))
    ] = None
    season_sd: Annotated[
        float | None, Option("The prior sd of the yearly wave in log frequency.", (0, 3), (switched_on("season"),))
    ] = None
    reporting_volatility: Annotated[
        float | None,
        Option("The yearly sd of the random walk of the log speed of reporting.", (0, 3), (switched_on("reporting"),)),
    ] = None
    segment_sd: Annotated[
        float | None,
        Option(
            "The prior sd between segments of log frequency, speed and size.",
            (0, 3),
            (_SEGMENTS, switched_on("segments")),
        ),
    ] = None
    event_speed: Annotated[
        dict[str, float] | None,
        Option(
            "By event, how many times as fast as ordinary claims it is reported.", (0.01, 100), (switched_on("events"),)
        ),
    ] = None
    booking_months: Annotated[
        int | None,
        Option("The cycle in months on which reports are booked, or 0 for none longer than a week.", (0, 12)),
    ] = None

    def is_on(self, name: Switch, method: str) -> bool:
        """An effect's own switch comes first, then `enabled`, and then the method's habit."""
        if name == "spikes" and self.spikes is None:
            return self.is_on("events", method)
        return next(each for each in (getattr(self, name), self.enabled, method == "qed_runoff") if each is not None)
