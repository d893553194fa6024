"""Which part of a fit a question is about, and how the answer is split into rows."""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Days, Ints
from reserving.errors import ReservingError
from reserving.fitting.result import Fit
from reserving.periods import month_of

OCCURRENCE_KEYS = ("occurrence_year", "occurrence_quarter", "occurrence_month")
UNDERWRITING_YEAR = "underwriting_year"
MAX_ROWS = 200_000


@dataclass(frozen=True)
class Selection:
    """`by` and `where` name segments, occurrence periods or the underwriting year.

    Conditions on one name are alternatives, and those on different names must all hold. Periods are written
    2024, 2024-Q3 and 2024-07. A year ends with `year_end_month`, and it and its quarters take that month's year.
    """

    by: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    year_end_month: int = 12


EVERYTHING = Selection()


class Rows:
    """The rows of an answer. A row is a *group* (segments and underwriting year) in an occurrence *period*.

    Every period from a group's first cover or claim to its last has a row, with or without claims.
    """

    def __init__(self, fit: Fit, selection: Selection) -> None:
        _check(fit, selection)
        self.fit, self.selection, clock = fit, selection, fit.clock
        named = {*selection.by, *(name for name, _ in selection.where)}
        self._segment_keys, self._of_segment = self._classify(
            [dict(zip(fit.segments.names, label, strict=True)) for label in fit.segments.labels]
        )
        self._year_keys, self._year_of = self._by_lookback(named & {UNDERWRITING_YEAR})
        self._period_keys, self.period_of = self._by_lookback(named & set(OCCURRENCE_KEYS))
        self._has_years = UNDERWRITING_YEAR in named
        self.groups, self.periods = len(self._segment_keys) * len(self._year_keys), len(self._period_keys)
        if self.groups * self.periods > 50 * MAX_ROWS:
            raise _too_many()
        active = np.ones((self.groups, self.periods), bool)
        if selection.by:
            youngest, oldest = np.full(self.groups + 1, clock.length), np.zeros(self.groups + 1, np.int64)
            for stratum in fit.strata:
                cover, claims = stratum.cover, stratum.reported
                for table, first, last in (
                    (cover, cover.first, cover.last),
                    (claims, claims.occurrence, claims.occurrence),
                ):
                    group = np.where(first <= last, self.group(table.segment, table.written), -1)
                    np.minimum.at(youngest, group, clock.lookback(last).astype(np.int64))
                    np.maximum.at(oldest, group, clock.lookback(first).astype(np.int64))
            for period in range(self.periods):
                inside = np.append(0, np.cumsum(self.period_of == period))
                active[:, period] = inside[oldest[:-1] + 1] > inside[youngest[:-1]]
        if active.sum() > MAX_ROWS:
            raise _too_many()
        cells = np.argwhere(active).tolist()
        keys = [self._key(group, period) for group, period in cells]
        order = sorted(range(len(keys)), key=lambda index: tuple(keys[index].values()))
        self.keys: list[dict[str, str]] = [keys[index] for index in order] if selection.by else [{}]
        self.row_of = np.full((self.groups + 1, self.periods + 1), -1)
        """[group, period] the row, or -1. Index -1 on either axis stands for "not selected"."""
        for row, index in enumerate(order):
            self.row_of[tuple(cells[index])] = row

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def is_whole(self) -> bool:
        return not self.selection.by and not self.selection.where

    def group(self, segment: Ints, written: Days) -> Ints:
        """The group of each segment and policy start, or -1."""
        group = self._of_segment[segment]
        if not self._has_years:
            return group
        year = self._year_of[self.fit.clock.lookback(written)]
        return np.where((group < 0) | (year < 0), -1, group * len(self._year_keys) + year)

    def of(self, segment: Ints, written: Days, occurrence: Days) -> Ints:
        """The row of each claim, or -1."""
        return self.row_of[self.group(segment, written), self.period_of[self.fit.clock.lookback(occurrence)]]

    def _key(self, group: int, period: int) -> dict[str, str]:
        segment, year = divmod(group, len(self._year_keys))
        values = self._segment_keys[segment] | self._year_keys[year] | self._period_keys[period]
        return {name: values[name] for name in self.selection.by}

    def _classify(self, items: list[dict[str, str]]) -> tuple[list[dict[str, str]], Ints]:
        """The distinct keys of the items that pass `where`, and each item's index among them or -1."""
        allowed: dict[str, set[str]] = {}
        for name, value in self.selection.where:
            allowed.setdefault(name, set()).add(value)
        found: dict[tuple[tuple[str, str], ...], int] = {}
        index = np.full(len(items), -1, np.int32)
        for position, item in enumerate(items):
            if all(item[name] in values for name, values in allowed.items() if name in item):
                key = tuple((name, item[name]) for name in self.selection.by if name in item)
                index[position] = found.setdefault(key, len(found))
        return [dict(key) for key in found], index

    def _by_lookback(self, names: set[str]) -> tuple[list[dict[str, str]], Ints]:
        clock = self.fit.clock
        if not names:
            return [{}], np.zeros(clock.length, np.int32)
        months = month_of(clock.valuation_day + 1 - np.maximum(np.arange(clock.length), 1))
        first = int(months.min())
        labels = [_labels(month, self.selection.year_end_month) for month in range(first, int(months.max()) + 1)]
        for name, value in self.selection.where:
            if name in names and all(label[name] != value for label in labels):
                raise ReservingError(
                    "unknown_value",
                    f"{name} has no value '{value}'. It runs from {labels[0][name]} to {labels[-1][name]}.",
                )
        keys, index = self._classify([{name: label[name] for name in names} for label in labels])
        return keys, index[months - first]


def _labels(month: int, year_end_month: int) -> dict[str, str]:
    year, month_in_year = divmod(month + 12 * 1971 - year_end_month, 12)
    return {
        "occurrence_year": str(year),
        "occurrence_quarter": f"{year}-Q{month_in_year // 3 + 1}",
        "occurrence_month": f"{1970 + month // 12}-{month % 12 + 1:02}",
        UNDERWRITING_YEAR: str(year),
    }


def available_keys(fit: Fit) -> tuple[str, ...]:
    """The names that `by` and `where` take on this fit."""
    dated = () if fit.is_grouped else OCCURRENCE_KEYS
    return (*fit.segments.names, *dated, *((UNDERWRITING_YEAR,) if fit.has_policies else ()))


def _check(fit: Fit, selection: Selection) -> None:
    if not 1 <= selection.year_end_month <= 12:
        raise ReservingError("invalid_option", "year_end_month must lie between 1 and 12.")
    if len(set(selection.by)) < len(selection.by):
        raise ReservingError("invalid_option", "by names a key twice.")
    known = available_keys(fit)
    for name in (*selection.by, *(name for name, _ in selection.where)):
        if name not in known:
            need = " It needs a policies table." if name == UNDERWRITING_YEAR else ""
            raise ReservingError(
                "unknown_segment",
                f"This fit has no key '{name}'.{need} Its keys are: {', '.join(known) or 'none'}.",
            )
    for name, value in selection.where:
        if name in fit.segments.names:
            values = sorted({label[fit.segments.names.index(name)] for label in fit.segments.labels})
            if value not in values:
                raise ReservingError(
                    "unknown_value",
                    f"Segment {name} has no value '{value}'. Its values include {values[:20]}.",
                )


def _too_many() -> ReservingError:
    return ReservingError(
        "too_many_rows",
        f"The answer would have over {MAX_ROWS:,} rows. Use fewer keys in by, or add a where.",
    )
