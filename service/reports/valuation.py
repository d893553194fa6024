"""The report of a valuation."""

from collections.abc import Iterator
from datetime import UTC

from reserving.valuation import quantiles, schedule
from service.reports import formats
from service.reports.common import record, setting, settings_facts, with_warnings
from service.reports.document import Absent, Block, Facts, Report, Row, Table, Tile, Tiles, section
from service.reports.formats import Money, number, percent
from service.valuations.questions import StoredValuation
from service.valuations.schemas import AdjustmentView, ReviewView, UltimateRow, UltimateSteps, ValuationView

_ULTIMATES = {
    "premium": "Premium",
    "paid": "Paid",
    "case_reserves": "Case reserves",
    "incurred": "Incurred",
    "ibner": "IBNER",
    "ibnr": "Pure IBNR",
    "ultimate": "Ultimate",
}
_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.995)


def valuation_report(stored: StoredValuation) -> Report:
    """Its figures are the stored ones, and its standing is today's."""
    view = stored.view
    money = Money.for_amounts(view.currency, view.ultimates.total.ultimate, view.reserves.reserve.mean)
    sections = with_warnings(
        section("Booked reserve", _headline(view, money)),
        view.warnings,
        section("Ultimates", _ultimates(view, money)),
        section("Adjustments", _adjustments(view, money)),
        section("Payments", [_payments(stored, money)]),
        section("Uncertainty", _uncertainty(stored, money)),
        *([section("Against the previous valuation", _review(view.review, money))] if view.review else []),
        *([section("Suggested weights", [_suggested(view)])] if view.suggested_weights else []),
        section("Provenance", _provenance(view)),
    )
    particulars = [("Sign-off", _signed(view)), money.particular, ("Valuation", str(view.id))]
    particulars += [("Replaced by", str(each)) for each in view.replaced_by]
    return Report(
        "Valuation", f"Booked reserve at {formats.day(view.valuation_date)}", view.name, particulars, sections
    )


def _signed(view: ValuationView) -> str:
    if view.sign_off is None:
        return "Not signed"
    return f"{formats.name(view.sign_off.by)}, {view.sign_off.signed_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _headline(view: ValuationView, money: Money) -> Iterator[Block]:
    total = view.reserves
    yield Tiles(
        [
            Tile(f"Booked reserve, {money.unit}", money(total.reserve.mean), "Undiscounted, gross of reinsurance"),
            Tile("Unadjusted", money(total.unadjusted), "By the methods alone"),
            Tile("Adjustments", money(total.adjustments), formats.counted(len(view.adjustments), "adjustment")),
        ]
    )
    rows = [
        Row(
            [
                name,
                *map(money, (own.unadjusted, own.adjustments, own.reserve.mean, own.outstanding.mean, own.ibnr.mean)),
            ],
            own is total,
        )
        for name, own in (*((formats.name(line.name), line.reserves) for line in view.lines), ("Total", total))
    ]
    columns = ["Line", "Unadjusted", "Adjustments", "Booked", "Reported claims", "Pure IBNR"]
    yield Table(f"The reserve by line, {money.unit}", columns, rows, source="/reserves?by=line")


def _ultimates(view: ValuationView, money: Money) -> Iterator[Block]:
    def figures(row: UltimateRow) -> list[str]:
        return [*(money(getattr(row, name)) for name in _ULTIMATES), percent(row.loss_ratio)]

    def methods(row: UltimateRow) -> list[str]:
        own = (
            money(each.reserve) + (f" ({percent(each.weight, 0)})" if each.weight else "")
            for each in row.methods.values()
        )
        return [*own, *map(money, (row.unadjusted, row.adjustments, row.reserve))]

    for line, total in zip(view.lines, view.ultimates.by_line, strict=True):
        years = [(row.key["occurrence_year"], row) for row in view.ultimates.rows if row.key["line"] == line.name]
        years, name = [*years, ("Total", total)], formats.name(line.name)
        rows = [Row([year, *figures(row)], row is total) for year, row in years]
        caption = (
            "IBNER is the development that is expected on known claims. A dash is a figure that the registers lack."
        )
        yield Table(
            f"{name}: ultimates, {money.unit}",
            ["Year", *_ULTIMATES.values(), "Loss ratio"],
            rows,
            caption,
            "/ultimates",
        )
        whose = "of the line's fit" if line.fit_id else "that were given for the line"
        caption = f"Weights are in brackets. Every method takes the payment dates and the relative spread {whose}."
        columns = ["Year", *map(formats.method, total.methods), "Unadjusted", "Adjustments", "Booked"]
        rows = [Row([year, *methods(row)], row is total) for year, row in years]
        yield Table(f"{name}: the reserve by each method, {money.unit}", columns, rows, caption)


def _adjustments(view: ValuationView, money: Money) -> Iterator[Block]:
    def target(each: AdjustmentView) -> str:
        if each.kind == "claim":
            return f"Claim {each.claim_id}: {money(each.estimate)} in place of {money(each.replaces)}"
        return (
            f"{each.event or 'Event'} on {each.occurrence_date}"
            if each.kind == "event"
            else f"Year {each.occurrence_year}"
        )

    if not view.adjustments:
        yield Absent("There are none.")
    for each in view.adjustments:
        items = [
            ("Reason", each.reason),
            ("Made by", each.by or (f"API key {each.key_id}" if each.key_id else "Not recorded")),
            ("Effect on the reserve", money(each.effect)),
            ("Standard deviation", "In proportion with the line" if each.sd is None else money(each.sd)),
            *([("Segments", setting(each.where))] if each.where else []),
            *((f"Paid on {payment.date}", percent(payment.share)) for payment in each.payments),
        ]
        yield Facts(f"{formats.name(each.line)} · {target(each)}", items)


def _payments(stored: StoredValuation, money: Money) -> Table:
    found = schedule(stored.valuation, "payment", stored.selection(("line",)), "year")
    rows = [
        Row([formats.period(start, end), *map(money, (*amounts, amounts.sum()))])
        for start, end, amounts in zip(found.starts, found.ends, found.reserve.mean.T, strict=True)
    ]
    columns = ["Paid", *map(formats.key, found.keys), "Total"]
    return Table(f"Expected payments, {money.unit}", columns, rows, source="/schedule?basis=payment&step=year&by=line")


def _uncertainty(stored: StoredValuation, money: Money) -> Iterator[Block]:
    found, pooled = quantiles(stored.valuation, "reserve", _LEVELS), stored.view.diversification
    rows = [
        Row([formats.level(p), money(value), money(tail)])
        for p, value, tail in zip(_LEVELS, found.value, found.tail_mean, strict=True)
    ]
    caption = f"The standard deviation is {money(found.sd)}, with the error of the fits themselves."
    yield Table(f"The predictive law, {money.unit}", ["Level", "Quantile", "Tail mean"], rows, caption, "/quantiles")
    if pooled is not None and pooled.correlations:
        rows = [
            Row([formats.level(at.p), *map(money, (at.stand_alone, at.combined, at.diversification))])
            for at in pooled.levels
        ]
        columns = ["Level", "Each line alone", "Together", "Diversification"]
        yield Table(f"Margins above the mean, {money.unit}", columns, rows)
        rows = [
            Row([" · ".join(map(formats.name, pair.lines)), number(pair.stated, 2), number(pair.achieved, 2)])
            for pair in pooled.correlations
        ]
        caption = "Where none is stated, the lines are parts of one fit and keep its dependence."
        yield Table("Correlation", ["Lines", "Stated", "In the draws"], rows, caption)


def _review(review: ReviewView, money: Money) -> Iterator[Block]:
    rows = []
    for each in review.actual_against_expected:
        written = money if each.measure == "payments" else number
        cells = map(written, (each.actual, each.expected, each.lower, each.upper))
        rows.append(Row([formats.name(each.line), formats.words(each.measure), *cells]))
    caption = f"On claims that had occurred by {review.previous_date}, with the {formats.level(review.level)} interval."
    yield Table(
        "Actual against expected", ["Line", "", "Actual", "Expected", "From", "To"], rows, caption, "/review", 2
    )
    steps = UltimateSteps.model_fields
    rows = [
        Row([formats.name(each.line), str(each.occurrence_year), *(money(getattr(each, step)) for step in steps)])
        for each in review.change_by_year
    ]
    rows.append(Row(["Total", "", *(money(getattr(review.change, step)) for step in steps)], strong=True))
    yield Table(f"The change in ultimates, {money.unit}", ["Line", "Year", *map(formats.words, steps)], rows, labels=2)
    rows = [
        Row(
            [
                *map(formats.name, (at.line, at.claim_id)),
                *map(money, (at.opening_ultimate, at.ultimate, at.change, at.paid)),
            ]
        )
        for at in review.claims
    ]
    if rows:
        columns = ["Line", "Claim", "Ultimate then", "Ultimate now", "Change", "Paid"]
        yield Table(f"The claims that moved most, {money.unit}", columns, rows, labels=2)


def _suggested(view: ValuationView) -> Table:
    rows = [
        Row([formats.name(each.line), formats.method(each.method), percent(each.error), percent(each.weight, 0)])
        for each in view.suggested_weights
    ]
    years = formats.counted(view.settings.backtest_years, "earlier year")
    caption = f"From the payments that followed {years}. They are suggestions, and are not applied."
    return Table("Back-test", ["Line", "Method", "Root mean square error", "Weight"], rows, caption, labels=2)


def _provenance(view: ValuationView) -> Iterator[Block]:
    ids = {"Previous valuation": view.previous_id, "Replaces": view.replaces_id}
    yield record(
        "valuation", view, ("Sign-off", _signed(view)), *((name, str(each)) for name, each in ids.items() if each)
    )
    for line, given in zip(view.lines, view.settings.lines, strict=True):
        name = formats.name(line.name)
        facts = settings_facts(
            f"Line {name}", given.model_copy(update={"methods": None, "snapshot_id": line.snapshot_id})
        )
        methods = [("method", setting(each.model_dump(mode="json", exclude_defaults=True))) for each in given.methods]
        own = [item for item in facts.items if item[0] != "Not set"]
        yield Facts(facts.title, [*own, *methods, ("Content hash", line.input_hash)])
        if line.fit_settings is not None:
            yield settings_facts(f"Settings of the fit of {name}", line.fit_settings)
