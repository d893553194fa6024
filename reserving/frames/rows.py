"""A table under check: its typed cells, the row numbers that its owner sees, and what is wrong with them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from reserving.arrays import NEVER, Bools, Days, Floats, Ints
from reserving.errors import ReservingError

PROBLEMS_SHOWN = 100
VALUE_SHOWN = 200
PROBLEM_SCHEMA = pl.Schema(
    {"table": pl.String, "row": pl.Int64, "column": pl.String, "value": pl.String, "message": pl.String}
)


@dataclass(frozen=True)
class Problem:
    """`row` is None for a fault of a whole column or table, and `column` for one of a whole row."""

    table: str
    row: int | None
    column: str | None
    value: str | None
    message: str

    def __str__(self) -> str:
        place = [self.table, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        value = "" if self.value is None else f" ({self.value!r})"
        return f"{', '.join(str(part) for part in place if part)}{value}: {self.message}"


class InvalidRows(ReservingError):
    """The first problems of the registers, and the `count` of them all."""

    def __init__(self, problems: Sequence[Problem], count: int = 0, code: str = "invalid_rows") -> None:
        self.problems = tuple(problems[:PROBLEMS_SHOWN])
        self.count = max(count, len(problems))
        more = f" There are {self.count:,} problems in all." if self.count > 1 else ""
        super().__init__(code, f"{problems[0]}{more}")


def table_fault(code: str, table: str, message: str, column: str | None = None) -> InvalidRows:
    """The refusal of a whole table or column."""
    return InvalidRows([Problem(table, None, column, None, message)], code=code)


class Rows:
    """Bad rows are marked and stay in `frame`, so that rows of other tables can still be traced to them.

    With `skipping`, every problem is kept. Otherwise the first few of each rule are enough.
    """

    def __init__(self, name: str, frame: pl.DataFrame, numbers: Ints | None = None, *, skipping: bool = False) -> None:
        self.name = name
        self.frame = frame
        self.numbers = np.arange(1, frame.height + 1, dtype=np.int32) if numbers is None else numbers
        self.skipping = skipping
        self.bad = np.zeros(len(self.numbers), np.bool_)
        self.problem_count = 0
        self.headers: dict[str, str] = {}  # what the source calls each column
        self.parts: pl.Series | None = None  # each row's sheet or file, if the table came in several
        self.groups: Ints | None = None  # each row's claim, once it has been worked out
        self._problems: list[pl.DataFrame] = []
        # The table of which this is a view. Never itself: that cycle would keep the cells until a rare full collection.
        self._whole: Rows | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def has_values(self, column: str) -> bool:
        """Whether the column is there, and not all empty."""
        return column in self and self.frame[column].null_count() < len(self)

    def header(self, column: str) -> str:
        """The name by which the table's owner knows a column."""
        return self.headers.get(column, column)

    def view(self, positions: Ints) -> "Rows":
        """Some of the rows. Their problems count as this table's, but the marks of bad rows are their own."""
        part = Rows(self.name, self.frame[positions], self.numbers[positions], skipping=self.skipping)
        part.bad, part.headers, part._whole = self.bad[positions], self.headers, self._table()
        part.parts = None if self.parts is None else self.parts.gather(positions)
        return part

    def _table(self) -> "Rows":
        return self if self._whole is None else self._whole

    def problem(self, position: int, column: str, message: str) -> Problem:
        """A fault that one cell shows, for a refusal that skipping cannot lift."""
        where = "" if self.parts is None else f"In {self.parts[position]!r}: "
        value = self.texts(column)[position]
        shown = None if value is None else str(value)[:VALUE_SHOWN]
        return Problem(self.name, int(self.numbers[position]), column, shown, where + message)

    def days(self, column: str) -> Days:
        """NEVER stands for an empty cell."""
        if not self.has_values(column):
            return np.full(len(self), NEVER, np.int32)
        days = self.frame[column].to_physical()
        return as_array(days.fill_null(NEVER) if days.has_nulls() else days)

    def floats(self, column: str, empty: float = np.nan) -> Floats:
        """A column of numbers, with `empty` for empty cells and for a column that is not there."""
        if not self.has_values(column):
            return np.full(len(self), empty)
        cells = self.frame[column]
        values = as_array(cells.fill_null(empty) if cells.has_nulls() else cells).astype(np.float64, copy=False)
        values += 0.0  # turns -0 into 0
        return values

    def texts(self, column: str) -> pl.Series:
        """A column as it is, or all null if it is not there."""
        if column not in self:
            return pl.repeat(None, len(self), dtype=pl.String, eager=True).alias(column)
        return self.frame[column]

    def require(
        self, *columns: str, message: str = "The cell is empty, but a value is required.", among: Bools | None = None
    ) -> None:
        """Refuse the sound rows, or those `among` some, in which one of these columns is empty."""
        sound = ~self.bad if among is None else among & ~self.bad
        for column in columns:
            if self.frame[column].null_count():
                self.record(self.frame[column].is_null().to_numpy() & sound, column, message)

    def refuse(self, wrong: Bools, column: str, message: str, *details: pl.Series | Ints) -> None:
        """Apply a rule to the rows that are sound so far. Each `{}` in the message takes a row's detail."""
        if wrong.any():
            self.record(wrong & ~self.bad, column, message, *details)

    def follow(self, wrong: Bools, column: str, message: str, *details: pl.Series | Ints) -> None:
        """Mark rows that are unusable only because a row of another table is bad."""
        if self.skipping:
            self.refuse(wrong, column, message, *details)
        else:
            self.bad |= wrong

    def record(
        self,
        wrong: Bools,
        column: str | None,
        message: str,
        *details: pl.Series | Ints,
        values: pl.Series | None = None,
    ) -> None:
        """Note a problem of each marked row, whatever else is wrong with it."""
        found = np.flatnonzero(wrong)
        if not found.size:
            return
        self.bad |= wrong
        self._table().problem_count += found.size
        if not self.skipping:
            found = found[:PROBLEMS_SHOWN]
        values = self.texts(column or "") if values is None else values
        text = (
            pl.format(message, *(pl.lit(pl.Series(detail).gather(found)) for detail in details))
            if details
            else pl.lit(message)
        )
        if self.parts is not None:
            text = pl.format("In '{}': {}", pl.lit(self.parts.gather(found)), text)
        self._table()._problems.append(
            pl.DataFrame({"row": self.numbers[found], "value": values.gather(found)}).select(
                table=pl.lit(self.name),
                row=pl.col("row").cast(pl.Int64),
                column=pl.lit(column, pl.String),
                value=pl.col("value").cast(pl.String).str.head(VALUE_SHOWN),
                message=text,
            )
        )

    def problems(self) -> pl.DataFrame:
        """What was recorded, by row."""
        return pl.concat([PROBLEM_SCHEMA.to_frame(), *self._problems]).sort("row", maintain_order=True)


def raise_problems(tables: Iterable[Rows]) -> None:
    """Raise InvalidRows if any of the tables has a problem."""
    faulty = [rows for rows in tables if rows.problem_count]
    if faulty:
        first = [row for rows in faulty for row in rows.problems().head(PROBLEMS_SHOWN).iter_rows()]
        raise InvalidRows([Problem(*row) for row in first], sum(rows.problem_count for rows in faulty))


def as_dates(days: Days) -> pl.Series:
    """Day numbers as a detail of a message."""
    return pl.Series(days, dtype=pl.Int32).cast(pl.Date)


def as_array(column: pl.Series) -> NDArray[Any]:
    """A copy of a column without nulls. Its pieces are joined by numpy, whose fresh memory comes in larger pages."""
    return np.concatenate([chunk.to_numpy() for chunk in column.get_chunks()])


def sort_keys(group: Ints, days: Days) -> Ints:
    """Numbers that sort by group, and then by day."""
    return (group.astype(np.int64) << 32) + days


def first_positions(values: pl.Series, among: pl.Series) -> Ints:
    """For each value, where it first stands in `among`, or -1. Empty cells match nothing."""
    first = first_occurrences(pl.concat([among, values]))[len(among) :]
    return np.where(first < len(among), first, np.int32(-1))


def first_occurrences(ids: pl.Series) -> Ints:
    """For each id, where it first stands. An empty cell is unlike all others."""
    ids = ids.rechunk()
    begins = (ids != ids.shift(1)).fill_null(True)
    if begins.all():
        return _first_by_hash(ids)
    # The rows of a claim mostly stand together, and only the first of them need be looked up.
    heads = np.flatnonzero(begins.to_numpy())
    return np.repeat(heads[_first_by_hash(ids.filter(begins))].astype(np.int32), np.diff(heads, append=len(ids)))


def _first_by_hash(ids: pl.Series) -> Ints:
    """Sorting numbers is several times as fast as joining strings, so each position is packed below its id's hash."""
    own, bits = np.arange(len(ids), dtype=np.uint64), np.uint64(len(ids).bit_length())
    packed = np.sort(ids.hash().to_numpy() >> bits << bits | own)
    hashes, first = packed >> bits, np.empty(len(ids), np.int32)
    position, begins = (packed - (hashes << bits)).view(np.int64), np.ones(len(ids), np.bool_)
    begins[1:] = hashes[1:] != hashes[:-1]
    first[position] = position[np.maximum.accumulate(own.view(np.int64) * begins)]
    if (mistaken := (ids != ids.gather(first)).fill_null(True).arg_true().to_numpy()).size:  # two ids may share a hash
        cells, at = pl.DataFrame({"id": ids.gather(mistaken), "at": mistaken}), pl.col("at")
        first[mistaken] = cells.select(pl.when(pl.col("id").is_null()).then(at).otherwise(at.min().over("id")))["at"]
    return first


def may_be_among(ids: pl.Series, wanted: pl.Series) -> Ints:
    """The positions of all ids that are `wanted`, and of a few whose hashes only begin like theirs."""
    bits = min(len(wanted).bit_length() + 5, 28)
    is_wanted, shift = np.zeros(2**bits, np.bool_), np.uint64(64 - bits)
    is_wanted[wanted.hash().to_numpy() >> shift] = True
    return np.flatnonzero(is_wanted.take((ids.hash().to_numpy() >> shift).view(np.int64)))


def may_repeat(ids: pl.Series) -> bool:
    """False proves that the ids differ. Sorting hashes is several times as fast as counting the strings."""
    hashes = np.sort(ids.hash().to_numpy())
    return bool((hashes[1:] == hashes[:-1]).any())
