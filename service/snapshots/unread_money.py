"""Columns of money that were not read, such as expenses and recoveries."""

import itertools
import re
from collections.abc import Collection

import numpy as np
import polars as pl

from reserving.arrays import Floats
from reserving.frames.meaning import ClaimRows
from service.registers.cells import Dialect
from service.registers.reader import ReadTable
from service.registers.spelling import spelt_out
from service.registers.unread import as_numbers

MOST_PARTS = 8
ROWS_COMPARED = 2_000
ENOUGH_ROWS = 20
HIGHEST_AGE = 120
CLOSELY = 0.5  # a rank correlation with paid that ages, codes and lags do not reach

_READ = ("amount", "paid", "case_reserve", "incurred")
_RECEIVED = re.compile(
    r"recov|salv|subro|regres|recours|sauvetage|recobr|recuper|rivalsa|verhaal|refund|reimburs|erstattung|регрес|суброг"
)
_SPENT = re.compile(
    r"expens|\bexp\b|\b[aud]?lae\b|\bdcc\b|\bfees?\b|\bcosts?\b|legal|medical|indemn|defen[cs]e|paid|payment|kosten"
    r"|zahlung|frais|honora|gasto|pagad|spese|koszt|расход|выплат"
)
_RESERVED = re.compile(r"reserv|outstanding|\bo ?s\b|estimate|incurred|rue?ckstell|provisi|aufwand|резерв")
_NOT_OF_THE_CLAIM = re.compile(
    r"premi|prime\b|prima\b|pramie|insured|assure|value|wert|valeur|valor|salary|wage|income|limit|deduct|excess|retention"
    r"|demand|claimed|\b(age|rate|ratio|percent|share|score|factor|lat|latitude|lon|long|lng|longitude|days?|lag|weeks"
    r"|hours|years?|months?|tenure|weight|no|code|cent(re|er)|count|flag|ind|type|date|zip|postcode|reins\w*|ri|ceded"
    r"|exposure|feature|segment|initial|original|area|size|distance)\b"
)


def check_unread_money(table: ReadTable, dialect: Dialect, shape: ClaimRows | None, sent: Collection[str]) -> None:
    """Warn of each column of amounts that the columns which were read do not account for."""
    if not table.unread.sample and not table.unread.nameless:
        return
    rows, example = table.rows, table.layout.example
    read = {name: np.nan_to_num(rows.floats(name)[: table.unread.height], posinf=0.0) for name in _READ if name in rows}
    main = next((name for name in ("amount", "paid") if name in read), None)
    found = _money_columns(table, dialect, read.get(main or ""))
    has_reserves = rows.name != "claims" or "case_reserves" in sent or "case_reserve" in table.layout.chosen
    has_reserves |= "case_reserve" in rows or "incurred" in rows or "type" in rows
    explained, terms = _explained(found, read), {}
    for header, spelt in ((header, spelt_out(header)) for header in found if header not in explained):
        if _RESERVED.search(spelt):
            column = "incurred" if re.search("incurred|aufwand", spelt) else "case_reserve"
            if not has_reserves:
                table.warn_unread(header, f"If it is {column}, say so in {example(column, header)}.")
            elif column in rows and _SPENT.search(spelt):
                parts = [rows.header(column), header]
                table.warn_unread(header, f"If it is a part of {column}, list it in {example(column, parts)}.")
        elif rows.name == "claims" and "payments" in sent:
            if _RECEIVED.search(spelt) or (main is not None and _SPENT.search(spelt)):
                table.warn_unread(header, "It counts only as far as it is among the payments. Check that it is.")
        elif not ((rows.name == "payments" or shape == "transactions") and re.search("to date|cumul|running", spelt)):
            terms[header] = "-" * (_sign(header, found[header]) < 0) + header
    if main is not None:
        chosen = table.layout.chosen.get(main) or rows.header(main)
        parts = [*([chosen] if isinstance(chosen, str) else chosen), *terms.values()]
        for header in terms:
            advice = f"It holds amounts that {rows.header(main)!r} may not include. To count them, list them in"
            table.warn_unread(header, f"{advice} {example(main, parts)}.")


def _sign(header: str, values: Floats) -> int:
    """With which a column enters net paid."""
    return -1 if _RECEIVED.search(spelt_out(header)) and values.sum() > 0 else 1


def _money_columns(table: ReadTable, dialect: Dialect, paid: Floats | None) -> dict[str, Floats]:
    """The unread columns that hold a claim's money by their headers or by their values, in the rows of the sample."""
    found, height = {}, table.unread.height
    for header, cells in (table.unread.sample | table.unread.nameless).items():
        spelt = spelt_out(header)
        if _NOT_OF_THE_CLAIM.search(spelt) or table.has_warned_of(header):
            continue
        is_named = bool(_RECEIVED.search(spelt) or _SPENT.search(spelt) or _RESERVED.search(spelt))
        values = as_numbers(cells, dialect)
        if (values is None or not values.any()) and is_named and height < len(table.rows):  # it may be rarely used
            later = as_numbers(table.unread.whole(header).drop_nulls().unique().head(height), dialect)
            values = None if later is None else np.resize(later, height)
        if values is not None and not np.isin(values, (0, 1)).all() and (is_named or _looks_like_money(values, paid)):
            found[header] = values
    return found


def _looks_like_money(values: Floats, paid: Floats | None) -> bool:
    """Amounts have cents and no more decimals, or else rise and fall with what was paid, and are of its size."""
    given = np.abs(values[values != 0])
    cents = given * 100
    if (np.abs(cents - np.round(cents)) > 1e-4).mean() > 0.1:
        return False
    if paid is None or not 0.002 * np.abs(paid).sum() <= given.sum() <= 10 * np.abs(paid).sum():
        return False
    if (np.round(cents) % 10 != 0).mean() >= 0.2 or ((np.round(cents) % 100 != 0).any() and len(values) < ENOUGH_ROWS):
        return True
    # Expenses and recoveries are mostly less than their claim's payments. Ages are too, but stay below HIGHEST_AGE.
    are_years = bool(((given >= 1900) & (given <= 2100)).all())
    if given.max() > HIGHEST_AGE and not are_years and (np.abs(values) <= np.abs(paid)).all():
        return True
    some = np.flatnonzero(values)[:ROWS_COMPARED]
    if len(some) < ENOUGH_ROWS or np.ptp(values[some]) == 0 or np.ptp(paid[some]) == 0:
        return False
    ranks = np.array([pl.Series(np.abs(column[some])).rank() for column in (values, paid)], np.float64)
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] >= CLOSELY)  # Spearman's correlation


def _explained(found: dict[str, Floats], read: dict[str, Floats]) -> set[str]:
    """The columns that add up to one that was read, with recoveries subtracted, or that are a total of those read."""
    if not found:
        return set()
    rows = np.flatnonzero(np.any([*found.values(), *read.values()], axis=0))[:ROWS_COMPARED]
    terms = {header: _sign(header, values) * values[rows] for header, values in found.items()}
    targets = [values[rows] for values in read.values()]
    if "paid" in read and "case_reserve" in read:
        targets.append((read["paid"] + read["case_reserve"])[rows])
    if "paid" in read and "incurred" in read:
        targets.append((read["incurred"] - read["paid"])[rows])
    explained: set[str] = set()
    headers = list(found)[: 2 * MOST_PARTS]
    for size in range(1, MOST_PARTS + 1 if len(headers) <= MOST_PARTS else 5):
        for parts in itertools.combinations(headers, size):
            total = sum((terms[header] for header in parts), start=np.zeros(len(rows)))
            for wrong in (np.abs(total - target) > 0.011 * size for target in targets):
                if wrong.mean() <= 0.01:  # and a part that is seldom used must add up where it is
                    explained.update(h for h in parts if 2 * (wrong & (terms[h] != 0)).sum() < (terms[h] != 0).sum())
    return explained
