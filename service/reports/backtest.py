"""The report of a back-test."""

from collections.abc import Iterator

import numpy as np

from reserving.backtest.forecasts import Measure
from service.backtests.schemas import BacktestView
from service.reports import formats
from service.reports.common import record, settings_facts, snapshot_facts, with_warnings
from service.reports.document import Absent, Block, Chart, Notices, Report, Row, Table, Text, section
from service.reports.drawing import INK, SERIES, Axes, category_axis, chart, percent_axis
from service.reports.formats import NONE, Money, number, percent
from service.snapshots.schemas import SnapshotView

_MEASURES: dict[Measure, str] = {
    "paid": "All payments",
    "paid_on_known_claims": "Payments on claims already reported",
    "paid_on_late_claims": "Payments on claims reported later",
    "late_claims": "Number of claims reported later",
}
_MARKERS = "osD^vPX<>"


def backtest_report(view: BacktestView, snapshot: SnapshotView) -> Report:
    money = Money.for_amounts(view.currency, *(case.actual.paid for case in view.cases))
    provenance = [record("back-test", view), snapshot_facts(snapshot), settings_facts("Settings", view.settings)]
    sections = with_warnings(
        section("Summary", _headline(view, money)),
        view.warnings,
        *(section(title, _measure(view, measure, money)) for measure, title in _MEASURES.items()),
        section("Failures and warnings of the fits", _caveats(view)),
        section("Provenance", provenance),
    )
    horizon = formats.day(view.settings.horizon or snapshot.valuation_date)
    particulars = [("Horizon", horizon), money.particular, ("Back-test", str(view.id))]
    return Report("Back-test report", "Forecasts against what followed", snapshot.name, particulars, sections)


def _headline(view: BacktestView, money: Money) -> Iterator[Block]:
    yield Text(
        "Each method was fitted on what was known on earlier dates, and its forecast is compared with what followed "
        f"up to the horizon. The summary covers {formats.counted(len(view.compared_dates), 'valuation date')}. "
        "Dates share many claims, so a few points between two methods prove little."
    )
    yield _summary(view, "paid", money)


def _amounts(measure: Measure, money: Money) -> Money:
    return Money("claims", 1) if measure == "late_claims" else money


def _summary(view: BacktestView, measure: Measure, money: Money) -> Table:
    amount = _amounts(measure, money)
    rows = [
        Row(
            [
                formats.method(row.method),
                number(row.cases),
                percent(row.bias, signed=True),
                percent(row.mean_absolute_error),
                amount(row.bias_amount),
                amount(row.mean_absolute_error_amount),
                f"{row.hits} of {row.intervals}" if row.intervals else NONE,
                percent(row.interval_score),
                number(row.failures),
            ]
        )
        for row in view.summary
        if row.measure == measure
    ]
    columns = ["Method", "Dates", "Bias", "Mean absolute error", f"Bias, {amount.unit}"]
    columns += [f"Mean absolute error, {amount.unit}", f"{formats.level(view.settings.level)} interval held"]
    columns += ["Interval score", "Failed"]
    caption = (
        "An error is the forecast less the actual figure, so a positive bias means forecasts that were too high. The "
        "interval score is an interval's width plus a penalty for a miss, over the actual figure. Lower is better."
    )
    return Table(f"{_MEASURES[measure]}: errors by method", columns, rows, caption, "/summary")


def _measure(view: BacktestView, measure: Measure, money: Money) -> Iterator[Block]:
    scored = [(case, case.scores[measure]) for case in view.cases if measure in case.scores]
    if not scored:
        yield Absent("No method gave a forecast of this figure.")
        return
    if any(score.relative_error is not None for _, score in scored):
        yield _chart(view, measure)
    else:
        yield Absent("The actual figure is zero on every date, so there are no relative errors to draw.")
    if measure != "paid":
        yield _summary(view, measure, money)
    amount, rows = _amounts(measure, money), []
    for case, score in scored:
        cells = [amount(getattr(case.actual, measure)), amount(score.forecast), percent(score.relative_error, 1, True)]
        cells += [amount(score.lower), amount(score.upper), {True: "yes", False: "no", None: NONE}[score.hit]]
        cells += [money(case.reserve)] if measure == "paid" else []
        rows.append(Row([str(case.valuation_date), formats.method(case.method), *cells]))
    columns = ["Valued on", "Method", "Actual", "Forecast", "Error", "Lower limit", "Upper limit", "Held"]
    caption = "A forecast is only what falls due by the horizon."
    if measure == "paid":
        columns.append("Whole reserve")
        caption += " Where the whole reserve is much larger, most of it has not been tested yet."
    yield Table(f"{_MEASURES[measure]}: each forecast, {amount.unit}", columns, rows, caption, "/cases", labels=2)


def _chart(view: BacktestView, measure: Measure) -> Chart:
    dates, methods = sorted({case.valuation_date for case in view.cases}), view.settings.methods

    def draw(axes: Axes) -> None:
        for place, method in enumerate(methods):
            points = []
            for case in view.cases:
                score, actual = case.scores.get(measure), getattr(case.actual, measure)
                if case.method == method and score and score.relative_error is not None:
                    ends = [
                        np.nan if end is None else (end - actual) / abs(actual) for end in (score.lower, score.upper)
                    ]
                    points.append((dates.index(case.valuation_date), score.relative_error, *ends))
            if points:
                at, error, lower, upper = np.array(points).T
                at += 0.6 * (place + 0.5) / len(methods) - 0.3
                colour = SERIES[place % len(SERIES)]
                axes.vlines(at, lower, upper, color=colour, linewidth=1.2)
                axes.plot(at, error, _MARKERS[place], color=colour, markersize=4.5, label=formats.method(method))
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set_xlim(-0.5, len(dates) - 0.5)
        category_axis(axes.xaxis, "Valuation date", [str(day) for day in dates], most=8)
        percent_axis(axes.yaxis, "Error, as a share of the actual figure")

    caption = (
        f"A mark is a forecast, and its line is the {formats.level(view.settings.level)} interval, if it has one. "
        "An interval held the actual figure if it crosses zero. Dates with an actual figure of zero are left out."
    )
    return chart(f"{_MEASURES[measure]}: errors by date", caption, draw)


def _caveats(view: BacktestView) -> Iterator[Block]:
    failures = [
        (case.failure.code, f"{formats.method(case.method)} on {case.valuation_date}: {case.failure.message}")
        for case in view.cases
        if case.failure
    ]
    yield Notices(failures) if failures else Text("Every method could be fitted on every date.")
    raised: dict[tuple[str, str], dict[str, None]] = {}
    for case in view.cases:
        for warning in case.warnings:
            raised.setdefault((warning.code, formats.method(case.method)), {})[str(case.valuation_date)] = None
    if raised:
        rows = [Row([*key, ", ".join(dates)]) for key, dates in sorted(raised.items())]
        caption = "The back-test's JSON has the message of each, under its case."
        yield Table("Warnings by method", ["Code", "Method", "Valuation dates"], rows, caption, labels=3)
