"""What leaving out bad rows costs."""

import numpy as np

from reserving.arrays import Floats
from reserving.errors import Notice
from reserving.frames.columns import LARGEST_AMOUNT
from reserving.frames.histories import ClaimRegister
from reserving.frames.rows import Rows


def skipped_paid(register: ClaimRegister, tables: list[Rows]) -> tuple[float, Notice]:
    """What was paid on the skipped rows, as far as it could be read, and the warning that says so."""
    amounts = _amounts(register)
    amounts[np.abs(amounts) > LARGEST_AMOUNT] = np.nan
    counts = [f"{int(rows.bad.sum()):,} of {len(rows):,} in {rows.name}" for rows in tables if rows.bad.any()]
    unread, total = int(np.isnan(amounts).sum()), float(np.nansum(amounts))
    return total, Notice(
        "skipped_rows",
        f"Invalid rows were skipped: {', '.join(counts)}. The amount paid on them is {total:,.2f}"
        + (f", apart from {unread:,} amounts that could not be read" if unread else "")
        + ". Paid totals and reserves leave these rows out, and may be too low.",
    )


def _amounts(register: ClaimRegister) -> Floats:
    """Each amount once. NaN stands for one that could not be read."""
    claims, transactions, row_paid = register.claims, register.transactions, register.histories.row_paid
    stated = claims.floats("paid")
    if transactions is None or row_paid is None:
        return stated[claims.bad]
    # A skipped claim's own figure is preferred, since one of its payments may be what was unreadable.
    known = claims.bad & np.isfinite(stated)
    return np.concatenate(
        (stated[known], row_paid[transactions.rows.bad & (transactions.of_claims(known.view(np.int8)) == 0)])
    )
