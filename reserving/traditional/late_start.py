"""Triangles of registers that start late, whose early cells are unobserved and not empty."""

from dataclasses import replace

import numpy as np

from reserving.arrays import Floats, divide, to_date
from reserving.errors import Notice, ReservingError
from reserving.traditional.triangle import Triangle

BOOK_WEIGHT = 0.01
"""An origin's level is its own by the share of its development that is observed, and the book's mean by this."""

MAX_ROUNDS = 2000
TOLERANCE = 1e-10

_AFTER_REPORTED_FROM = (
    " Old origins hold only their late-reported claims, so the reserve is too low if payments go on beyond the age of "
    "the oldest whole origin. Give a tail factor then."
)


def starting_late(triangle: Triangle, first_origin_day: int, first_whole_day: int) -> Triangle:
    """Mark and estimate what the triangle lacks.

    Claims that occurred from `first_origin_day` on are all there. Of older ones, the increments are whole only in
    the periods that start on or after `first_whole_day`.
    """
    period_start = triangle.period_ends(triangle.calendar - 1) + 1
    unobserved = (triangle.origin_starts < first_origin_day)[:, None] & (period_start < first_whole_day)
    unobserved &= triangle.observed
    if not unobserved.any():
        return triangle
    if unobserved[triangle.calendar == 0].any():
        raise ReservingError(
            "history_too_short",
            f"The registers lack claims from before {to_date(first_origin_day)}, so the development of older origin "
            f"periods is whole only from {to_date(first_whole_day)}. That leaves less than one period of the "
            "triangle. Take a shorter step.",
        )
    notice = Notice(
        "unobserved_cells",
        f"The registers lack claims from before {to_date(first_origin_day)}, so the early cells of older origin "
        "periods are unobserved. Factors come from the other cells, and what those origins had reached before is "
        "estimated from how they went on. Mack's error leaves out the error of that estimate."
        + (_AFTER_REPORTED_FROM if first_whole_day > first_origin_day else ""),
    )
    marked = replace(triangle, unobserved=unobserved, notices=(*triangle.notices, notice))
    return replace(marked, missing=_missing(marked))


def _missing(triangle: Triangle) -> Floats:
    """What each cumulative cell lacks, by the cross-classified Poisson model that underlies the chain ladder.

    An increment has the mean level(origin) × share(development). Over the whole increments,

        share = Σ increments / Σ levels    for each column,        level = Σ increments / Σ shares    for each origin,

    are solved in turn (iterative proportional fitting). `BOOK_WEIGHT` keeps the level of an origin that is seen only
    in its sparse tail from running off. Only rises count here, since the model has no negative means.
    """
    whole = triangle.whole_increments
    increments = np.diff(triangle.cumulative, axis=1, prepend=0.0) * whole
    cells, by_origin, by_column = 1.0 * whole, increments.clip(0).sum(axis=1), increments.clip(0).sum(axis=0)
    level = np.ones(len(triangle))
    for _ in range(MAX_ROUNDS):
        shares = divide(by_column, level @ cells)
        shares = divide(shares, shares.sum())
        seen = cells @ shares
        mean = divide(by_origin.sum(), seen.sum())
        level, earlier = (by_origin + BOOK_WEIGHT * mean) / (seen + BOOK_WEIGHT), level
        if np.abs(level - earlier).max() <= TOLERANCE * level.max():
            break
    filled = np.where(whole, increments, np.outer(level, shares)).cumsum(axis=1)
    starts_late = ~whole[:, :1]
    return np.asarray((filled - triangle.cumulative) * triangle.observed * starts_late)
