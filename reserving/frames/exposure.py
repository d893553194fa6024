"""Earned exposure by period, and the claims that it must cover."""

import numpy as np

from reserving.arrays import NEVER, Days, to_date
from reserving.errors import Notice
from reserving.frames.columns import YEARS_AHEAD, YEARS_BACK, check_ranges
from reserving.frames.meaning import PolicyEnd
from reserving.frames.rows import Rows, as_dates, sort_keys, table_fault
from reserving.frames.segments import encode_segments, segment_names, shared_segments
from reserving.portfolio import Exposure


def check_exposure(rows: Rows, claims: Rows, valuation_day: int, policy_end: PolicyEnd) -> Exposure:
    """Every row as a period, bad rows too. Claims outside all periods are refused. Segments are left for later."""
    check_ranges(rows, valuation_day)
    amounts = [name for name in ("exposure", "premium") if rows.has_values(name)]
    rows.require(*(amounts or [name for name in ("exposure", "premium") if name in rows][:1]))
    for name in amounts:
        rows.refuse(rows.floats(name) < 0, name, f"Earned {name} cannot be negative.")
    start, end = _periods(rows, valuation_day, policy_end)
    exposure = Exposure(start, end, rows.floats("exposure"), rows.floats("premium"), encode_segments(rows)[1])
    _refuse_overlaps(rows, exposure)
    _refuse_uncovered(claims, rows, exposure, valuation_day)
    return exposure


def _periods(rows: Rows, valuation_day: int, policy_end: PolicyEnd) -> tuple[Days, Days]:
    if "start_date" in rows and "end_date" in rows:
        rows.require("start_date", "end_date")
        start, end = rows.days("start_date"), rows.days("end_date") - np.int32(policy_end == "exclusive")
        rows.refuse(end < start, "end_date", "The period ends before it starts, on {}.", as_dates(start))
        return start, end
    if "start_date" in rows or "end_date" in rows:
        absent = "end_date" if "start_date" in rows else "start_date"
        raise table_fault("missing_column", rows.name, "Give both start_date and end_date, or year alone.", absent)
    rows.require("year")
    year, this_year = rows.floats("year"), to_date(valuation_day).year
    sound = (year == np.floor(year)) & (year >= this_year - YEARS_BACK) & (year <= this_year + YEARS_AHEAD)
    rows.refuse(~sound, "year", f"This is not a calendar year such as {this_year}. Else give start_date and end_date.")
    years = (np.where(sound, year, this_year).astype(np.int64) - 1970).astype("datetime64[Y]")
    first, following = ((years + step).astype("datetime64[D]").astype(np.int32) for step in (0, 1))
    return first, following - np.int32(1)


def _refuse_overlaps(rows: Rows, exposure: Exposure) -> None:
    order = np.flatnonzero(~rows.bad)
    order = order[np.argsort(sort_keys(exposure.segment, exposure.start)[order], kind="stable")]
    reach = np.maximum.accumulate(sort_keys(exposure.segment, exposure.end)[order])
    clashes = np.flatnonzero(sort_keys(exposure.segment, exposure.start)[order][1:] <= reach[:-1]) + 1
    wrong, other = np.zeros(len(rows), np.bool_), np.zeros(len(rows), np.intp)
    wrong[order[clashes]], other[order[clashes]] = True, order[np.searchsorted(reach, reach[clashes - 1])]
    message = (
        "The period overlaps the one in row {}. If the rows are parts of the book, name the column that tells them "
        "apart in the option segments, or add them up."
    )
    rows.refuse(wrong, "year" if "start_date" not in rows else "start_date", message, rows.numbers[other])


def _refuse_uncovered(claims: Rows, rows: Rows, exposure: Exposure, valuation_day: int) -> None:
    """A loss without exposure would have an infinite frequency."""
    _, of_claims, of_periods = shared_segments(claims, rows)
    occurrence = claims.days("occurrence_date")
    earns = ~rows.bad & (np.where(np.isnan(exposure.exposure), exposure.premium, exposure.exposure) > 0)
    starts, ends = (sort_keys(of_periods, days)[earns] for days in (exposure.start, exposure.end))
    order, losses = np.argsort(starts), sort_keys(of_claims, occurrence)
    reach = np.append(-NEVER, np.maximum.accumulate(ends[order]))
    outside = (reach[np.searchsorted(starts[order], losses, "right")] < losses) & (occurrence <= valuation_day)
    if rows.bad.any():
        claims.follow(outside, "occurrence_date", "The loss lies in no period of exposure that could be read.")
    where = " for its segment" if set(segment_names(claims)) & set(segment_names(rows)) else ""
    message = f"The exposure table has nothing earned{where} on the day of this loss. Add the period."
    claims.refuse(outside, "occurrence_date", message)


def exposure_notices(exposure: Exposure, rows: Rows, names: tuple[str, ...], valuation_day: int) -> list[Notice]:
    """Where the table is not used just as it stands."""
    notices = []
    if (cut := (exposure.start <= valuation_day) & (exposure.end > valuation_day)).any():
        text = (
            f"{int(cut.sum()):,} periods of exposure run past {to_date(valuation_day)}, and count pro rata. If their "
            "figures are those earned up to that date, give it as their end_date."
        )
        notices.append(Notice("exposure_cut", text))
    for name in (name for name in segment_names(rows) if name not in names):
        text = f"The segment {name} is in the exposure but not in the claims, so its rows are added up."
        notices.append(Notice("segment_only_on_exposure", text))
    return notices
