"""The paper's Figures 7 and 8."""

from dataclasses import dataclass

import numpy as np

from reserving.plots.style import AMBER, BLUE, ERROR_WINDOW, INK, PALE, SERIES, Axes, compact_axis, error_axis
from service.reports import formats
from service.reports.document import Absent, Chart
from service.reports.drawing import chart
from service.studies.schemas import StudyAccuracy

_WIDEST_RATIO = 3


@dataclass(frozen=True)
class Series:
    """One method at one frequency."""

    name: str
    points: list[tuple[int, StudyAccuracy, int]]
    """By rising size: the size, its figures and its failed replications."""


def errors_by_size(series: Series, part: str, level: float) -> Chart | Absent:
    """The mean, median and tolerance interval of the ratios, against the size of the portfolio."""
    figures = [
        (size, found.mean.value, found.median.value, found.lower.value, found.upper.value)
        for size, found, _ in series.points
        if found.mean.value is not None
    ]
    if not figures:
        return Absent(f"{series.name}: no replication gave a ratio, so there are no errors to draw.")

    def draw(axes: Axes) -> None:
        sizes, *ratios = np.array(figures, float).T
        mean, median, lower, upper = np.array(ratios) - 1
        axes.fill_between(sizes, lower, upper, color=PALE, linewidth=0, label=f"{formats.level(level)} of estimates")
        axes.vlines(sizes, lower, upper, color=PALE, linewidth=8 if len(sizes) == 1 else 1)
        axes.plot(sizes, mean, "o-", color=BLUE, markersize=4, label="Mean")
        axes.plot(sizes, median, "s--", color=AMBER, markersize=3, linewidth=1.2, label="Median")
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks, gap = [sizes[0]], np.log(sizes[-1] / sizes[0]) / 12
        for size in sizes[1:]:
            if np.log(size / ticks[-1]) >= gap:
                ticks.append(size)
        axes.set_xticks(ticks, [formats.number(size) for size in ticks])
        axes.set_xlabel("Size of the portfolio (log scale)")
        error_axis(axes, f"Error of the estimated {part}")

    caption = (
        f"As in the paper's Figure 7. The band holds the central {formats.level(level)} of the estimates, as errors "
        "against the true expected amount. It leaves out the randomness of the run-off itself."
    )
    if np.nanmax(np.array(figures, float)[:, 1:]) - 1 > ERROR_WINDOW[1]:
        caption += f" The axis stops at {formats.percent(ERROR_WINDOW[1], 0)}, and the tables go further."
    return chart(f"Error by size: {series.name}", caption, draw)


def densities(series: Series, part: str) -> Chart | Absent:
    """The densities of the ratios, for a few sizes from the smallest to the largest."""
    known = [(size, found.density) for size, found, _ in series.points if found.density]
    if not known:
        return Absent(f"{series.name}: the ratios are too few, or too much alike, to give a density.")
    chosen = [known[index] for index in np.unique(np.linspace(0, len(known) - 1, len(SERIES)).round().astype(int))]
    ends = [density.edges[-1] for _, density in chosen]
    is_cut = min(ends) < _WIDEST_RATIO < max(ends)

    def draw(axes: Axes) -> None:
        for (size, density), colour in zip(chosen, SERIES, strict=False):
            axes.stairs(density.values, density.edges, color=colour, linewidth=1.3, label=f"Size {size:,}")
        axes.axvline(1, color=INK, linewidth=0.8, linestyle=":")
        if is_cut:
            axes.set_xlim(min(0, *(density.edges[0] for _, density in chosen)), _WIDEST_RATIO)
        compact_axis(axes.xaxis, f"Estimated over expected {part} (ratio)")
        compact_axis(axes.yaxis, "Density (per unit of the ratio)")

    caption = "As in the paper's Figure 8. Each histogram ends at its 99.5% point, and the dotted line is the truth."
    caption += f" The chart stops at a ratio of {_WIDEST_RATIO}, and some histograms go further." * is_cut
    return chart(f"Density of the ratio: {series.name}", caption, draw)
