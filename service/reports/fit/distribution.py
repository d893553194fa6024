"""The joint and marginal distributions of size and delay: the paper's Figures 4 and 5."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from reserving.arrays import Floats
from service.fits.questions.distribution import DistributionView, Margin, get_fit_distribution
from service.fits.questions.stored_fit import StoredFit
from service.fits.schemas import PricingView
from service.reports import formats
from service.reports.document import Block, Chart, Facts, Row, Table
from service.reports.drawing import BLUE, Axes, chart, compact_axis, percent_axis
from service.reports.formats import Money, number, percent

_POINTS = 120
_DELAYS = (0, 7, 30, 90, 180, 365, 730, 1825)
_SHARES = (0.25, 0.5, 0.75, 0.9, 0.99)


@dataclass(frozen=True)
class _Grid:
    sizes: Floats
    delays: Floats
    joint: Floats  # [size, delay]
    by_size: Floats
    by_delay: Floats

    @classmethod
    def of(cls, stored: StoredFit, sizes: str | None = None, delays: str | None = None) -> Self:
        def ask(of: Margin, sizes: str | None, delays: str | None) -> Floats:
            view = get_fit_distribution(stored, of, True, sizes, delays, _POINTS)
            assert isinstance(view, DistributionView)
            return np.array([(row.size or 0, row.delay_days or 0, row.probability) for row in view.rows], float).T

        size, delay = ask("size", sizes, None), ask("delay", None, delays)
        joint = ask("joint", sizes, delays)[2].reshape(size.shape[1], delay.shape[1])
        return cls(size[0], delay[1], joint, size[2], delay[2])


def distribution(stored: StoredFit, money: Money) -> Iterator[Block]:
    """The section on claim size and reporting delay."""
    grid = _Grid.of(stored)
    size = "loss before deductible and limit" if stored.fit.has_exposure else "amount paid"
    meaning = f"Size is the {size}, at the prices of the valuation date."
    yield from _charts(
        grid, money, "Each class of the sample stands at its label." if stored.fit.is_grouped else meaning
    )
    yield _table(stored, grid, money)
    yield _pricing(stored.view.pricing, money)


def _edges(values: Floats, is_log: bool) -> Floats:
    """Each value's chance holds up to the next, and the last one's for a little further."""
    return np.append(values, values[-1] * 1.3 if is_log else values[-1] + max(0.05 * float(np.ptp(values)), 1.0))


def _charts(grid: _Grid, money: Money, meaning: str) -> Iterator[Chart]:
    positive = grid.sizes > 0
    log_size = bool(positive.any() and grid.sizes[-1] >= 30 * grid.sizes[positive][0])
    log_delay = bool(grid.delays[-1] >= 60 and grid.delays[1] <= 7)
    shown = positive if log_size else np.ones_like(positive)
    sizes, delays = _edges(grid.sizes[shown], log_size), _edges(grid.delays, log_delay)

    def size_axis(axes: Axes) -> None:
        axes.set_xscale("log" if log_size else "linear")
        axes.set_xlim(sizes[0], sizes[-1])
        compact_axis(axes.xaxis, f"Claim size ({money.unit}{', log scale' * log_size})")

    def delay_axis(axes: Axes, name: str) -> None:
        axis = getattr(axes, f"{name}axis")
        if log_delay:
            getattr(axes, f"set_{name}scale")("function", functions=(np.arcsinh, np.sinh))
            axis.set_ticks([days for days in (0, 1, 3, 10, 30, 100, 365, 1000, 3650) if days <= delays[-1]])
        axes.set(**{f"{name}lim": (0, delays[-1])})
        compact_axis(axis, f"Reporting delay (days{', log scale' * log_delay})")

    def joint(axes: Axes) -> None:
        # Each edge twice, so that the contours follow the steps and nothing is interpolated.
        steps = grid.joint[shown].T.repeat(2, axis=0).repeat(2, axis=1)
        bands = axes.contourf(
            sizes.repeat(2)[1:-1], delays.repeat(2)[1:-1], steps.clip(1e-9, 1), np.linspace(0, 1, 11), cmap="Blues"
        )
        axes.grid(False)
        size_axis(axes)
        delay_axis(axes, "y")
        percent_axis(axes.figure.colorbar(bands, pad=0.02).ax.yaxis, "Share of claims")

    def marginals(left: Axes, right: Axes) -> None:
        for axes, edges, shares in (left, sizes, grid.by_size[shown]), (right, delays, grid.by_delay):
            axes.stairs(shares, edges, baseline=None, color=BLUE, linewidth=1.6)
            axes.set_ylim(0, 1.02)
        size_axis(left)
        delay_axis(right, "x")
        percent_axis(left.yaxis, "Share of claims up to that size")
        percent_axis(right.yaxis, "Share reported by that delay")

    unpaid = float(grid.by_size[~shown].max(initial=0))
    off_scale = f" The {percent(unpaid)} of claims that cost nothing or less lie left of the scale." if unpaid else ""
    yield chart(
        "Joint distribution of size and delay",
        "The shade is the share of claims that are no larger than that size and are reported within that delay (the "
        f"paper's Figure 4). {meaning}",
        joint,
        height=3.1,
    )
    yield chart(
        "Marginal distributions",
        f"Of all claims, those still open or unreported included (the paper's Figure 5).{off_scale}",
        marginals,
        height=2.5,
        panels=2,
    )


def _table(stored: StoredFit, fine: _Grid, money: Money) -> Table:
    quantiles = fine.sizes[np.searchsorted(fine.by_size, _SHARES).clip(max=len(fine.sizes) - 1)]
    sizes = sorted({round(float(f"{size:.2g}"), money.decimals) for size in quantiles})
    if stored.fit.is_grouped:
        delays = [int(days) for days in fine.delays[: len(_DELAYS)]]
        headings = [f"Class {days:,}" for days in delays]
    else:
        delays = [days for days in _DELAYS if days <= fine.delays[-1]]
        headings = [f"{days:,} days" if days else "Same day" for days in delays]
    grid = _Grid.of(stored, ",".join(map(str, sizes)), ",".join(map(str, delays)))
    rows = [
        Row([money(size), *map(percent, [*shares, whole])])
        for size, shares, whole in zip(sizes, grid.joint, grid.by_size, strict=True)
    ]
    rows.append(Row(["Any size", *map(percent, [*grid.by_delay, 1.0])], strong=True))
    columns = [f"Size up to, {money.unit}", *headings, "Any delay"]
    return Table("Share of claims by size, reported within each delay", columns, rows, source="/distribution")


def _pricing(pricing: PricingView, money: Money) -> Facts:
    items = [("Mean claim", f"{money(pricing.mean_claim)} {money.unit}")]
    if pricing.frequency_per_year is None:
        return Facts("Cost of a claim", [*items, ("Frequency and net premium", "Unknown without a policies table")])
    items += [
        ("Claims in a year of one risk", number(pricing.frequency_per_year, 4)),
        ("Net premium for a year of one risk", f"{number(pricing.premium_per_year, 2)} {money.unit}"),
        ("Exposure", formats.counted(pricing.exposure_days or 0, "day") + " of cover"),
    ]
    return Facts("Cost of cover, on the book's own terms", items)
