"""Rows that are not data: empty ones, and totals at the foot."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from reserving.errors import Notice
from service.registers.cells import EMPTY_WORDS, Cells
from service.registers.layout import Layout

_TOTAL = re.compile(r"(?:(?:grand|report)\s+)?(?:totals?|sum|итого?|всего|общий итог)(?:[\s:].*)?", re.IGNORECASE)


def drop_empty_rows(cells: Cells) -> int:
    """Leave out the rows that have nothing in any column, and return their count."""
    blank = None
    for column in cells.columns.values():
        part = column if blank is None else column.gather(blank)
        if column.dtype == pl.String and not cells.tidy:
            # Comparing is much cheaper than stripping, and leaves few cells to strip.
            maybe = (part < "!").fill_null(True).arg_true()
            found = maybe.filter(part.gather(maybe).str.strip_chars().fill_null("") == "")
        else:
            found = part.is_null().arg_true()
        blank = found if blank is None else blank.gather(found)
        if blank.is_empty():
            return 0
    assert blank is not None
    if cells.unread is not None:
        blank = blank.filter(cells.unread(cells.numbers[blank.to_numpy()]).is_null())
    kept = np.ones(len(cells.numbers), np.bool_)
    kept[blank.to_numpy()] = False
    cells.keep(kept)
    return len(blank)


@dataclass(frozen=True)
class Foot:
    """A last row that has no dates, and so may be a row of totals."""

    number: int
    labelled: bool
    amounts: dict[str, str]

    def compare(self, table: str, stated: dict[str, float], sums: dict[str, float]) -> list[Notice]:
        return [
            Notice(
                "totals_row_differs",
                f"Row {self.number} of {table} gives a total {name} of {total:,.2f}, but the rows above it "
                f"add up to {sums[name]:,.2f}. Check that the file is complete.",
            )
            for name, total in stated.items()
            if not agrees(total, sums[name])
        ]


def agrees(stated: float, total: float) -> bool:
    return abs(stated - total) <= max(0.5 if stated.is_integer() else 0.011, 1e-6 * abs(total))


def find_foot(layout: Layout, cells: Cells) -> Foot | None:
    """The last row, if it is labelled as a total or holds nothing but amounts."""
    if not len(cells.numbers):
        return None
    last = {name: "" if column[-1] is None else str(column[-1]).strip() for name, column in cells.columns.items()}
    labels = {name for name, cell in last.items() if _TOTAL.fullmatch(cell)}
    filled = {name: layout.column(name).kind for name, cell in last.items() if cell.lower() not in EMPTY_WORDS}
    others = {name: kind for name, kind in filled.items() if name not in labels}
    aligned = cells.fields is None or cells.fields[-1] == cells.width
    if labels and not aligned:
        return Foot(int(cells.numbers[-1]), True, {})
    if "date" in others.values() or not (labels or set(others.values()) <= {"number"}):
        return None
    if not labels and cells.unread is not None and _TOTAL.fullmatch(cells.unread(cells.numbers[-1:])[0] or ""):
        labels = {""}
    amounts = {name: last[name] for name, kind in others.items() if kind == "number" and aligned}
    if not labels and not any(column.required and column.kind != "number" for column in layout.columns):
        return None  # a row of numbers is an ordinary row of such a table
    return Foot(int(cells.numbers[-1]), bool(labels), amounts)
