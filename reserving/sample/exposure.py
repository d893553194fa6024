"""Cover from a table of earned exposure by period, for books without policies."""

import numpy as np

from reserving.arrays import Bools, Floats, Ints, divide, sum_by
from reserving.portfolio import Exposure, Portfolio
from reserving.sample.clock import Clock
from reserving.sample.cover import Cover

DAYS_A_YEAR = 365
"""One unit of exposure is one risk for so many days, so that figures per year are figures per unit."""


def exposure_basis(exposure: Exposure | None) -> str:
    """The column that measures the book: "exposure" if every row has it, else "premium" likewise, else ''."""
    for name in ("exposure", "premium"):
        if exposure is not None and np.nansum(column := getattr(exposure, name)) > 0 and not np.isnan(column).any():
            return name
    return ""


def exposed_columns(known: Portfolio) -> frozenset[str]:
    """The segment columns by which the exposure is known."""
    names, labels = known.segments.names, known.segments.labels
    if known.policies is not None:
        return frozenset(names)
    used = np.unique(known.exposure.segment).tolist() if known.exposure and exposure_basis(known.exposure) else []
    return frozenset(name for position, name in enumerate(names) if any(labels[each][position] for each in used))


def exposure_cover(known: Portfolio, clock: Clock) -> tuple[Cover, int]:
    """The cover by the claims' own segments, and how many claims occurred where the table has no exposure.

    Where claims have a segment column that the table lacks, its exposure is split as they are. A stretch of days
    that has claims and no exposure takes that of the nearest days, so that those claims still count.
    """
    table, claims, labels = known.exposure, known.claims, known.segments.labels
    assert table is not None
    given = [name in exposed_columns(known) for name in known.segments.names]
    keys = np.array([(0, *(value for value, used in zip(label, given, strict=True) if used)) for label in labels])
    key = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    none = np.zeros(len(table), np.int16)
    risks = getattr(table, exposure_basis(table)) * DAYS_A_YEAR / (table.end - table.start + 1)
    spans = Cover(none, table.segment, none, table.start, table.start, table.end, risks)
    daily = spans.units_by_lookback(clock, key[table.segment], int(key.max()) + 1) / clock.units_per_day
    counts = sum_by(
        key[claims.segment] * clock.length + clock.lookback(claims.occurrence), np.ones(len(claims)), daily.size
    )
    counts = counts.reshape(daily.shape)
    outside = int(counts[daily <= 0].sum())
    # If claims go on after the table's end, it is the table that stops and not the business.
    end = int(clock.lookback(table.end).min())
    daily[:, 1:end] = daily[:, [end]] * counts[:, :end].any()
    whole = daily.sum(axis=0)
    for own, count in zip(daily, counts, strict=True):
        if not own.any():
            own += whole * divide(count.sum(), counts.sum())
        _fill(own, count > 0)

    reported = sum_by(claims.segment, np.ones(len(claims)), len(labels))
    idle = np.isin(np.arange(len(labels)), table.segment) & (sum_by(key, reported, 1) == 0)[key]
    share = divide(reported + idle, sum_by(key, reported + idle, 1)[key])
    changes = np.diff(daily, axis=1, prepend=0.0, append=0.0)
    young = np.flatnonzero((np.abs(changes) > 1e-9 * daily.max()).any(axis=0))
    segment, span = np.nonzero(share[:, None] * daily[key][:, young[:-1]] > 0)
    first, last = clock.valuation_day + 2 - young[span + 1], clock.valuation_day + 1 - young[span]
    none = np.zeros(len(segment), np.int16)
    return Cover(
        none - 1, segment, none, first, first, last, share[segment] * daily[key[segment], young[span]]
    ), outside


def _fill(daily: Floats, has_claims: Bools) -> None:
    """Fill each gap in `daily` [lookback] that has claims, back to the oldest claim."""
    covered: Ints = np.flatnonzero(daily > 0)
    if not (has_claims & (daily <= 0)).any() or not len(covered):
        return
    lookback = np.arange(len(daily))
    gap = np.searchsorted(covered, lookback)
    wanted = (daily <= 0) & np.isin(gap, gap[has_claims & (daily <= 0)])
    wanted &= (lookback > 0) & (lookback <= max(np.flatnonzero(has_claims)[-1], covered[-1]))
    younger = covered[np.maximum(gap - 1, 0)]
    daily[wanted] = daily[younger[wanted]]
