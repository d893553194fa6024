"""The paper's Figures 7 and 8."""

from dataclasses import dataclass

import numpy as np

from reserving.plots import studies
from reserving.plots.style import ERROR_WINDOW
from service.reports import formats
from service.reports.document import Absent, Chart
from service.reports.drawing import inline
from service.studies.schemas import StudyAccuracy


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

    caption = (
        f"As in the paper's Figure 7. The band holds the central {formats.level(level)} of the estimates, as errors "
        "against the true expected amount. It leaves out the randomness of the run-off itself."
    )
    if np.nanmax(np.array(figures, float)[:, 1:]) - 1 > ERROR_WINDOW[1]:
        caption += f" The axis stops at {formats.percent(ERROR_WINDOW[1], 0)}, and the tables go further."
    return inline(f"Error by size: {series.name}", caption, studies.errors_by_size(figures, part, level))


def densities(series: Series, part: str) -> Chart | Absent:
    """The densities of the ratios, for a few sizes from the smallest to the largest."""
    known = [(size, found.density.edges, found.density.values) for size, found, _ in series.points if found.density]
    if not known:
        return Absent(f"{series.name}: the ratios are too few, or too much alike, to give a density.")

    caption = "As in the paper's Figure 8. Each histogram ends at its 99.5% point, and the dotted line is the truth."
    if studies.is_cut(known):
        caption += f" The chart stops at a ratio of {studies.WIDEST_RATIO}, and some histograms go further."
    return inline(f"Density of the ratio: {series.name}", caption, studies.ratio_densities(known, part))
