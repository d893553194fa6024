"""One ledger, with the claim's own fields on its transactions."""

import numpy as np

from reserving.arrays import NEVER
from reserving.errors import Notice
from reserving.frames.changes import changed_estimates, set_closures, status_changes
from reserving.frames.folding import Linked, fold_ledger, in_order
from reserving.frames.meaning import Meaning
from reserving.frames.rows import Rows, table_fault
from reserving.frames.settlement import stated_status
from reserving.frames.transactions import Histories, balances, read_transactions


def read_ledger(ledger: Linked, required: tuple[str, ...], meaning: Meaning) -> tuple[Rows, Histories]:
    """The claims, and their histories. The amount of a transaction is in `amount`, or failing that in `paid`."""
    rows = ledger.rows
    column = "amount" if "amount" in rows else "paid"
    if column not in rows:
        raise table_fault("missing_column", rows.name, "A ledger needs the amount of each transaction.", "amount")
    claims = fold_ledger(ledger)
    claims.require(*required)
    claims.frame = claims.frame.drop(column)

    def varies(name: str) -> bool:
        return name in claims and bool((rows.frame[name] != claims.frame[name].gather(ledger.owner)).any())

    if varies("paid"):  # a running total, or a split of the amount: no total to hold the payments to
        claims.frame = claims.frame.drop("paid")
    found = read_transactions(ledger, column, claims, meaning)
    day = rows.days("payment_date")
    dated = np.flatnonzero(~rows.bad & (day != NEVER))
    if varies("case_reserve"):
        claims.frame = claims.frame.drop("case_reserve")
        if found.case_reserves is None:
            at = dated[~np.isnan(rows.floats("case_reserve")[dated])]
            amounts = rows.floats("case_reserve")[at]
            moves = bool((amounts < 0).any())
            found.case_reserves = (balances if moves else changed_estimates)(ledger.owner[at], day[at], amounts)
            text = (
                f"The column {rows.header('case_reserve')!r} differs between the rows of a claim. It is taken as the "
                + ("change of the case reserve, since it has negative amounts." if moves else "balance after each.")
            )
            found.notices.append(Notice("assumed_case_reserves", text))
    if varies("incurred"):
        claims.frame = claims.frame.drop("incurred")
        if found.case_reserves is None and "case_reserve" not in claims:
            text = (
                f"The column {rows.header('incurred')!r} of claims differs between the rows of a claim, and was not "
                "read. For case reserves, give reserve rows or a case_reserve column."
            )
            found.notices.append(Notice("column_not_read", text))
    if varies("status"):
        is_open, is_closed = stated_status(rows)
        at = dated[(is_open | is_closed)[dated]]
        order, is_first = in_order(ledger.owner[at], day[at])
        at = at[order]
        changes = status_changes(
            claims, ledger.owner[at], day[at], is_first, is_closed[at], rows.days("settlement_date")[at]
        )
        told = np.bincount(ledger.owner[at], minlength=len(claims)) > 0
        found.statuses = set_closures(claims, changes, told)
    return claims, found
