"""The order of a fit's report, its headline and its provenance."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from service.fits.questions.stored_fit import StoredFit
from service.fits.schemas import FitView
from service.reports import formats
from service.reports.common import record, setting, settings_facts, snapshot_facts, with_warnings
from service.reports.document import Block, Facts, Report, Text, Tile, Tiles, section
from service.reports.fit.comparison import comparison
from service.reports.fit.distribution import distribution
from service.reports.fit.predictive import Laws, predictive
from service.reports.fit.schedules import payments, reporting
from service.reports.fit.segments import segments
from service.reports.formats import Money, number
from service.snapshots.schemas import SnapshotView


def fit_report(db: Session, stored: StoredFit, snapshot: SnapshotView, level: float, year_end_month: int) -> Report:
    """`level` is that of every interval, and `year_end_month` ends the years by which the reserve is split."""
    view = stored.view
    money = Money.for_amounts(view.currency, view.reserves.paid, view.reserves.reserve.mean)
    laws = Laws(stored, level)
    sections = with_warnings(
        section("Reserves", _headline(view, laws, money)),
        view.warnings,
        section("Claim size and reporting delay", distribution(stored, money)),
        section("IBNR over time", reporting(stored, view.reserves, level, money)),
        section("Payments", payments(stored, view.reserves, level, money)),
        section("How far off the reserve may be", predictive(laws, view.reserves, money)),
        section("Periods and segments", segments(stored, year_end_month, money)),
        section("Comparison with traditional methods", comparison(db, stored, money)),
        section("Provenance", _provenance(view, snapshot)),
    )
    particulars = [("Method", formats.method(view.method)), money.particular, ("Fit", str(view.id))]
    title = f"Claims reserves at {formats.day(view.valuation_date)}"
    return Report("Reserve report", title, snapshot.name, particulars, sections)


def _headline(view: FitView, laws: Laws, money: Money) -> Iterator[Block]:
    ibnr, outstanding, reserve = view.reserves.ibnr, view.reserves.outstanding, view.reserves.reserve
    paid = "By the classes' labels" if laws.stored.fit.is_grouped else "Net of recoveries"
    yield Tiles(
        [
            Tile(f"Total reserve, {money.unit}", money(reserve.mean), "IBNR and outstanding"),
            Tile("IBNR", money(ibnr.mean), f"{number(ibnr.claims, 1)} unreported claims"),
            Tile("Outstanding", money(outstanding.mean), formats.counted(outstanding.claims, "open claim")),
            Tile("Paid to date", money(view.reserves.paid), paid),
        ]
    )
    basis = "The reserve is the expected amount still to pay, undiscounted and without claims handling costs."
    if not reserve.mean and not reserve.sd:
        yield Text(basis)
        return
    low, high = laws.interval()
    scope = "includes the error of the fit" if laws.has_draws else "takes the fit as true, so it is too narrow"
    yield Text(
        f"{basis} With a chance of {formats.level(laws.level)}, the run-off will cost between {money(low)} and "
        f"{money(high)} {money.unit}. This range {scope}."
    )


def _provenance(view: FitView, snapshot: SnapshotView) -> Iterator[Block]:
    found = view.convergence
    outcome = "Converged" if found.converged else "Did not converge"
    solver = f"{outcome} in {formats.counted(found.iterations, 'iteration')}; last change {found.change:.1e}"
    prior = [("Prior fit", str(view.prior_fit_id))] if view.prior_fit_id else []
    yield record("fit", view, ("Solver", solver), *prior)
    yield snapshot_facts(snapshot)
    yield settings_facts("Settings", view.settings)
    for stratum in view.choices:
        chosen = stratum.model_dump(exclude={"key"}, exclude_none=True)
        title = "Choices made from the data" + (f": {formats.key(stratum.key)}" if stratum.key else "")
        if chosen:
            yield Facts(title, [(name, setting(value, digits=4)) for name, value in chosen.items()])
