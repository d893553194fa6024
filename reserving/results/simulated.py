"""One stream of simulated claims: a run-off of the whole book for each stored draw of the fit's own error.

Sums and treaties both read it. Only uniform numbers are taken from the generator, so a stored fit replays alike under
later versions of numpy. A fit of release 0.1.0, which has no `open_room`, replays as it did then: its errors all
multiply amounts, whatever the limits.
"""

from collections.abc import Iterator

import numpy as np

from reserving.arrays import Floats, Ints, divide, sum_by
from reserving.effects.sources import Source
from reserving.errors import ReservingError
from reserving.fitting.result import Fit, FitError, Reported, Stratum
from reserving.portfolio import NO_EVENT
from reserving.results.batches import Origins, SimulatedClaims, batches
from reserving.results.limits import leverage_of, within
from reserving.results.sampling import Picker, poisson
from reserving.results.simulated_unreported import unreported_claims, waiting_spans
from reserving.results.unreported import sources_of
from reserving.results.value import Value, value_by_day, valued

__all__ = ["Origins", "SimulatedClaims", "draws_of", "error_by_period", "simulated_claims"]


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
        waiting = waiting_spans(fit, stratum)
        for number, source in enumerate(sources_of(fit, stratum)):
            if source.unreported.any():
                errors = error_by_period(stratum.error, number, source)
                yield from unreported_claims(fit, index, source, waiting, errors, by_day, for_unreported)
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
    leverage = leverage_of(costs, room) if room is not None and np.isfinite(room).any() else None
    for batch in batches(len(factors), len(rows)):
        factor = factors[batch].take(duration, axis=1) * error.on_segments(batch, origins.segment)
        amount = costs.amount.take(pick(every, rng.random(factor.shape)))
        amount = amount * factor if room is None or leverage is None else within(amount, factor, room, leverage)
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
    for batch in batches(len(counts), count.sum()):
        draw = np.repeat(np.arange(batch.start, batch.stop), counts[batch])
        claim = pick_claim(0, rng.random(len(draw)))
        amount = again.cost.amount.take(pick_cost(0, rng.random(len(draw))))
        if room is not None:
            _, pair = np.unique(draw * len(room) + claim, return_inverse=True)
            paid = sum_by(pair, amount.clip(0), 1)[pair]
            amount = np.where(amount > 0, amount * np.minimum(divide(room[claim], paid), 1.0), amount)
        yield SimulatedClaims(index, "reopened", origins, draw, claim, occurrence[claim], amount * again.level[claim])
