"""Triangles of registers that start late, whose early cells are unobserved and not empty."""

from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz

from reserving.arrays import YEAR_DAYS, Floats, divide, sum_by, tail_sums, to_date
from reserving.errors import Notice, ReservingError
from reserving.portfolio import Payments, Portfolio
from reserving.traditional.triangle import Triangle

BOOK_WEIGHT = 0.01
"""An origin's level is its own by the share of its development that is observed, and the book's mean by this."""

LEAST_CLAIMS = 30
"""A mean payment is taken over at least so many claims, since few are old enough to show the longest waits."""

MAX_ROUNDS = 2000
TOLERANCE = 1e-10


def starting_late(triangle: Triangle, first_day: int) -> Triangle:
    """Mark and estimate what a triangle lacks whose increments are whole only in the periods from `first_day` on."""
    unobserved = triangle.observed & (triangle.period_ends(triangle.calendar - 1) + 1 < first_day)
    if not unobserved.any():
        return triangle
    lack = f"The registers lack claims from before {to_date(first_day)}"
    if unobserved[triangle.calendar == 0].any():
        raise ReservingError("history_too_short", f"{lack}, which leaves less than one period. Take a shorter step.")
    notice = Notice(
        "unobserved_cells",
        f"{lack}, so the early cells of older origin periods are unobserved. What those origins lack is estimated "
        "from how they went on, and Mack's error leaves out the error of that estimate.",
    )
    marked = replace(triangle, unobserved=unobserved, notices=(*triangle.notices, notice))
    return replace(marked, missing=_missing(marked))


def payments_after_report(book: Portfolio, payments: Payments, months: int, periods: int) -> Floats:
    """The mean that a claim is paid in the period of its report, and in each later one.

    The mean of each day is over the claims that are old enough. It is shared between two periods, as for a report on
    a uniform day of its own.
    """
    ages = book.valuation_day - book.claims.report
    old_enough = tail_sums(1.0 * np.bincount(ages))
    waits = (payments.day - book.claims.report[payments.claim]).clip(0)
    amount = payments.amount / np.maximum(old_enough[waits], min(LEAST_CLAIMS, len(ages)))
    whole, part = np.divmod(waits / (months * YEAR_DAYS / 12), 1)
    lag = whole.astype(np.intp)
    return sum_by(lag, amount * (1 - part), periods)[:periods] + sum_by(lag + 1, amount * part, periods)[:periods]


def without_early_reports(paid: Triangle, counts: Triangle, per_claim: Floats) -> Triangle:
    """Mark and estimate what the paid triangle lacks where `counts` lacks the claims reported before a day.

    Those claims went on being paid after that day. With `per_claim` the mean payment in each period from the report
    on, missing(origin, k) = Σ(j) missing reports(origin, j) × per_claim(k − j).
    """
    if counts.missing is None:
        return paid
    reports = np.diff(counts.missing, axis=1, prepend=0.0) * counts.observed
    missing = (reports @ np.triu(toeplitz(per_claim))).cumsum(axis=1) * paid.observed
    [notice] = counts.notices
    tail = " No claim shows payments longer after its report than the registers go back: give a tail factor for those."
    notices = (*paid.notices, Notice(notice.code, notice.message + tail))
    return replace(paid, unobserved=counts.unobserved, missing=missing, notices=notices)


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
