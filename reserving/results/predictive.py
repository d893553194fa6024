"""The predictive law: run-offs simulated under the stored draws of the fit's own error.

Every question replays the same run-offs of the whole book and adds up its own rows, so rows keep their
dependence and add up draw by draw. Only uniform numbers are taken from the generator, and turned into draws by
inverse distribution functions, so a stored fit replays alike under later versions of numpy.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr, pdtrik

from reserving.arrays import Floats, Ints, divide, sum_by
from reserving.errors import ReservingError
from reserving.fitting.result import Fit, FitError, Stratum
from reserving.outcomes import Outcomes, one_law, stack
from reserving.results.selection import EVERYTHING, Rows, Selection
from reserving.results.unreported import per_unit, whole_kernel
from reserving.results.value import Value, value_by_day, valued
from reserving.sample.cover import Cover
from reserving.sample.terms import is_visible

CLAIMS_AT_ONCE = 500_000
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


def _poisson(mean: Floats, rng: np.random.Generator) -> Ints:
    level = rng.random(len(mean))
    count = np.ceil(np.nan_to_num(pdtrik(level, np.maximum(mean, 1e-12))))
    return np.asarray(count - ((count > 0) & (pdtr(np.maximum(count - 1, 0), mean) >= level)), np.intp)


def _pick(upto: Floats, law: Ints, level: Floats) -> Ints:
    """For each law (a row of the running sums `upto`), the flat index of the first entry above its level."""
    flat, width = upto.ravel(), upto.shape[1]
    position = np.broadcast_to(law * width, level.shape).copy()
    while width > 1:
        half = width // 2
        position += half * (flat[position + (half - 1)] <= level)
        width -= half
    return position


def _sample(laws: Outcomes, law: Ints, level: Floats) -> Floats:
    upto = np.cumsum(laws.chance, axis=1)
    return laws.amount.ravel()[_pick(upto / upto[:, -1:], law, level)]


def _batches(draws: int, claims: float) -> list[slice]:
    step = max(int(CLAIMS_AT_ONCE / max(claims, 1.0)), 1)
    return [slice(start, start + step) for start in range(0, draws, step)]


def _add(total: Floats, draw: Ints, row: Ints, amount: Floats) -> None:
    total += sum_by((draw * total.shape[1] + row + 1).ravel(), amount.ravel(), total.size).reshape(total.shape)


def _add_open(total: Floats, fit: Fit, stratum: Stratum, error: FitError, rows: Rows, rng: np.random.Generator) -> None:
    claims = stratum.reported.take(stratum.open_rows)
    row = rows.of(claims.segment, claims.written, claims.occurrence)
    duration = np.searchsorted(error.duration_starts, fit.clock.valuation_day - claims.report, side="right") - 1
    for batch in _batches(len(total), len(claims)):
        factor = error.open[batch][:, duration]
        amount = _sample(stratum.open_costs, np.arange(len(claims)), rng.random(factor.shape)) * factor
        _add(total[batch], np.arange(len(factor))[:, None], row, amount)


def _add_reopenings(total: Floats, stratum: Stratum, error: FitError, rows: Rows, rng: np.random.Generator) -> None:
    again = stratum.reopenings
    if again is None or not len(again.rows):
        return
    claims, upto = stratum.reported.take(again.rows), np.cumsum(again.count)
    row = rows.of(claims.segment, claims.written, claims.occurrence)
    counts = _poisson(upto[-1] * error.reopenings, rng)
    for batch in _batches(len(total), upto[-1]):
        draw = np.repeat(np.arange(len(counts[batch])), counts[batch])
        claim = np.searchsorted(upto, upto[-1] * rng.random(len(draw)))
        amount = _sample(again.cost, np.zeros_like(draw), rng.random(len(draw))) * again.level[claim]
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
    counts = _poisson(expected.sum() * overall, rng)
    spans = _distinct_spans(
        fit,
        cover.take((cover.risks > 0) & (rate.sum(axis=0) > 0)[clock.lookback(cover.last).clip(max=clock.length - 1)]),
    )
    span_upto = np.cumsum(spans.sum_over_days(clock, rate))
    day_upto = np.cumsum(np.pad(rate * clock.units_per_day, ((0, 0), (1, 0))), axis=1)
    for batch in _batches(len(total), expected.sum()):
        draw = np.repeat(np.arange(len(counts[batch])), counts[batch])
        span = spans.take(np.searchsorted(span_upto, span_upto[-1] * rng.random(len(draw))))
        terms, young, old = span.terms.astype(np.intp), clock.lookback(span.last), clock.lookback(span.first)
        level = day_upto[terms, young] + (day_upto[terms, old + 1] - day_upto[terms, young]) * rng.random(len(draw))
        lookback = np.clip(_pick(day_upto[:, 1:], terms, level) - terms * clock.length, young, old)
        amount = (
            _sample(laws, terms, rng.random(len(draw)))
            * scale[terms, lookback]
            * factors[batch][draw, period[lookback]]
        )
        _add(
            total[batch],
            draw,
            rows.of(span.segment, span.written, clock.valuation_day + 1 - lookback),
            amount,
        )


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
