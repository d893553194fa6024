"""A valuation's treaties: what they take of it, and what is left."""

from reserving.valuation.ceded.questions import (
    Means,
    MeanSchedule,
    View,
    quantiles,
    reserves,
    schedule,
    simulate_runoffs,
)

__all__ = ["MeanSchedule", "Means", "View", "quantiles", "reserves", "schedule", "simulate_runoffs"]
