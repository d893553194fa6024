"""Drawing the policies."""

import numpy as np

from reserving.arrays import NEVER, YEAR_DAYS, Days, Floats, Ints
from reserving.portfolio import Policies, Segments
from reserving.simulation.laws import choose
from reserving.simulation.model import Mix, Model


def draw_policies(model: Model, rng: np.random.Generator, count: int) -> tuple[Policies, Segments]:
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
    segment, segments = _draw_segments(model, rng, count)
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
    frequency, size = np.ones((2, len(segments.labels)))
    for segment in model.segments:
        position = segments.names.index(segment.name)
        by_value = {level.value: level for level in segment.levels}
        levels = [by_value[label[position]] for label in segments.labels]
        frequency *= [level.frequency for level in levels]
        size *= [level.size for level in levels]
    return frequency, size


def _draw_starts(model: Model, rng: np.random.Generator, count: int) -> Days:
    window = model.sales_days + model.further_days
    if model.growth:
        offset = choose(rng, (1.0 + model.growth) ** (np.arange(window) / YEAR_DAYS), count)
    else:
        offset = rng.integers(window, size=count, dtype=np.int32)
    return (offset + (model.last_day - window + 1)).astype(np.int32, copy=False)


def _draw_mix(mix: Mix, rng: np.random.Generator, count: int) -> Floats:
    values, weights = np.array(mix).T
    return np.asarray(values[choose(rng, weights, count)])


def _draw_segments(model: Model, rng: np.random.Generator, count: int) -> tuple[Ints, Segments]:
    if not model.segments:
        return np.zeros(count, np.int32), Segments()
    shape = [len(segment.levels) for segment in model.segments]
    drawn = [choose(rng, np.array([level.weight for level in s.levels]), count) for s in model.segments]
    code = np.ravel_multi_index(drawn, shape)
    occurs = np.bincount(code) > 0
    labels = tuple(
        tuple(segment.levels[i].value for segment, i in zip(model.segments, levels, strict=True))
        for levels in zip(*np.unravel_index(np.flatnonzero(occurs), shape), strict=True)
    )
    names = tuple(segment.name for segment in model.segments)
    return (np.cumsum(occurs, dtype=np.int32) - 1)[code], Segments(names, labels)
