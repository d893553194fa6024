"""The error of the fit itself, by giving claims random weights and fitting again.

Weights are exponential with mean one and are not normalised, so the number of claims varies as a Poisson
count does. Each draw is kept as a few factors, which the predictive law applies to simulated run-offs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from reserving.arrays import Floats, Ints, divide, sum_by, sum_columns
from reserving.fitting.result import FitError, Stratum
from reserving.qed.without_policies import ImpliedCover
from reserving.sample.clock import Clock

DURATION_CLASSES = 12
SEGMENT_COLUMNS = 64
WEIGHTS_AT_ONCE = 2_000_000

_LEVELS = np.linspace(0, 1, 257)
_EXPONENTIAL = 256 * np.diff(_LEVELS - xlogy(_LEVELS, _LEVELS))
"""The means of 256 equally likely slices of the exponential law. One random byte picks one, which is quick."""


@dataclass(frozen=True)
class Reweighting:
    """What is needed to fit one stratum again. Arrays are by reported claim."""

    delay: Ints  # -1 for a claim that is not in the sample
    paid: Floats  # at today's prices
    open_means: Floats  # [open claim] at today's prices
    changes: Callable[[Floats], Floats] | None  # from weights [draw, claim] to [draw, open claim]
    implied: ImpliedCover | None = None
    reopened: Floats | None = None  # the size of what was paid after its closure
    unseen: Callable[[int, np.random.Generator], Floats] | None = None  # so many draws of further changes


def draw_fit_error(
    stratum: Stratum,
    parts: Reweighting,
    clock: Clock,
    draws: int,
    rng: np.random.Generator,
    tick: Callable[[float], None],
) -> FitError:
    reported, rows, delays = stratum.reported, stratum.open_rows, stratum.estimate.law.delays
    starts = clock.period_starts
    # [delay, period] the unreported claims that one claim of this delay stands for
    units = stratum.cover.units_by_lookback(clock, np.zeros(len(stratum.cover), np.int8), 1)[0]
    cell = (
        np.minimum(clock.seen, delays) * len(starts)
        + np.searchsorted(starts, np.arange(clock.length), side="right")
        - 1
    )
    younger = np.cumsum(sum_by(cell, units, (delays + 1) * len(starts)).reshape(-1, len(starts)), axis=0)
    standing_for = divide(younger[:-1], stratum.estimate.exposure[-1][:, None])

    duration = clock.valuation_day - reported.report[rows]
    levels = np.arange(DURATION_CLASSES) / DURATION_CLASSES
    duration_starts = np.union1d([0], np.quantile(duration, levels, method="lower") if len(rows) else [0])
    in_class = np.searchsorted(duration_starts, duration, side="right")[:, None] - 1 == np.arange(len(duration_starts))
    in_class = in_class.astype(float)
    class_size = np.abs(parts.open_means) @ in_class
    # Only the run-off method tells segments apart.
    segment = reported.segment[rows] * (parts.unseen is not None)
    column = _segment_columns(segment, np.abs(parts.open_means))
    class_in_segment = sum_columns(in_class.T, column[segment], np.abs(parts.open_means), int(column.max()) + 1)
    segment_size = class_in_segment.sum(axis=0)

    sampled, delay = parts.delay >= 0, np.maximum(parts.delay, 0)
    ultimate = parts.paid.copy()
    ultimate[rows] += parts.open_means
    # [class, period] the part of the unreported claims' cost that rests on the estimates of open ones
    resting_on = (in_class.T * np.abs(parts.open_means) * sampled[rows]) @ standing_for[delay[rows]]

    def unreported(weights: Floats, change: Floats) -> tuple[Floats, Floats]:
        """[draw, period] their number and mean cost."""
        count = sum_columns(weights, delay, 1.0 * sampled, delays) @ standing_for
        cost = sum_columns(weights, delay, ultimate * sampled, delays) @ standing_for
        return count, divide(cost + change @ resting_on, count)

    base_count, base_size = unreported(reported.count[None, :], np.zeros((1, len(class_size))))
    batches: list[tuple[Floats, ...]] = []
    batch = max(WEIGHTS_AT_ONCE // max(len(reported), clock.length), 16)
    for done in range(0, draws, batch):
        weights = _weights(reported.count, min(batch, draws - done), rng)
        change: Floats = np.zeros((len(weights), len(class_size)))
        by_segment: Floats = np.zeros((len(weights), len(segment_size)))
        if parts.changes and len(rows):
            changes = parts.changes(weights)
            if parts.unseen:
                changes += parts.unseen(len(weights), rng)
            change = divide(changes @ in_class, class_size)
            if len(segment_size) > 1:
                own_change = sum_columns(changes, column[segment], np.ones(len(rows)), len(segment_size))
                by_segment = divide(own_change - change @ class_in_segment, segment_size)
        count, size = unreported(weights, change)
        count = divide(count, base_count, 1.0)
        if parts.implied is not None:
            own = parts.implied.count_factors(weights if sampled.all() else weights[:, sampled], rng)
            count = np.pad(own, ((0, 0), (0, len(starts) - own.shape[1])), constant_values=1.0)
        late = parts.reopened
        reopenings = np.ones(len(weights)) if late is None else divide(weights @ late, late.sum(), 1.0)
        batches.append((count, divide(size, base_size, 1.0), change, reopenings, by_segment))
        tick((done + len(weights)) / draws)
    count, size, change, reopenings, by_segment = (np.concatenate(part) for part in zip(*batches, strict=True))
    count, size = centred(count), np.maximum(size, 0.0)
    size = divide(size, (count * size).mean(axis=0), 1.0)
    error = FitError(starts, count, size, duration_starts, centred(np.maximum(1 + change, 0.0)), centred(reopenings))
    if len(segment_size) == 1:
        return error
    return replace(error, open_column=column, open_by_segment=centred(np.maximum(1 + by_segment, 0.0)))


def _segment_columns(segment: Ints, cost: Floats) -> Ints:
    """[segment] a column for each of the costliest segments among the open claims. The last is for all the others."""
    return np.minimum(np.argsort(np.argsort(-sum_by(segment, cost, 1), kind="stable")), SEGMENT_COLUMNS - 1)


def _weights(count: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """[draw, row] the sum of `count` exponential weights, with a row's draws side by side in memory."""
    if (count == 1).all():
        slices = np.frombuffer(rng.bytes(len(count) * draws), np.uint8).reshape(-1, draws)
        weights = np.empty(slices.shape)
        # `take` widens its indices to eight bytes, which stay in the cache only in blocks. "wrap" spares it a buffer.
        for start in range(0, len(count), 128):
            _EXPONENTIAL.take(slices[start : start + 128], out=weights[start : start + 128], mode="wrap")
        return weights.T
    return rng.standard_gamma(count[:, None], (len(count), draws)).T


def centred(factors: Floats) -> Floats:
    """Scaled to a mean of one over the draws."""
    return divide(factors, factors.mean(axis=0), 1.0)


def with_level_error(error: FitError, shock: Floats) -> FitError:
    """Move every cost by `shock` [draw], an error in the log level of payments."""
    factor = centred(np.exp(shock))
    return replace(
        error,
        size=error.size * factor[:, None],
        open=error.open * factor[:, None],
        reopenings=error.reopenings * factor,
    )
