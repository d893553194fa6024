"""Totals and subtotals, held against the rows that they add up."""

from dataclasses import replace

import numpy as np
import polars as pl

from reserving.arrays import Bools, Floats, Ints
from reserving.errors import Notice
from reserving.frames.columns import LARGEST_AMOUNT
from service.registers.amounts import AmountColumn
from service.registers.cells import Dialect
from service.registers.evidence import Parsed, Undecided
from service.registers.margins import Margins

_SEARCHED = 200  # totals that are held against every earlier margin, when the one just before does not fit


def check_totals(
    table: str, margins: Margins, parsed: dict[str, Parsed], dialect: Dialect
) -> tuple[Ints, list[Notice]]:
    """The unlabelled rows that equal a block's sum and so are totals, and warnings of labelled ones that differ."""
    if not margins.totals.height and not len(margins.unlabelled):
        return margins.unlabelled, []
    loose, notices = margins.unlabelled, []
    fits, in_long_block = np.zeros(len(loose), np.bool_), False
    for name in (name for name in margins.totals.columns if name in parsed):
        values = np.nan_to_num(parsed[name].values.fill_null(0.0).to_numpy(), posinf=0.0)
        values[np.abs(values) > LARGEST_AMOUNT] = 0.0
        own, values[loose] = values[loose], 0.0
        sums = np.append(0.0, np.cumsum(values))
        breaks = np.unique(np.concatenate(([0, len(values)], margins.breaks, loose + 1)))
        agreeing, _ = _match(own, loose, breaks, sums)
        fits |= agreeing & (own != 0)
        in_long_block |= bool((agreeing & (own != 0) & ~_agrees(own, values[loose - 1])).any())
        in_long_block |= bool((agreeing & (own != 0) & (loose > 1) & (loose == len(values) - 1)).any())
        stated = _read_totals(margins.totals[name], parsed[name], dialect)
        agreeing, block = _match(stated, margins.totals["position"].to_numpy(), breaks, sums)
        if (wrong := np.flatnonzero(~agreeing & ~np.isnan(stated))).size:
            at = int(wrong[-1])
            text = (
                f"Row {margins.totals['row'][at]} of {table} gives a total {name} of {stated[at]:,.2f}, but the rows "
                f"above it add up to {block[at]:,.2f}. Check that the file is complete."
            )
            more = f" {wrong.size - 1:,} more totals differ." if wrong.size > 1 else ""
            notices.append(Notice("totals_row_differs", text + more))
    return loose[fits & in_long_block], notices


def _match(stated: Floats, position: Ints, breaks: Ints, sums: Floats) -> tuple[Bools, Floats]:
    """Whether each total is the sum of the rows back to a break or on to one, and the sum that it likely means."""
    before = breaks[np.maximum(np.searchsorted(breaks, position, "left") - 1, 0)]
    repeats = np.append(False, np.diff(position) == 0)[: len(position)]  # a total of totals
    block = sums[position] - sums[np.where(repeats, 0, before)]
    agreeing = _agrees(stated, block)
    for at in np.flatnonzero(~agreeing & ~np.isnan(stated))[-_SEARCHED:]:
        others = breaks[breaks != position[at]]
        agreeing[at] = _agrees(stated[at], np.sign(position[at] - others) * (sums[position[at]] - sums[others])).any()
    return agreeing, block


def _agrees(stated: Floats, total: Floats) -> Bools:
    return np.asarray(np.abs(stated - total) <= np.maximum(np.where(stated % 1 == 0, 0.5, 0.011), 1e-6 * np.abs(total)))


def _read_totals(written: pl.Series, column: Parsed, dialect: Dialect) -> Floats:
    told = dialect.decimal_mark == "," and (column.values % 1 == 0).all()  # whole numbers show no mark
    usual = replace(dialect, decimal_mark="," if told or "1234,56" in column.formats else ".")
    try:
        return AmountColumn(written, None, usual).parse([]).values.fill_null(np.nan).to_numpy()
    except Undecided:  # totals in several currencies, which the rows then show too
        return np.full(len(written), np.nan)
