"""IBNR, unit by unit (11)–(15) and summed (16)–(18).

A *kernel* is [day after the valuation day, column]: what a claim that is reported on that day adds to a column.
Report intervals, payment intervals, inflation and discounting are all kernels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from reserving.arrays import Floats, Ints, tail_sums
from reserving.fitting.result import Fit, Stratum
from reserving.results.selection import Rows
from reserving.sample.cover import Cover
from reserving.sample.prices import growth

CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Moments:
    """Additive figures: those of disjoint parts of a book add up."""

    mean: Floats
    variance: Floats
    claims: Floats

    @property
    def sd(self) -> Floats:
        return np.sqrt(np.maximum(self.variance, 0.0))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.mean + other.mean, self.variance + other.variance, self.claims + other.claims)

    def total(self) -> "Moments":
        """The sum over the first axis."""
        return Moments(self.mean.sum(axis=0), self.variance.sum(axis=0), self.claims.sum(axis=0))


@dataclass(frozen=True)
class Kernel:
    cost: Floats
    squared_cost: Floats
    claims: Floats


def report_days(fit: Fit, stratum: Stratum) -> Ints:
    """The days after the valuation day on which a claim may still be reported."""
    last = fit.clock.unit_bounds(np.array(-stratum.estimate.law.delays))[1]
    return np.arange(1, int(last) - fit.clock.valuation_day + 1)


def cost_by_report_day(fit: Fit, stratum: Stratum, value: Floats | None = None) -> Floats:
    """[report day] a claim's cost over its size at today's prices: inflated, and weighted by `value` [day]."""
    days = report_days(fit, stratum)
    if stratum.timing is None:
        return np.ones(len(days))
    pattern = stratum.timing.new_claim
    paid = pattern.sum() if value is None else np.correlate(value[1 : len(days) + len(pattern)], pattern)
    return np.asarray(growth(fit.options.inflation.future_rate, days) * paid)


def whole_kernel(fit: Fit, stratum: Stratum, value: Floats | None = None) -> Kernel:
    cost = cost_by_report_day(fit, stratum, value)[:, None]
    return Kernel(cost, cost**2, np.ones_like(cost))


def per_unit(fit: Fit, stratum: Stratum, terms: int, kernel: Kernel) -> Moments:
    """[lookback, column] for one silent unit under these terms."""
    moments, seen = stratum.moments, np.minimum(fit.clock.seen, stratum.estimate.law.delays)
    mean, squared, claims = (
        (_still_to_come(by_delay[terms], _by_lead(fit, weights)) / moments.silence[terms, :, None])[seen]
        for by_delay, weights in (
            (moments.cost, kernel.cost),
            (moments.squared_cost, kernel.squared_cost),
            (moments.claims, kernel.claims),
        )
    )
    return Moments(mean, squared - mean**2 / stratum.slots, claims)


def _by_lead(fit: Fit, kernel: Floats) -> Floats:
    """Average a kernel over the days of each future unit."""
    if fit.clock.unit == "day":
        return kernel
    first, last = fit.clock.unit_bounds(-np.arange(1, len(kernel) // 28 + 1))
    inside = last - fit.clock.valuation_day <= len(kernel)
    sums = np.add.reduceat(kernel, first[inside] - fit.clock.valuation_day - 1)
    return np.asarray(sums / (last - first + 1)[inside, None])


def _still_to_come(by_delay: Floats, by_lead: Floats) -> Floats:
    """[delays seen, column] the sum over unseen delays of `by_delay` × the kernel at the time left."""
    delays = len(by_delay)
    if (by_lead == by_lead[0]).all():
        return np.outer(np.append(tail_sums(by_delay), 0.0), by_lead[0])
    size = fft.next_fast_len(2 * delays + 1, real=True)
    sums = fft.irfft(fft.rfft(by_delay, size) * fft.rfft(by_lead.T, size).conj(), size).T[: delays + 1]
    # The transform leaves rounding error where nothing is expected.
    sums[np.abs(sums) < 1e-14 * np.abs(by_delay).sum() * np.abs(by_lead).max(axis=0)] = 0.0
    return np.asarray(sums)


def units_by_terms(fit: Fit, cover: Cover, rows: Rows) -> Iterator[tuple[int, Ints, Floats]]:
    """The selected cover in blocks: terms, groups, and their units [group, lookback]."""
    if len(fit.terms) == 1 and rows.is_whole:
        yield 0, np.zeros(1, np.intp), cover.units_by_lookback(fit.clock, cover.terms, 1)
        return
    group = rows.group(cover.segment, cover.written)
    if (group < 0).any():
        cover, group = cover.take(group >= 0), group[group >= 0]
    pair = cover.terms.astype(np.intp) * rows.groups + group if rows.groups > 1 else cover.terms
    pairs = np.flatnonzero(np.bincount(pair))
    if len(pairs) and pairs[-1] >= len(pairs):
        pair = (np.cumsum(np.bincount(pairs)) - 1)[pair]
    step = max(CELLS_AT_ONCE // fit.clock.length, 1)
    for start in range(0, len(pairs), step):
        block = pairs[start : start + step]
        inside = slice(None) if len(pairs) <= step else (pair >= start) & (pair < start + step)
        units = cover.take(inside).units_by_lookback(fit.clock, pair[inside] - np.intp(start), len(block))
        units *= rows.period_of >= 0
        terms, groups = np.divmod(block, rows.groups)
        for index in np.unique(terms).tolist():
            yield index, groups[terms == index], units[terms == index]


def unreported(fit: Fit, stratum: Stratum, rows: Rows, kernel: Kernel) -> Moments:
    """[row, column] for one stratum."""
    sums = np.zeros((3, len(rows) + 1, kernel.cost.shape[1]))
    waiting = np.flatnonzero(fit.clock.seen < stratum.estimate.law.delays)
    periods = [
        (period, waiting[rows.period_of[waiting] == period])
        for period in np.unique(rows.period_of[waiting])
        if period >= 0
    ]
    for terms, groups, units in units_by_terms(fit, stratum.cover, rows):
        unit = per_unit(fit, stratum, terms, kernel)
        tables = np.stack([unit.mean, unit.variance, unit.claims])
        for period, days in periods:
            sums[:, rows.row_of[groups, period]] += units[:, days] @ tables[:, days]
    return Moments(*sums[:, :-1])
