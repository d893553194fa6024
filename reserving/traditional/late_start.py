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
LEAST_FACTOR = 0.01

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

    An increment has the mean level(origin) × share(development). With B the cumulative shares, and cells a to b of an
    origin observed, level = Σ observed increments / (B_b − B_(a−1)), and the origin had reached level × B_(a−1)
    before them. Levels and factors are found from each other in turn (the EM algorithm). `BOOK_WEIGHT` keeps the
    level of an origin that is seen only in its sparse tail from running off.
    """
    whole, latest = triangle.whole_increments, triangle.latest_column
    increments = np.diff(triangle.cumulative, axis=1, prepend=0.0) * whole
    seen, links = increments.cumsum(axis=1), 1.0 * whole[:, 1:]
    first = whole.argmax(axis=1)
    growth, seen_volumes = increments[:, 1:].sum(axis=0), (seen[:, :-1] * links).sum(axis=0)
    level = np.full(len(triangle), np.abs(seen[:, -1]).max())
    reached = level * (first > 0)
    for _ in range(MAX_ROUNDS):
        factors = (1 + divide(growth, (seen_volumes + reached @ links).clip(0))).clip(LEAST_FACTOR)
        shares = np.append(np.cumprod(1 / factors[::-1])[::-1], 1.0)
        before = np.append(0.0, shares)[first]
        exposed = (shares[latest] - before).clip(0)
        mean = divide(seen[:, -1].sum(), exposed.sum())
        level = ((seen[:, -1] + BOOK_WEIGHT * mean) / (exposed + BOOK_WEIGHT)).clip(0)
        reached, earlier = level * before, reached
        if np.abs(reached - earlier).max() <= TOLERANCE * level.max():
            break
    filled = np.where(whole, reached[:, None] + seen, np.outer(level, shares))
    return np.asarray((filled - triangle.cumulative) * triangle.observed * (first > 0)[:, None])
