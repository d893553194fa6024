"""The fit beside the triangle methods, and the triangles (the paper's Table 4)."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from reserving import plots
from reserving.periods import Step
from reserving.traditional import Priors
from service.fits.questions.comparison import get_fit_comparison
from service.fits.questions.comparison_schemas import ComparisonView, PriorView, TriangleView
from service.fits.questions.stored_fit import StoredFit
from service.reports import formats
from service.reports.common import notices
from service.reports.document import Absent, Block, Facts, Row, Table, Text, or_reason
from service.reports.drawing import inline
from service.reports.formats import Money, number, percent
from service.schemas import NoticeView


def comparison(db: Session, stored: StoredFit, money: Money) -> Iterator[Block]:
    yield from or_reason(_methods(db, stored, money))
    yearly = _ask(db, stored, "year")
    yield from _triangle(yearly, yearly.triangle, "chain_ladder", "Cumulative payments", money)
    yield from _triangle(yearly, yearly.incurred_triangle, "incurred_chain_ladder", "Incurred amounts", money)


def _ask(db: Session, stored: StoredFit, step: Step) -> ComparisonView:
    view = get_fit_comparison(db, stored, Priors(), step)
    assert isinstance(view, ComparisonView)
    return view


def _methods(db: Session, stored: StoredFit, money: Money) -> Iterator[Block]:
    view = _ask(db, stored, "quarter")
    missing: dict[str, list[str]] = {}
    for row in view.methods:
        if row.unavailable:
            missing.setdefault(row.unavailable.message, []).append(formats.method(row.method))
    if view.range is None:
        yield from map(Absent, missing)
        return
    low, high = money(view.range.low), money(view.range.high)
    verdict = f"{low} {money.unit}" if low == high else f"{low} to {high} {money.unit}"
    place = "" if low == high else f" The fit's reserve lies {view.fit.verdict} that range."
    triangles = "paid and incurred triangles" if view.incurred_triangle else "paid triangle"
    yield Text(f"On the quarterly {triangles}, the traditional methods give {verdict}.{place}")
    reserves = {row.method: row.reserve for row in view.methods if row.reserve is not None}
    yield inline(
        "The reserve by each method",
        "The triangle methods have no tail beyond the oldest origin, and take none of the fit's settings.",
        plots.reserves_by_method({view.method: view.fit.reserve} | reserves, money.currency),
    )
    yield _table(view, money)
    yield from (Absent(f"No figure from {', '.join(names)}. {reason}") for reason, names in missing.items())
    if caveats := [*view.warnings[len(stored.view.warnings) :], *_caveats_of_methods(view)]:
        yield notices(caveats)
    priors = [
        (f"{formats.method(row.method)}: {prior.name.replace('_', ' ')}", _described(prior, money))
        for row in view.methods
        for prior in row.priors
    ]
    if priors:
        yield Facts("Priors, estimated from the same data", priors)


def _caveats_of_methods(view: ComparisonView) -> list[NoticeView]:
    """Each once, headed by the methods that it is about."""
    about: dict[tuple[str, str], list[str]] = {}
    for row in view.methods:
        for note in row.warnings:
            about.setdefault((note.code, note.message), []).append(formats.method(row.method))
    return [NoticeView(code=code, message=f"{', '.join(names)}: {text}") for (code, text), names in about.items()]


def _described(prior: PriorView, money: Money) -> str:
    ends = (min(prior.values), max(prior.values))
    values = dict.fromkeys(percent(end) if prior.name == "loss_ratio" else money(end) for end in ends)
    return f"{' to '.join(values)}{' by origin' * (len(values) > 1)}. {prior.description}"


def _table(view: ComparisonView, money: Money) -> Table:
    own = view.fit.reserve
    rows = [Row([f"This fit: {formats.method(view.method)}", money(own), "", ""], strong=True)]
    for row in view.methods:
        gap = (row.reserve - own) / abs(own) if row.reserve is not None and own else None
        cells = [money(row.reserve), percent(gap, signed=True), money(row.standard_error)]
        rows.append(Row([formats.method(row.method), *cells]))
    columns = ["Method", "Reserve", "Against this fit", "Mack's standard error"]
    return Table(f"Reserves by method, {money.unit}", columns, rows, source="/comparison?step=quarter")


def _triangle(
    view: ComparisonView, triangle: TriangleView | None, method: str, of: str, money: Money
) -> Iterator[Table]:
    if triangle is None or not triangle.rows:
        return
    origins, factors = triangle.rows, triangle.factors
    ages = len(origins[0].cumulative)
    rows = [Row([str(row.end), *map(money, row.shown), *[""] * (ages - len(row.cumulative))]) for row in origins]
    if factors:
        rows.append(Row(["Factor to the next", *(number(factor, 4) for factor in factors[: ages - 1]), ""], True))
    ladder = next(row.reserve for row in view.methods if row.method == method)
    caption = "" if ladder is None else f"On this yearly triangle, the chain ladder gives {money(ladder)}."
    if part_paid := sum(row.part_paid for row in origins):
        caption += f" It leaves out {money(part_paid)} that was paid on open claims, on unknown dates."
    if any(row.unobserved for row in origins):
        caption += " The registers start late, so early cells are unobserved and have no figure."
    columns = ["Occurred in the year to", *(f"Year {age}" for age in range(1, ages + 1))]
    title = f"{of} by year of development, {money.unit}"
    yield Table(title, columns, rows, caption, "/comparison?step=year")
