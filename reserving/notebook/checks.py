"""Back-tests and studies."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from reserving import plots
from reserving.backtest import Backtest, Case, Plan
from reserving.notebook.views import Charts, View, cells, charts_of, records, rows, view
from reserving.simulation import Runoff
from reserving.study import Accuracy, OwnBook, PointResult


def _scores(cases: Sequence[Case]) -> pl.DataFrame:
    return records(
        {"valuation_date": case.valuation_date, "method": case.method, "measure": measure, "actual": actual}
        | (cells(case.scores[measure]) if measure in case.scores else {})
        | {"failure": case.failure}
        for case in cases
        for measure, actual in case.actual.items()
        if measure in case.scores or case.failure
    )


@view.register
def _plan(plan: Plan) -> View:
    table = {"valuation_date": plan.valuation_dates}
    facts = {"horizon": plan.horizon, "methods": ", ".join(plan.methods)}
    return View("Plan of a back-test", {"dates": partial(pl.DataFrame, table)}, facts, plan.notices)


@view.register
def _backtest(found: Backtest) -> View:
    measures = dict.fromkeys(row.measure for row in found.summary)
    return View(
        title="Back-test",
        tables={"summary": partial(records, found.summary), "cases": partial(_scores, found.cases)},
        facts={"dates compared": len(found.compared_dates), "horizon": found.plan.horizon},
        notices=found.notices,
        charts={measure: partial(plots.backtest_errors, found.cases, measure) for measure in measures},
    )


@view.register
def _case(case: Case) -> View:
    return View("Back-test case", {"scores": partial(_scores, [case])}, {"reserve": case.reserve}, case.notices)


@rows.register
def _point_rows(point: PointResult) -> pl.DataFrame:
    """The statistics are of the ratio of the estimate to the true expected amount."""
    return records(
        {"policies": point.policies, "frequency": point.frequency, "method": result.method, "part": part}
        | {"fitted": result.fitted}
        | {name.removesuffix("_value"): value for name, value in cells(accuracy).items()}
        for result in point.methods
        for part, accuracy in (("ibnr", result.ibnr), ("reserve", result.reserve))
        if accuracy is not None
    )


@charts_of.register(PointResult)
def _study_charts(first: PointResult, points: list[PointResult]) -> Charts:
    """Of each method at each frequency, for IBNR where the method gives it."""
    series: dict[tuple[str, str], list[tuple[int, Accuracy]]] = {}
    has_frequencies = any(point.frequency != first.frequency for point in points)
    for point in sorted(points, key=lambda point: point.policies):
        for result in point.methods:
            name = result.method + f" {point.frequency:g}" * has_frequencies
            part = "IBNR" if result.ibnr else "reserve"
            series.setdefault((name, part), []).append((point.policies, result.ibnr or result.reserve))
    charts: Charts = {}
    for (name, part), own in series.items():
        ratios = [(size, each.mean.value, each.median.value, each.lower.value, each.upper.value) for size, each in own]
        if ratios := [row for row in ratios if row[1] is not None]:
            charts[f"errors {name}"] = partial(plots.errors_by_size, ratios, part)
        if histograms := [(size, each.density.edges, each.density.values) for size, each in own if each.density]:
            charts[f"density {name}"] = partial(plots.ratio_densities, histograms, part)
    return charts


@view.register
def _true_runoff(runoff: Runoff) -> View:
    figures = {name: getattr(runoff, name) for name in ("ibnr_claims", "ibnr", "outstanding", "reserve")}
    return View("True run-off", {"total": partial(records, [figures])})


@view.register
def _own_book(book: OwnBook) -> View:
    table = records(
        {"taken": is_taken, "what": notice.code, "how": notice.message}
        for is_taken, notices in ((True, book.taken), (False, book.not_taken))
        for notice in notices
    )
    return View("A book like the fit's", {"traits": lambda: table}, {"size": book.size})
