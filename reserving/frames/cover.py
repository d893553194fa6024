"""Periods of cover, and the period to which each claim belongs."""

from dataclasses import replace

import numpy as np
import polars as pl

from reserving.arrays import NEVER, Bools, Ints
from reserving.errors import Notice
from reserving.frames.columns import YEARS_AHEAD, check_ranges, check_terms, clear_placeholders, horizon
from reserving.frames.inputs import required_columns
from reserving.frames.meaning import PolicyEnd
from reserving.frames.rows import Rows, as_dates, first_occurrences, may_be_among, may_repeat, sort_keys
from reserving.portfolio import Policies


def check_policies(rows: Rows, valuation_day: int, policy_end: PolicyEnd) -> Policies:
    """Every row as a period of cover, bad rows too. Segments are left for later."""
    rows.require(*required_columns("policies"))
    clear_placeholders(rows, "cancellation_date", valuation_day)
    check_ranges(rows, valuation_day, open_ended=("end_date", "cancellation_date"))
    check_terms(rows)
    start, end, cancellation = (rows.days(f"{name}_date") for name in ("start", "end", "cancellation"))
    if policy_end == "exclusive":
        end, cancellation = end - np.int32(1), cancellation - np.int32(1)
    lapses = (cancellation > end) | (cancellation > horizon(valuation_day))
    policies = Policies(
        row=np.arange(len(rows), dtype=np.int32),
        start=start,
        end=end,
        cancellation=np.where(lapses, np.int32(NEVER), cancellation),
        deductible=rows.floats("deductible", 0.0),
        limit=rows.floats("limit", np.inf),
        premium=rows.floats("premium"),
        units=rows.floats("units", 1.0),
        segment=np.zeros(len(rows), np.int32),
    )
    rows.refuse(end < start, "end_date", "The cover ends before it starts, on {}.", as_dates(start))
    rows.refuse(
        cancellation < start - 1,
        "cancellation_date",
        "The policy is cancelled before it starts, on {}. Leave out a policy that never came into force.",
        as_dates(start),
    )
    rows.refuse(policies.units <= 0, "units", "The number of risks must be above zero.")
    if may_repeat(rows.frame["policy_id"]):
        _refuse_overlaps(rows, policies, policy_end)
    return policies


def _refuse_overlaps(rows: Rows, policies: Policies, policy_end: PolicyEnd) -> None:
    """Of two periods of one policy that share a day, refuse the one that starts later."""
    ids, last_day = rows.frame["policy_id"], policies.last_day
    order = np.flatnonzero(~rows.bad & (last_day >= policies.start))
    if order.size < 2:
        return
    hashes = ids.hash().to_numpy()[order]
    by_hash = np.argsort(hashes)
    order, hashes = order[by_hash], hashes[by_hash]
    group = np.concatenate(([0], np.cumsum(hashes[1:] != hashes[:-1])))
    starts = sort_keys(group, policies.start[order])
    by_start = np.argsort(starts, kind="stable")
    order, starts = order[by_start], starts[by_start]
    if (starts[1:] == starts[:-1]).any():
        order = order[np.lexsort((order, starts))]
    ends = sort_keys(group, last_day[order])
    reach = np.maximum.accumulate(ends)
    clashes = np.flatnonzero(starts[1:] <= reach[:-1]) + 1
    if not clashes.size:
        return
    later, earlier = order[clashes], order[np.searchsorted(reach, reach[clashes - 1])]
    wrong, other = np.zeros(len(rows), np.bool_), np.zeros(len(rows), np.intp)
    wrong[later] = (ids.gather(later) == ids.gather(earlier)).to_numpy()  # two ids may share a hash
    other[later] = earlier
    message = "The policy id is repeated, and this period overlaps the one in row {}."
    if policy_end == "inclusive":
        hint = ' If cover stops as its end date begins, set the option policy_end to "exclusive".'
        touches = wrong & (policies.start == last_day[other])
        rows.refuse(touches, "policy_id", message + hint, rows.numbers[other])
    rows.refuse(wrong, "policy_id", message, rows.numbers[other])


def place_claims(claims: Rows, rows: Rows, policies: Policies) -> Ints:
    """For each claim, the period of its policy in which it occurred. Claims without one are refused."""
    wanted, ids, occurrence = claims.frame["policy_id"], rows.frame["policy_id"], claims.days("occurrence_date")
    periods = may_be_among(ids, wanted)
    # A policy goes by the first of its periods.
    groups, group = np.split(first_occurrences(pl.concat([ids.gather(periods), wanted])), [periods.size])
    group[group >= periods.size] = -1
    claims.refuse(group < 0, "policy_id", "No policy has this id.")
    if not periods.size:
        return group
    last_day = np.minimum(policies.end[periods], policies.cancellation[periods])
    start, bad = policies.start[periods], rows.bad[periods]

    # The latest sound period that starts by the day of the loss, or else the policy's first row.
    usable = np.flatnonzero(~bad & (last_day >= start))
    usable = usable[np.argsort(sort_keys(groups[usable], start[usable]))]
    found = np.searchsorted(sort_keys(groups[usable], start[usable]), sort_keys(group, occurrence), side="right")
    nearest = np.concatenate(([0], usable))[found]
    nearest = np.where(groups[nearest] == group, nearest, group)
    outside = bad[nearest] | (occurrence < start[nearest]) | (occurrence > last_day[nearest])

    bad_row = np.zeros(periods.size, np.int64)
    bad_row[groups[bad]] = rows.numbers[periods[bad]]
    message = "Its policy was skipped (row {} of policies)."
    claims.follow(outside & (bad_row[group] > 0), "policy_id", message, bad_row[group])
    period = periods[nearest]
    claims.refuse(
        outside & (occurrence > last_day[nearest]) & (occurrence <= policies.end[period]),
        "occurrence_date",
        "The loss is outside the cover: its policy was cancelled, and the last day of cover was {} "
        "(row {} of policies).",
        as_dates(last_day[nearest]),
        rows.numbers[period],
    )
    claims.refuse(
        outside,
        "occurrence_date",
        "The loss is outside the cover of its policy, which runs from {} to {} (row {} of policies).",
        as_dates(start[nearest]),
        as_dates(last_day[nearest]),
        rows.numbers[period],
    )
    return period.astype(np.int32)


def close_open_ends(policies: Policies, valuation_day: int, last_loss: int) -> tuple[Policies, list[Notice]]:
    """Cut cover that has no real end, such as 9999-12-31, at the last day that the registers speak of."""
    endless: Bools = policies.end > horizon(valuation_day)
    if not endless.any():
        return policies, []
    cancelled = np.where(policies.cancellation == NEVER, policies.start, policies.cancellation)
    cut = np.maximum(np.maximum(policies.start, cancelled), np.int32(max(valuation_day, last_loss)))
    notice = Notice(
        "open_ended_cover",
        f"{int(endless.sum()):,} policies end more than {YEARS_AHEAD} years after the valuation date, and are "
        "taken as open-ended. Their cover counts in full up to the valuation date, and stops with the last "
        "loss in the register if that is later. Their premium has no period to be earned over, and is left out.",
    )
    end, premium = np.where(endless, cut, policies.end), np.where(endless, np.nan, policies.premium)
    return replace(policies, end=end, premium=premium), [notice]
