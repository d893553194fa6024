"""Drawing the policies."""

import numpy as np

from reserving.arrays import NEVER, Days, Floats, Ints
from reserving.portfolio import Policies, Segments
from reserving.simulation.checks import require
from reserving.simulation.classes import ClaimFeature, Segment
from reserving.simulation.laws import choose
from reserving.simulation.model import Mix, Model


def draw_policies(model: Model, rng: np.random.Generator, count: int) -> tuple[Policies, Segments]:
    """The policies, and the combinations of segment values that occur among them."""
    table = model.policy_table
    if table is None:
        start, term = _draw_starts(model, rng, count), np.broadcast_to(np.int32(model.term_days), count)
    else:
        rows = table.draw(rng, count)
        start, term = (model.last_day - table.age[rows]).astype(np.int32), table.days[rows].astype(np.int32)
    cancellation = np.full(count, NEVER, np.int32)
    if model.cancellation_share:
        cancelled = np.flatnonzero(rng.random(count) < model.cancellation_share)
        cancellation[cancelled] = start[cancelled] + rng.integers(term[cancelled])
    segment, segments = _draw_segments(model, rng, start)
    frequency, size = relativities(model, segments)
    premium = np.nan if model.premium is None else model.premium
    policies = Policies(
        row=np.arange(count, dtype=np.int32),
        start=start,
        end=start + term - 1,
        cancellation=cancellation,
        deductible=_draw_mix(model.deductibles, rng, count) if table is None else table.deductible[rows],
        limit=_draw_mix(model.limits, rng, count) if table is None else table.limit[rows],
        premium=np.round(premium * frequency * size, 2)[segment],
        units=np.ones(count),
        segment=segment,
    )
    return policies, segments


def relativities(model: Model, segments: Segments) -> tuple[Floats, Floats]:
    """The multipliers of frequency and of size for each label."""
    return relativity(model, segments, "frequency"), relativity(model, segments, "size")


def relativity(model: Model, segments: Segments, name: str) -> Floats:
    """For each label, the product of its levels' multipliers `name`."""
    product = np.ones(len(segments.labels))
    for segment, levels in zip(model.segments, levels_of(model, segments).T, strict=True):
        product *= np.array([getattr(level, name) for level in segment.levels])[levels]
    return product


def levels_of(model: Model, segments: Segments) -> Ints:
    """[label, Model.segments] the index into each segment's levels."""
    levels = np.zeros((len(segments.labels), len(model.segments)), np.int32)
    for column, segment in enumerate(model.segments):
        position = segments.names.index(segment.name)
        index = {level.value: place for place, level in enumerate(segment.levels)}
        levels[:, column] = [index[label[position]] for label in segments.labels]
    return levels


def draw_levels(model: Model, rng: np.random.Generator, division: Segment | ClaimFeature, days: Days) -> Ints:
    """A level for each of the days, by the weights of that day."""
    weights = np.array([level.weight for level in division.levels], np.float64)
    changes = [(c, c.where) for c in model.changes_of("share") if c.where and c.where[0] == division.name]
    if not changes:
        return choose(rng, weights, len(days))
    weights = np.tile(weights, (len(days), 1))
    for change, where in changes:
        weights[:, model.position_of(where)[1]] *= change.at(days, model.valuation_day)
    upto = weights.cumsum(axis=1)
    require((upto[:, -1] > 0).all(), "changes", f"leave a level of {division.name} with a share on every day")
    return np.asarray((upto <= rng.random((len(days), 1)) * upto[:, -1:]).sum(axis=1))


def _draw_starts(model: Model, rng: np.random.Generator, count: int) -> Days:
    window = model.sales_days + model.further_days
    first = model.last_day - window + 1
    if not (model.growth or model.changes_of("sales")):
        return first + rng.integers(window, size=count, dtype=np.int32)
    return (first + choose(rng, model.daily_sales(), count)).astype(np.int32)


def _draw_mix(mix: Mix, rng: np.random.Generator, count: int) -> Floats:
    values, weights = np.array(mix).T
    return np.asarray(values[choose(rng, weights, count)])


def _draw_segments(model: Model, rng: np.random.Generator, start: Days) -> tuple[Ints, Segments]:
    if not model.segments:
        return np.zeros(len(start), np.int32), Segments()
    shape = [len(segment.levels) for segment in model.segments]
    drawn = [draw_levels(model, rng, segment, start) for segment in model.segments]
    code = np.ravel_multi_index(drawn, shape)
    occurs = np.bincount(code) > 0
    labels = tuple(
        tuple(segment.levels[i].value for segment, i in zip(model.segments, levels, strict=True))
        for levels in zip(*np.unravel_index(np.flatnonzero(occurs), shape), strict=True)
    )
    names = tuple(segment.name for segment in model.segments)
    return (np.cumsum(occurs, dtype=np.int32) - 1)[code], Segments(names, labels)
