"""IBNR by report date (the paper's Table 5 and Figure 6), and the whole reserve by payment date."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from reserving import Selection
from reserving.results.schedule import Basis
from service.fits.questions.schedule import ScheduleFigures, ScheduleRow, ScheduleView, get_fit_schedule
from service.fits.questions.stored_fit import StoredFit
from service.reports import formats
from service.reports.document import Absent, Block, Row, Table, Text
from service.reports.drawing import BLUE, INK, PALE, Axes, category_axis, chart, money_axis
from service.reports.formats import Money, number

_MOST_PERIODS = 14
_SHOWN_SHARE = 0.99


@dataclass(frozen=True)
class _Periods:
    """The periods in which nearly all of a schedule falls, and the rest as one."""

    view: ScheduleView
    rows: list[ScheduleRow]
    later: ScheduleRow | None

    @classmethod
    def of(cls, stored: StoredFit, basis: Basis, level: float) -> Self:
        def ask(step: str | None, edges: str | None = None) -> ScheduleView:
            view = get_fit_schedule(stored, Selection(), basis, step, edges, level)
            assert isinstance(view, ScheduleView)
            return view

        view = ask("year")
        if (years := _needed(view)) <= 3 and not stored.fit.is_grouped:
            view = ask("month" if years == 1 else "quarter")
        count = min(max(_needed(view), 4), _MOST_PERIODS)
        if len(view.rows) <= count + 1:
            return cls(view, view.rows, None)
        rows = view.rows[:count]
        return cls(view, rows, ask(None, str(rows[-1].end)).rows[-1])

    def table(
        self, title: str, columns: Sequence[str], cells: Callable[[ScheduleFigures], list[str]], caption: str
    ) -> Table:
        rows = [Row([formats.period(row.start, row.end), *cells(row)]) for row in self.rows]
        if self.later:
            rows.append(Row([formats.period(self.later.start, None), *cells(self.later)]))
        rows.append(Row(["Total", *cells(self.view.total)], strong=True))
        source = f"/schedule?basis={self.view.basis}&step={self.view.step}&level={self.view.level:g}"
        return Table(title, columns, rows, caption, source)

    def label(self, axes: Axes, event: str, amount: str, money: Money) -> None:
        ends = [str(row.end) for row in self.rows]
        category_axis(axes.xaxis, f"{event} in the {self.view.step} that ends on", ends, most=7)
        money_axis(axes.yaxis, amount, money, axes.get_ylim())

    def caption(self, money: Money) -> str:
        rest = f" A further {money(self.later.mean)} {money.unit} falls after the last period." if self.later else ""
        return (
            f"holds each period's amount with a chance of about {formats.level(self.view.level)}. It is a normal "
            f"interval that takes the fit as true, and is rough where few claims are expected.{rest}"
        )


def _needed(view: ScheduleView) -> int:
    running = np.cumsum([abs(row.mean) for row in view.rows])
    return int(np.searchsorted(running, _SHOWN_SHARE * running[-1])) + 1


def _limits(level: float) -> list[str]:
    return [f"Lower {formats.level(level)} limit", f"Upper {formats.level(level)} limit"]


def reporting(stored: StoredFit, level: float, money: Money) -> Iterator[Block]:
    """The section on IBNR by the date of its report."""
    ibnr = stored.view.reserves.ibnr
    if not ibnr.mean and not ibnr.sd:
        yield Absent("The fit expects no cost from unreported claims, so there is nothing to spread over time.")
        return
    periods = _Periods.of(stored, "report", level)
    if stored.fit.is_grouped:
        yield Text("A grouped sample knows delays only by class, so these dates are no finer than its classes.")

    def draw(axes: Axes) -> None:
        mean, lower, upper = np.array([(row.mean, row.lower, row.upper) for row in periods.rows]).T
        at = np.arange(len(mean))
        axes.fill_between(at, lower, upper, color=PALE, linewidth=0, label=f"{formats.level(level)} band")
        axes.vlines(at, lower, upper, color=PALE, linewidth=12 if len(at) == 1 else 1)
        axes.plot(mean, "o-", color=BLUE, markersize=4, label="Expected", gid="expected", clip_on=False)
        axes.set_xlim(-0.5, len(at) - 0.5)
        axes.set_ylim(bottom=min(lower.min(), 0))
        periods.label(axes, "Reported", "Cost of claims", money)

    caption = f"As in the paper's Figure 6. The band {periods.caption(money)}"
    yield chart("Cost of unreported claims, by the date of their report", caption, draw)
    yield periods.table(
        f"IBNR by report date, {money.unit}",
        ["Reported", "Claims", "Expected cost", "Standard deviation", *_limits(level)],
        lambda row: [number(row.claims, 1), *map(money, (row.mean, row.sd, row.lower, row.upper))],
        "Limits do not add up to those of the total.",
    )


def payments(stored: StoredFit, level: float, money: Money) -> Iterator[Block]:
    """The section on the reserve by the date of its payment."""
    view = stored.view
    if not view.reserves.reserve.mean and not view.reserves.reserve.sd:
        yield Absent("The fit expects no further payment.")
        return
    periods = _Periods.of(stored, "payment", level)
    if view.payment_timing == "borrowed":
        yield Text("This method gives amounts but no payment dates. The dates are those of the qED run-off method.")

    def draw(axes: Axes) -> None:
        figures = [(row.outstanding_mean, row.ibnr_mean, row.lower, row.upper) for row in periods.rows]
        known, late, lower, upper = np.array(figures).T
        at = np.arange(len(known))
        axes.bar(at, known, 0.7, color=BLUE, label="Reported claims")
        axes.bar(at, late, 0.7, bottom=np.where(known * late > 0, known, 0), color=PALE, label="Unreported claims")
        axes.vlines(at, lower, upper, color=INK, linewidth=1.2, label=f"{formats.level(level)} interval")
        periods.label(axes, "Paid", "Payments", money)

    yield chart("Expected payments", f"The line on a bar {periods.caption(money)}", draw)
    yield periods.table(
        f"The reserve by payment date, {money.unit}",
        ["Paid", "Reported claims", "Unreported claims", "All claims", *_limits(level)],
        lambda row: [*map(money, (row.outstanding_mean, row.ibnr_mean, row.mean, row.lower, row.upper))],
        "Undiscounted. Limits do not add up to those of the total.",
    )
