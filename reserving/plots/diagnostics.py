"""The evidence behind a fit, from the rows of `reserving.diagnostics`. Each chart is of one stratum."""

from collections.abc import Sequence

import numpy as np

from reserving.effects.sources import EffectEstimate, FittedCount
from reserving.fitting.result import EarlierForecast
from reserving.plots.style import AMBER, BLUE, INK, PALE, Axes, Plot, category_axis, compact_axis, money_axis, plot

_PERIODS = {"occurrence_period": "Occurred", "report_period": "Reported"}
_BAND_BEYOND = 2.0
"""An axis of factors reaches at most this multiple of the largest estimate, however wide the intervals are."""


def fitted_counts(counts: Sequence[FittedCount]) -> Plot:
    """The numbers of reported claims beside the fit's, by occurrence period and by report period."""

    def draw(*panels: Axes) -> None:
        for axes, (by, verb) in zip(panels, _PERIODS.items(), strict=True):
            rows = [row for row in counts if row.by == by]
            axes.bar(range(len(rows)), [row.actual for row in rows], 0.8, color=PALE, label="Actual")
            axes.plot([row.fitted for row in rows], ".-", color=BLUE, linewidth=1.2, markersize=3, label="Fitted")
            category_axis(axes.xaxis, f"{verb} in the period that ends on", [str(row.end) for row in rows], most=4)
            compact_axis(axes.yaxis, "Claims reported so far")

    return plot(draw, height=2.5, panels=2)


def effect_over_time(estimates: Sequence[EffectEstimate], label: str = "Factor") -> Plot:
    """One effect whose levels are periods or months, with its 90% band. A factor of 1 is no effect."""
    is_dated = all("/" in row.level for row in estimates)
    rows = sorted(estimates, key=lambda row: row.level) if is_dated else estimates
    middle, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows]).T

    def draw(axes: Axes) -> None:
        axes.fill_between(range(len(rows)), lower, upper, color=PALE, linewidth=0, label="90% interval")
        axes.plot(middle, ".-", color=BLUE, markersize=4, label="Estimate")
        axes.axhline(1, color=INK, linewidth=0.8, linestyle=":")
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, 0), min(high, _BAND_BEYOND * max(middle.max(), 1)))
        if is_dated:
            category_axis(axes.xaxis, "Period that ends on", [row.level.partition("/")[2] for row in rows], most=7)
        else:
            category_axis(axes.xaxis, "Month", [row.level[:3] for row in rows], most=12)
        compact_axis(axes.yaxis, label)

    return plot(draw, height=2.2)


def earlier_forecasts(forecasts: Sequence[EarlierForecast], currency: str | None = None) -> Plot:
    """What the method would have forecast at earlier dates, beside what was paid since."""
    rows = sorted(forecasts, key=lambda row: row.valuation_date)
    at = np.arange(len(rows))

    def draw(axes: Axes) -> None:
        axes.bar(at - 0.16, [row.forecast for row in rows], 0.3, color=BLUE, label="Forecast")
        axes.bar(at + 0.16, [row.actual for row in rows], 0.3, color=AMBER, label="Paid since")
        category_axis(axes.xaxis, "Valuation date", [str(row.valuation_date) for row in rows])
        money_axis(axes.yaxis, "Payments", currency, axes.get_ylim())

    return plot(draw, height=2.2)
