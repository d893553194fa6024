"""One stream of simulated claims: a run-off of the whole book for each stored draw of the fit's own error.

Sums and treaties both read it. Only uniform numbers are taken from the generator, so a stored fit replays alike under
later versions of numpy. A fit of release 0.1.0, which has no `open_room`, replays as it did then: its errors all
multiply amounts, whatever the limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reserving.arrays import Days, Floats, Ints, divide, sum_by
from reserving.effects.sources import SIZE_GRID, Source
from reserving.errors import ReservingError
from reserving.fitting.result import Fit, FitError, Reported, Stratum
from reserving.outcomes import Outcomes, one_law, stack
from reserving.portfolio import NO_EVENT, Table
from reserving.results.sampling import Picker, poisson
from reserving.results.unreported import Kernel, paces, per_unit, report_days, segment_factors, sources_of, whole_kernel
from reserving.results.value import Value, value_by_day, valued
from reserving.sample.cover import Cover
from reserving.sample.terms import is_visible, payment

CLAIMS_AT_ONCE = 50_000
SIZE_OUTCOMES = 255
MOST_LEVERAGE = 2.0
"""Claims that are below their limits take at most so many times an error in size, to make up for those at them."""


@dataclass(frozen=True)
class Origins(Table):
    """What simulated claims come from: reported claims, or spans of cover."""

    claim: Ints  # index into the stratum's `reported`; -1 for a span
    segment: Ints
    written: Days  # the policy's start
    event: Ints


@dataclass(frozen=True)
class SimulatedClaims:
    """A batch. Its four arrays broadcast to one shape, with an entry for each claim in each draw."""

    stratum: int
    part: Literal["unreported", "open", "reopened"]
    origins: Origins  # one object for a run of batches
    draw: Ints
    origin: Ints  # index into `origins`
    occurrence: Days
    amount: Floats  # all that it still costs


def draws_of(fit: Fit) -> int:
    """The number of run-offs, which is a prior fit's if there is one. Raises `ReservingError` if there are none."""
    if not fit.has_draws:
        raise ReservingError(
            "no_draws", "This fit has no draws, so it has no predictive law. Fit again with draws above 0."
        )
    return next((len(stratum.error.count) for stratum in fit.strata if stratum.error), fit.options.draws)


def simulated_claims(fit: Fit, value: Value | None = None, replication: int = 0) -> Iterator[SimulatedClaims]:
    """With `value`, each claim's cost is weighted by the average of it over the claim's expected payment dates.

    The claims are the same whatever the `value`. Another `replication` has other claims under the same errors.
    """
    draws_of(fit)
    by_day = value_by_day(fit, value)
    for index, stratum in enumerate(fit.strata):
        assert stratum.error is not None
        seeds = ([fit.options.seed, index, part, *[replication] * bool(replication)] for part in (1, 2, 3))
        for_unreported, for_open, for_reopened = (np.random.Generator(np.random.PCG64(seed)) for seed in seeds)
        waiting = _waiting_spans(fit, stratum)
        for number, source in enumerate(sources_of(fit, stratum)):
            if source.unreported.any():
                errors = error_by_period(stratum.error, number, source)
                yield from _unreported(fit, index, source, waiting, errors, by_day, for_unreported)
        stratum = valued(stratum, by_day)
        yield from _open(fit, index, stratum, for_open)
        yield from _reopened(index, stratum, for_reopened)


def error_by_period(error: FitError, number: int, source: Source) -> tuple[Floats, Floats]:
    """[draw, period] the factors on the count and on the size of one source's unreported claims."""
    count = error.count
    size: Floats = error.size * _model_error(error)[:, None]
    if error.source_count is not None and error.source_size is not None:
        count = (count if source.event == NO_EVENT else np.ones_like(count)) * error.source_count[:, [number]]
        size = size * error.source_size[:, [number]]
        count = divide(count, count.mean(axis=0), 1.0)
        size = divide(size, (count * size).mean(axis=0), 1.0)
    return count, size


def _model_error(error: FitError) -> Floats:
    return np.ones(len(error.count)) if error.model is None else error.model


def _batches(draws: int, claims: float) -> list[slice]:
    step = max(int(CLAIMS_AT_ONCE / max(claims, 1.0)), 1)
    return [slice(start, min(start + step, draws)) for start in range(0, draws, step)]


def _leverage(laws: Outcomes, limit: Floats) -> Floats:
    """[law] the c of `_within` that moves the law's mean by the whole of a factor."""
    free = Outcomes(laws.amount * _headroom(laws.amount, limit[:, None]), laws.chance)
    return np.clip(divide(laws.mean, free.mean, 1.0), 1.0, MOST_LEVERAGE)


def _headroom(amount: Floats, limit: Floats) -> Floats:
    return np.clip(1 - divide(amount, limit, 1.0), 0.0, 1.0)


def _within(amount: Floats, factor: Floats, limit: Floats, leverage: Floats) -> Floats:
    """An error in size that keeps a limit: x + c·(f − 1)·x·(1 − x / limit). It is linear in f, so means are kept."""
    moved = amount * np.maximum(1 + leverage * (factor - 1) * _headroom(amount, limit), 0.0)
    return np.asarray(np.minimum(moved, np.maximum(limit, amount)))


def _of_claims(claims: Reported, rows: Ints) -> Origins:
    return Origins(rows, claims.segment[rows], claims.written[rows], claims.event[rows])


def _open(fit: Fit, index: int, stratum: Stratum, rng: np.random.Generator) -> Iterator[SimulatedClaims]:
    rows, costs, room, error = stratum.open_rows, stratum.open_costs, stratum.open_room, stratum.error
    if not len(rows) or error is None:
        return
    claims, pick, every = stratum.reported, Picker(costs.chance), np.arange(len(rows))
    origins, occurrence = _of_claims(claims, rows), claims.occurrence[rows]
    duration = np.searchsorted(error.duration_starts, fit.clock.valuation_day - claims.report[rows], side="right") - 1
    factors = error.open * _model_error(error)[:, None]
    leverage = _leverage(costs, room) if room is not None and np.isfinite(room).any() else None
    for batch in _batches(len(factors), len(rows)):
        factor = factors[batch].take(duration, axis=1)
        amount = costs.amount.take(pick(every, rng.random(factor.shape)))
        amount = amount * factor if room is None or leverage is None else _within(amount, factor, room, leverage)
        draw = np.arange(batch.start, batch.stop)[:, None]
        yield SimulatedClaims(index, "open", origins, draw, every, occurrence, amount)


def _reopened(index: int, stratum: Stratum, rng: np.random.Generator) -> Iterator[SimulatedClaims]:
    again, error = stratum.reopenings, stratum.error
    if again is None or not len(again.rows) or error is None:
        return
    count, room = again.count, again.room if again.room is not None and np.isfinite(again.room).any() else None
    if room is not None and again.cost.mean[0] > 0:
        # A claim whose limit cuts its reopenings has more of them, so that it keeps its mean.
        points = np.unique(np.append(again.cost.amount[0].clip(0), 0.0))
        capped = np.interp(room, points, np.minimum(again.cost.amount, points[:, None]) @ again.cost.chance[0])
        count = count * again.cost.mean[0] / np.maximum(capped, again.cost.mean[0] / 10)
    origins, occurrence = _of_claims(stratum.reported, again.rows), stratum.reported.occurrence[again.rows]
    pick_claim, pick_cost = Picker(count[None, :]), Picker(again.cost.chance)
    counts = poisson(count.sum() * error.reopenings * _model_error(error), rng.random(len(error.count)))
    for batch in _batches(len(counts), count.sum()):
        draw = np.repeat(np.arange(batch.start, batch.stop), counts[batch])
        claim = pick_claim(0, rng.random(len(draw)))
        amount = again.cost.amount.take(pick_cost(0, rng.random(len(draw))))
        if room is not None:
            _, pair = np.unique(draw * len(room) + claim, return_inverse=True)
            paid = sum_by(pair, amount.clip(0), 1)[pair]
            amount = np.where(amount > 0, amount * np.minimum(divide(room[claim], paid), 1.0), amount)
        yield SimulatedClaims(index, "reopened", origins, draw, claim, occurrence[claim], amount * again.level[claim])


def _waiting_spans(fit: Fit, stratum: Stratum) -> Cover:
    """The cover that may still bring claims, with equal spans merged, in an order that is not the register's."""
    clock, cover = fit.clock, stratum.cover
    young = clock.seen[np.minimum(clock.lookback(cover.last), clock.length - 1)] < stratum.law.delays
    cover = cover.take(young & (cover.risks > 0) & (cover.first <= cover.last))
    shape = (len(fit.segments.labels), len(fit.terms), clock.length + 1, clock.length + 1)
    key = np.ravel_multi_index(
        (cover.segment, cover.terms, clock.lookback(cover.first), clock.lookback(cover.last)), shape
    )
    distinct, index = np.unique(key, return_inverse=True)
    segment, terms, old, recent = np.unravel_index(distinct, shape)
    first, last = clock.valuation_day + 1 - old, clock.valuation_day + 1 - recent
    return Cover(
        np.full(len(distinct), -1), segment, terms, first, first, last, sum_by(index, cover.risks, len(distinct))
    )


class _Sizes:
    """What one source's unreported claims cost, by terms and by the lookback of their day: a *cell*."""

    def __init__(self, fit: Fit, stratum: Stratum, source: Source, units: Floats, by_day: Floats | None) -> None:
        clock, law, terms = fit.clock, stratum.law, fit.terms
        flat = np.ones((len(report_days(fit, stratum)), 1))
        paced, self._pace_of = paces(fit, stratum)
        cost = np.hstack([flat, *(whole_kernel(fit, each, by_day).cost for each in paced)])
        tables = [per_unit(fit, stratum, index, Kernel(cost, flat, flat), source) for index in range(len(terms))]
        self.rate = np.array([table.claims[:, 0] for table in tables])
        """[terms, lookback] claims for each unit"""
        means = np.array([table.mean for table in tables])
        self._limit = terms.limit if stratum.open_room is not None else np.full(len(terms), np.inf)
        laws = []
        for index, own in enumerate(units * source.over(source.unreported, clock.length)):
            waiting = np.cumsum(sum_by(np.minimum(clock.seen, law.delays), np.maximum(own, 0.0), law.delays + 1))[:-1]
            weights = law.by_size(source.reweighed(waiting)) * is_visible(law.sizes, terms.deductible[index])
            limit = terms.limit[index] if stratum.open_room is None else np.inf
            laws.append(
                one_law(payment(law.sizes, terms.deductible[index], limit, terms.franchise), weights, SIZE_OUTCOMES)
            )
        self._laws = stack(laws)
        self._pick = Picker(self._laws.chance)
        self._mean = divide(means[:, :, 0], self.rate)
        self._value = divide(means[:, :, 1:], means[:, :, :1], 1.0).reshape(-1, len(paced))
        self._relativity = divide(
            np.array([segment_factors(stratum, source, each)[0] for each in range(len(terms))]), source.weight
        )
        self._leverage = _leverage(
            Outcomes(np.minimum(self._laws.amount, self._limit[:, None]), self._laws.chance), self._limit
        )
        # Under a limit, the scale that gives a wanted mean is read from the curve of capped means.
        self._capped = {
            index: np.minimum(np.exp(SIZE_GRID)[:, None] * self._laws.amount[index].clip(0), self._limit[index])
            @ self._laws.chance[index]
            + np.exp(SIZE_GRID) * (self._laws.amount[index].clip(None, 0) @ self._laws.chance[index])
            for index in np.flatnonzero(np.isfinite(self._limit) & (self._laws.mean > 0)).tolist()
        }

    def draw(self, terms: Ints, segment: Ints, cell: Ints, factor: Floats, level: Floats) -> Floats:
        """`factor` is each claim's error in size, and `level` a uniform number."""
        mean = self._mean.take(cell) * self._relativity[terms, segment]
        scale = divide(mean, self._laws.mean[terms], 1.0)
        amount = self._laws.amount.take(self._pick(terms, level))
        if not self._capped:
            return np.asarray(amount * scale * factor * self._value[cell, self._pace_of[segment]])
        order = np.argsort(terms.astype(np.int16), kind="stable")
        edges = np.searchsorted(terms[order], np.arange(len(self._limit) + 1))
        for index, curve in self._capped.items():
            own = order[edges[index] : edges[index + 1]]
            rising = slice(0, int(curve.argmax()) + 1)
            scale[own] = np.interp(mean[own], curve[rising], np.exp(SIZE_GRID[rising]))
        limit = self._limit[terms]
        amount = _within(np.minimum(amount * scale, limit), factor, limit, self._leverage[terms])
        return np.asarray(amount * self._value[cell, self._pace_of[segment]])


def _unreported(
    fit: Fit,
    index: int,
    source: Source,
    spans: Cover,
    errors: tuple[Floats, Floats],
    by_day: Floats | None,
    rng: np.random.Generator,
) -> Iterator[SimulatedClaims]:
    """A claim falls on a span of cover, then on a day of it, and takes a size from the law of its terms.

    Claims are proposed at the highest rate that any draw gives each period, and thinned to the draw's own.
    """
    clock, stratum, (count, size) = fit.clock, fit.strata[index], errors
    assert stratum.error is not None
    is_released = stratum.open_room is None
    spans = spans.take(source.weight[spans.segment] > 0)
    spans = replace(spans, risks=spans.risks * source.weight[spans.segment])
    cover = spans if stratum.effects else stratum.cover
    units = cover.units_by_lookback(clock, cover.terms, len(fit.terms))
    sizes = _Sizes(fit, stratum, source, units, by_day)
    period = np.searchsorted(stratum.error.period_starts, np.arange(clock.length), side="right") - 1
    highest = np.ones(count.shape[1]) if is_released else count.max(axis=0)
    rate = sizes.rate * highest[period]
    expected = sum_by(period, (units * rate).sum(axis=0), len(highest))
    if expected.sum() <= 0:
        return
    if is_released:
        overall = count @ expected / expected.sum()
        size = divide(count * size, overall[:, None])
    else:
        kept = divide(count, highest) * (expected > 0)
        overall = kept.max(axis=1)
    counts = poisson(expected.sum() * overall, rng.random(len(count)))
    spans = spans.take(clock.lookback(spans.last) <= np.flatnonzero(rate.sum(axis=0)).max())
    origins = Origins(spans.policy, spans.segment, spans.written, np.full(len(spans), source.event))
    pick_span = Picker(np.maximum(spans.sum_over_days(clock, rate), 0.0)[None, :])
    pick_day = Picker(rate * clock.units_per_day)
    young, old = (spans.terms * clock.length + clock.lookback(day) for day in (spans.last, spans.first))
    least = np.pad(pick_day.upto[:, :-1], ((0, 0), (1, 0))).take(young)
    width = (pick_day.upto.take(old) - least) * (1 - 1e-9)
    for batch in _batches(len(count), expected.sum()):
        draw = np.repeat(np.arange(batch.start, batch.stop), counts[batch])
        span = pick_span(0, rng.random(len(draw)))
        terms = spans.terms[span]
        cell = pick_day(terms, np.minimum(least[span] + width[span] * rng.random(len(draw)), 1 - 1e-15))
        lookback = np.clip(cell, young[span], old[span]) - terms * clock.length
        if not is_released:
            taken = np.flatnonzero(rng.random(len(draw)) * overall[draw] < kept[draw, period[lookback]])
            draw, span, terms, cell, lookback = (each[taken] for each in (draw, span, terms, cell, lookback))
        amount = sizes.draw(terms, spans.segment[span], cell, size[draw, period[lookback]], rng.random(len(draw)))
        yield SimulatedClaims(index, "unreported", origins, draw, span, clock.valuation_day + 1 - lookback, amount)
