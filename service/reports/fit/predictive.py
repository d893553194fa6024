"""The law of the reserve, with and without the error of the fit."""

from collections.abc import Iterator
from functools import cached_property

from reserving.results.quantiles import Law
from service.fits.questions.quantiles import QuantileRow, QuantilesView, get_fit_quantiles
from service.fits.questions.stored_fit import StoredFit
from service.reports import formats
from service.reports.document import Absent, Block, Row, Table
from service.reports.drawing import AMBER, BLUE, GREY, Axes, chart, money_axis, percent_axis
from service.reports.formats import Money

_TABULATED = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.995)
_DRAWN = tuple(step / 200 for step in range(1, 200))


class Laws:
    """Asks for each law of the whole reserve once, at every chance that the report shows."""

    def __init__(self, stored: StoredFit, level: float) -> None:
        self.stored, self.level = stored, level
        self._ends = round((1 - level) / 2, 12), round((1 + level) / 2, 12)

    def _ask(self, law: Law | None) -> QuantilesView:
        chances = ",".join(map(str, sorted({*_TABULATED, *_DRAWN, *self._ends})))
        view = get_fit_quantiles(self.stored, "reserve", chances, law)
        assert isinstance(view, QuantilesView)
        return view

    @cached_property
    def best(self) -> QuantilesView:
        """The predictive law if the fit has draws, and otherwise the exact one."""
        return self._ask(None)

    @cached_property
    def exact(self) -> QuantilesView:
        """The law that takes the fit as true."""
        return self._ask("exact") if self.has_draws else self.best

    @property
    def has_draws(self) -> bool:
        """Whether `best` includes the error of the fit."""
        return self.best.law == "predictive"

    def interval(self) -> list[float]:
        """The ends of the two-sided interval at `level`, by the best law."""
        return [_at(self.best.quantiles, p).value for p in self._ends]


def _at(rows: list[QuantileRow], p: float) -> QuantileRow:
    return next(row for row in rows if row.p == p)


def predictive(laws: Laws, money: Money) -> Iterator[Block]:
    """The section on how far off the reserve may be."""
    reserve = laws.stored.view.reserves.reserve
    if not reserve.mean and not reserve.sd:
        yield Absent("The fit expects no further payment, so the reserve has no spread to show.")
        return
    best, exact = laws.best, laws.exact
    if not laws.has_draws:
        yield Absent(
            "This fit has no draws, so it has no predictive law. What follows takes the fit as true, and understates "
            "the risk."
        )

    def draw(axes: Axes) -> None:
        curves = [(best, "Predictive law", BLUE, "-")] * laws.has_draws + [(exact, "Fit taken as true", AMBER, "--")]
        for view, label, colour, line in curves:
            values, chances = zip(*((row.value, row.p) for row in view.quantiles), strict=True)
            axes.plot(values, chances, line, color=colour, label=label)
        axes.axvline(reserve.mean, color=GREY, linewidth=1, linestyle=":", label="Reserve")
        axes.set_ylim(0, 1)
        money_axis(axes.xaxis, "Cost of the run-off", money, axes.get_xlim())
        percent_axis(axes.yaxis, "Chance of that cost or less")

    meaning = "The predictive law adds the error of the fit to the randomness of claims. " * laws.has_draws
    limits = "Sizes and delays beyond any seen, and the choice of a wrong method, are not covered."
    yield chart("Distribution of the cost of the run-off", meaning + limits, draw)
    yield _table(laws, money)


def _table(laws: Laws, money: Money) -> Table:
    best, error = laws.best, laws.best.monte_carlo_error
    fit_as_true, rows = laws.stored.view.reserves.reserve.sd, []
    for p in _TABULATED:
        found = _at(best.quantiles, p)
        cells = [found.value, found.value - best.mean, found.tail_mean]
        if error:
            cells += [_at(error.quantiles, p).value, _at(laws.exact.quantiles, p).value]
        rows.append(Row([formats.level(p), *map(money, cells)]))
    columns = ["Chance", "Quantile", "Over the reserve", "Tail mean"]
    caption = (
        "A quantile is the least amount that is enough with that chance, and the tail mean is the average cost beyond "
        f"it. The standard deviation is {money(best.sd if error else fit_as_true)}"
    )
    if error:
        columns += ["Simulation error", "Quantile, fit taken as true"]
        caption += (
            f", or {money(fit_as_true)} with the fit taken as true. The simulation error is the standard error of "
            f"a quantile from {error.draws:,} draws"
        )
    return Table(f"Quantiles of the reserve, {money.unit}", columns, rows, f"{caption}.", f"/quantiles?law={best.law}")
