"""The predictive law: run-offs simulated under the stored draws of the fit's own error.

Every question replays the same run-offs of the whole book and adds up its own rows, so rows keep their
dependence and add up draw by draw. Only uniform numbers are taken from the generator, so a stored fit
replays alike under later versions of numpy.
"""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, Ints, divide, sum_by
from reserving.errors import ReservingError
from reserving.fitting.result import Fit, FitError, Stratum
from reserving.outcomes import one_law, stack
from reserving.results.sampling import Picker, poisson
from reserving.results.selection import EVERYTHING, Rows, Selection
from reserving.results.unreported import per_unit, whole_kernel
from reserving.results.value import Value, value_by_day, valued
from reserving.sample.cover import Cover
from reserving.sample.terms import is_visible

CLAIMS_AT_ONCE = 50_000
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Runoffs:
    keys: list[dict[str, str]]
    ibnr: Floats  # [draw, row]
    outstanding: Floats  # [draw, row]

    @property
    def reserve(self) -> Floats:
        return self.ibnr + self.outstanding


def simulate_runoffs(fit: Fit, selection: Selection = EVERYTHING, value: Value | None = None) -> Runoffs:
    """With `value`, each claim's cost is weighted by the average of it over the claim's expected payment dates."""
    errors = [stratum.error for stratum in fit.strata if stratum.error is not None]
    if not fit.options.draws or len(errors) < len(fit.strata):
        raise ReservingError(
            "no_draws", "This fit has no draws, so it has no predictive law. Fit again with draws above 0."
        )
    draws = len(errors[0].count) if errors else fit.options.draws
    rows, by_day = Rows(fit, selection), value_by_day(fit, value)
    if draws * len(rows) > MAX_CELLS:
        raise ReservingError(
            "too_many_rows", f"{draws:,} draws of {len(rows):,} rows are too many. Use fewer of either."
        )
    ibnr, outstanding = np.zeros((2, draws, len(rows) + 1))
    for index, (stratum, error) in enumerate(zip(fit.strata, errors, strict=True)):
        streams = [np.random.Generator(np.random.PCG64([fit.options.seed, index, part])) for part in (1, 2, 3)]
        _add_unreported(ibnr, fit, stratum, error, rows, by_day, streams[0])
        _add_open(outstanding, fit, valued(stratum, by_day), error, rows, streams[1])
        _add_reopenings(outstanding, valued(stratum, by_day), error, rows, streams[2])
    return Runoffs(rows.keys, ibnr[:, 1:], outstanding[:, 1:])


def _batches(draws: int, claims: float) -> list[slice]:
    step = max(int(CLAIMS_AT_ONCE / max(claims, 1.0)), 1)
    return [slice(start, start + step) for start in range(0, draws, step)]


def _add(total: Floats, draw: Ints, row: Ints, amount: Floats) -> None:
    total += sum_by((draw * total.shape[1] + row + 1).ravel(), amount.ravel(), total.size).reshape(total.shape)


def _add_open(total: Floats, fit: Fit, stratum: Stratum, error: FitError, rows: Rows, rng: np.random.Generator) -> None:
    if not len(stratum.open_rows):
        return
    claims, costs, pick = (
        stratum.reported.take(stratum.open_rows),
        stratum.open_costs,
        Picker(stratum.open_costs.chance),
    )
    row = rows.of(claims.segment, claims.written, claims.occurrence)
    duration = np.searchsorted(error.duration_starts, fit.clock.valuation_day - claims.report, side="right") - 1
    for batch in _batches(len(total), len(claims)):
        factor = error.open[batch].take(duration, axis=1)
        amount = costs.amount.take(pick(np.arange(len(claims)), rng.random(factor.shape))) * factor
        _add(total[batch], np.arange(len(factor))[:, None], row, amount)


def _add_reopenings(total: Floats, stratum: Stratum, error: FitError, rows: Rows, rng: np.random.Generator) -> None:
    again = stratum.reopenings
    if again is None or not len(again.rows):
        return
    claims, expected = stratum.reported.take(again.rows), again.count.sum()
    pick_claim, pick_cost = Picker(again.count[None, :]), Picker(again.cost.chance)
    row = rows.of(claims.segment, claims.written, claims.occurrence)
    counts = poisson(expected * error.reopenings, rng.random(len(total)))
    for batch in _batches(len(total), expected):
        draw = np.repeat(np.arange(len(counts[batch])), counts[batch])
        claim = pick_claim(0, rng.random(len(draw)))
        amount = again.cost.amount.take(pick_cost(0, rng.random(len(draw)))) * again.level[claim]
        _add(total[batch], draw, row[claim], amount)


def _add_unreported(
    total: Floats,
    fit: Fit,
    stratum: Stratum,
    error: FitError,
    rows: Rows,
    by_day: Floats | None,
    rng: np.random.Generator,
) -> None:
    """A claim falls on a span of cover, then on a day of it, and takes a size from the law of its terms."""
    clock, law, cover = fit.clock, stratum.estimate.law, stratum.cover
    kernel = whole_kernel(fit, stratum, by_day)
    moments = [per_unit(fit, stratum, terms, kernel) for terms in range(len(fit.terms))]
    rate, cost = (
        np.array([unit.claims[:, 0] for unit in moments]),
        np.array([unit.mean[:, 0] for unit in moments]),
    )
    units = cover.units_by_lookback(clock, cover.terms, len(fit.terms))
    period = np.searchsorted(error.period_starts, np.arange(clock.length), side="right") - 1
    expected = sum_by(period, (units * rate).sum(axis=0), len(error.period_starts))
    if expected.sum() <= 0:
        return
    sizes = []
    for index, own in enumerate(units):
        waiting = np.cumsum(sum_by(np.minimum(clock.seen, law.delays), np.maximum(own, 0.0), law.delays + 1))[:-1]
        weights = law.by_size(waiting) * is_visible(law.sizes, fit.terms.deductible[index])
        sizes.append(one_law(fit.terms.payment(index, law.sizes), weights, 255))
    laws = stack(sizes)
    scale = divide(divide(cost, rate), laws.mean[:, None], 1.0)

    # The draw's overall count is simulated; how it differs by period goes on the amounts.
    overall = error.count @ expected / expected.sum()
    factors = divide(error.count * error.size, overall[:, None])
    counts = poisson(expected.sum() * overall, rng.random(len(total)))
    waiting = clock.lookback(cover.last) <= np.flatnonzero(rate.sum(axis=0)).max()
    spans = _distinct_spans(fit, cover.take(waiting & (cover.risks > 0) & (cover.first <= cover.last)))
    pick_span = Picker(np.maximum(spans.sum_over_days(clock, rate), 0.0)[None, :])
    pick_day, pick_size = Picker(rate * clock.units_per_day), Picker(laws.chance)
    young, old = (spans.terms * clock.length + clock.lookback(day) for day in (spans.last, spans.first))
    least = np.pad(pick_day.upto[:, :-1], ((0, 0), (1, 0))).take(young)
    width, group = (pick_day.upto.take(old) - least) * (1 - 1e-9), rows.group(spans.segment, spans.written)
    for batch in _batches(len(total), expected.sum()):
        draw = np.repeat(np.arange(len(counts[batch])), counts[batch])
        span = pick_span(0, rng.random(len(draw)))
        terms = spans.terms[span]
        cell = pick_day(terms, np.minimum(least[span] + width[span] * rng.random(len(draw)), 1 - 1e-15))
        lookback = np.clip(cell, young[span], old[span]) - terms * clock.length
        amount = laws.amount.take(pick_size(terms, rng.random(len(draw)))) * scale.take(cell)
        row = rows.row_of[group[span], rows.period_of[lookback]]
        _add(total[batch], draw, row, amount * factors[batch][draw, period[lookback]])


def _distinct_spans(fit: Fit, cover: Cover) -> Cover:
    """Equal spans merged, in an order that does not depend on the register's."""
    clock = fit.clock
    shape = (len(fit.segments.labels), len(fit.terms), clock.length + 1, clock.length + 1)
    key = np.ravel_multi_index(
        (cover.segment, cover.terms, clock.lookback(cover.first), clock.lookback(cover.last)), shape
    )
    distinct, index = np.unique(key, return_inverse=True)
    segment, terms, old, young = np.unravel_index(distinct, shape)
    first, last = clock.valuation_day + 1 - old, clock.valuation_day + 1 - young
    return Cover(
        np.full(len(distinct), -1),
        segment,
        terms,
        first,
        first,
        last,
        sum_by(index, cover.risks, len(distinct)),
    )
