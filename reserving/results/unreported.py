"""IBNR, unit by unit (11)–(15) and summed (16)–(18).

A *kernel* is [day after the valuation day, column]: what a claim that is reported on that day adds to a column.
Report intervals, payment intervals, inflation and discounting are all kernels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from reserving.arrays import Floats, Ints, sum_columns, tail_sums
from reserving.effects.sources import Source, steady_source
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
    """What a claim that is reported on each future day adds to the mean, the mean square and the count."""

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


def sources_of(fit: Fit, stratum: Stratum) -> tuple[Source, ...]:
    """A stratum without effects has one source, which changes nothing."""
    return stratum.effects.sources if stratum.effects else (steady_source(len(fit.segments.labels), fit.clock.length),)


def segment_factors(stratum: Stratum, source: Source, terms: int) -> Floats:
    """[3, segment] on the mean, the variance and the count of `per_unit`."""
    if stratum.effects is None:
        return np.ones((3, len(source.weight)))
    return source.weight * np.stack([*stratum.effects.size_factors(terms, source.size), np.ones(len(source.size))])


def paces(fit: Fit, stratum: Stratum) -> tuple[list[Stratum], Ints]:
    """The stratum as it is for segments of each speed of payment, and the index of each segment's."""
    timing = stratum.timing
    if timing is None or timing.segment_speed is None or not timing.new_claims:
        return [stratum], np.zeros(len(fit.segments.labels), np.intp)
    paced = [replace(stratum, timing=replace(timing, new_claim=pattern)) for pattern in timing.new_claims]
    return paced, timing.segment_speed.astype(np.intp)


def per_unit(fit: Fit, stratum: Stratum, terms: int, kernel: Kernel, source: Source | None = None) -> Moments:
    """[lookback, column] for one silent unit under these terms: by the law alone, or in a source of its claims."""
    moments, seen = stratum.moments, np.minimum(fit.clock.seen, stratum.estimate.law.delays)
    source = source or steady_source(1, fit.clock.length)
    factor = source.over(source.unreported, fit.clock.length)[:, None]
    mean, squared, claims = (
        (_still_to_come(source.reweighed(by_delay[terms]), _by_lead(fit, weights)) / moments.silence[terms, :, None])[
            seen
        ]
        * factor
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


@dataclass(frozen=True)
class Units:
    """Selected cover under one set of terms. Each line is of one segment and one underwriting year."""

    terms: int
    segment: Ints  # [line]
    year: Ints  # [line] as `Rows.year` gives it
    units: Floats  # [line, lookback]


def selected_units(fit: Fit, cover: Cover, rows: Rows, alike: Ints | None = None) -> Iterator[Units]:
    """The selected cover in blocks. Segments share a line if the answer joins them and `alike` [segment] is equal."""
    every = np.arange(len(fit.segments.labels))
    key = rows.segment_key(every).astype(np.intp) * (len(every) + 1) + (every if alike is None else alike)
    _, segments, class_of = np.unique(key, return_index=True, return_inverse=True)
    if len(fit.terms) == len(segments) == 1 and rows.is_whole:
        yield Units(0, segments, np.zeros(1, np.intp), cover.units_by_lookback(fit.clock, cover.terms, 1))
        return
    year = rows.year(cover.written)
    line = (cover.terms.astype(np.intp) * len(segments) + class_of[cover.segment]) * rows.years + year
    if not (chosen := (rows.segment_key(cover.segment) >= 0) & (year >= 0)).all():
        cover, line = cover.take(chosen), line[chosen]
    counts = np.bincount(line)
    lines, line = np.flatnonzero(counts), (np.cumsum(counts > 0) - 1)[line]
    step = max(CELLS_AT_ONCE // fit.clock.length, 1)
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        inside = slice(None) if len(lines) <= step else (line >= start) & (line < start + step)
        units = cover.take(inside).units_by_lookback(fit.clock, line[inside] - np.intp(start), len(block))
        units *= rows.period_of >= 0
        terms, own, years = np.unravel_index(block, (len(fit.terms), len(segments), rows.years))
        for index in np.unique(terms).tolist():
            yield Units(index, segments[own[terms == index]], years[terms == index], units[terms == index])


@dataclass(frozen=True)
class Waiting:
    """A part of the unreported claims. The first axis of both arrays is mean, variance and count."""

    kind: int  # the same for the parts of a stratum whose claims have one source and one speed of payment
    groups: Ints  # distinct
    units: Floats  # [3, group, lookback] silent units, weighted by their segments' relativities
    per_unit: Floats  # [3, lookback, column]


def waiting_parts(fit: Fit, stratum: Stratum, rows: Rows, kernel_of: Callable[[Stratum], Kernel]) -> Iterator[Waiting]:
    """One part for each set of terms, source and speed of payment."""
    paced, pace_of = paces(fit, stratum)
    kernels = [kernel_of(each) for each in paced]
    sources = [each for each in sources_of(fit, stratum) if rows.has_event(each.event) and each.unreported.any()]
    for block in selected_units(fit, stratum.cover, rows, None if stratum.effects else pace_of):
        for number, source in enumerate(sources):
            factors = segment_factors(stratum, source, block.terms)[:, block.segment]
            for pace in np.unique(pace_of[block.segment][factors[2] > 0]).tolist():
                lines = np.flatnonzero((factors[2] > 0) & (pace_of[block.segment] == pace))
                groups, index = np.unique(
                    rows.group_in(block.segment[lines], block.year[lines], source.event), return_inverse=True
                )
                units = np.stack(
                    [sum_columns(block.units.T, index, own[lines], len(groups), lines).T for own in factors]
                )
                unit = per_unit(fit, stratum, block.terms, kernels[pace], source)
                yield Waiting(
                    number * len(paced) + pace, groups, units, np.stack([unit.mean, unit.variance, unit.claims])
                )


def unreported(
    fit: Fit, stratum: Stratum, rows: Rows, kernel_of: Callable[[Stratum], Kernel], columns: int = 1
) -> Moments:
    """[row, column] for one stratum. `kernel_of` gives the kernel for its segments of each speed of payment."""
    sums = np.zeros((3, len(rows) + 1, columns))
    waiting = np.flatnonzero(fit.clock.seen < stratum.estimate.law.delays)
    periods = [
        (period, waiting[rows.period_of[waiting] == period])
        for period in np.unique(rows.period_of[waiting])
        if period >= 0
    ]
    for part in waiting_parts(fit, stratum, rows, kernel_of):
        for period, days in periods:
            sums[:, rows.row_of[part.groups, period]] += part.units[:, :, days] @ part.per_unit[:, days]
    return Moments(*sums[:, :-1])
