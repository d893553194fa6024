"""From a file to typed rows, with every cell either read in its one possible way or refused."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from reserving.errors import Notice
from reserving.frames.columns import LARGEST_AMOUNT
from reserving.frames.rows import VALUE_SHOWN, InvalidRows, Problem, Rows, table_fault
from service.problems import printable
from service.registers.account import ColumnAccount, TableAccount
from service.registers.amounts import AmountColumn
from service.registers.cells import EMPTY_WORDS, Cells, Dialect
from service.registers.dates import DateColumn
from service.registers.evidence import Evidence, Parsed, Undecided
from service.registers.formats import Source, read_cells
from service.registers.layout import Column, Layout, header_currency
from service.registers.limits import MAX_TEXT_LENGTH
from service.registers.margins import agrees, drop_empty_rows, find_foot

_THREADS = 2  # columns read at once; polars works on each with one core


@dataclass(frozen=True)
class Table:
    rows: Rows  # a cell that could not be read is null, and its row is marked as bad
    account: TableAccount
    warnings: list[Notice]


def read_table(layout: Layout, source: Source, dialect: Dialect, *, skipping: bool = False) -> Table:
    """Raises InvalidRows if the file cannot be read or is ambiguous. Faults of single rows are in the result."""
    cells, packed, warnings = read_cells(layout, source, dialect)
    try:
        empty_rows, foot = drop_empty_rows(cells), find_foot(layout, cells)
    except pl.exceptions.PolarsError:  # in a column that is otherwise not read
        raise table_fault("unreadable_file", layout.table, "The file is damaged.") from None
    cells.unread = None  # lets go of the file
    if foot and foot.labelled:
        cells.keep(np.arange(len(cells.numbers)) < len(cells.numbers) - 1)
    rows = Rows(layout.table, pl.DataFrame(), cells.numbers, skipping=skipping)
    _refuse_ragged(layout, cells, rows)
    parsed = _parse(layout, cells, dialect, rows)
    rows.frame = pl.DataFrame([column.values.alias(name) for name, column in parsed.items()])

    if foot:
        above = rows.frame if foot.labelled else rows.frame.head(-1)
        stated = _read_totals(foot.amounts, parsed, dialect)
        sums = {name: _total(above[name]) for name in stated}
        if foot.labelled:
            warnings += foot.compare(layout.table, stated, sums)
        elif len(above) > 1 and not rows.bad[-1] and any(v and agrees(v, sums[k]) for k, v in stated.items()):
            rows.frame, rows.numbers, rows.bad = above, rows.numbers[:-1], rows.bad[:-1]
        else:
            foot = None

    read = set(cells.places.values())
    headers = [printable(header.strip()[:MAX_TEXT_LENGTH]) for header in cells.headers]
    ignored = [header for at, header in enumerate(headers) if header and at not in read]
    for name, header in layout.near_misses(parsed, ignored):
        text = f"The column {header!r} of {layout.table} was not read. If it is {name}, say so in the option columns."
        warnings.append(Notice("column_not_read", text))
    account = TableAccount(
        format=cells.format,
        gzip=packed,
        encoding=cells.encoding,
        separator=cells.separator,
        sheet=cells.sheet,
        header_row=cells.header_row,
        totals_row=foot.number if foot else None,
        rows=len(rows),
        empty_rows=empty_rows,
        columns={
            name: _describe(headers[cells.places[name]], column, rows.frame[name]) for name, column in parsed.items()
        },
        ignored_columns=ignored,
    )
    return Table(rows, account, warnings + _mixed_dates(layout.table, account))


def _refuse_ragged(layout: Layout, cells: Cells, rows: Rows) -> None:
    """The cells of such a row may be in the wrong columns. Only its ids are kept, to trace other rows to it."""
    if cells.fields is None or not (ragged := cells.fields != cells.width).any():
        return
    shown = pl.DataFrame(cells.columns).select(pl.concat_str(pl.all(), separator=" | ", ignore_nulls=True))
    for wrong, message in (
        (cells.fields < cells.width, "The row is short: it has {} fields, and should have %d."),
        (cells.fields > cells.width, "The row has {} fields, and should have %d. Quote cells that hold the separator."),
    ):
        rows.record(wrong, None, message % cells.width, cells.fields, values=shown.to_series())
    for name, column in cells.columns.items():
        if layout.column(name).kind != "id":
            cells.columns[name] = column.set(pl.Series(ragged), None)


def _parse(layout: Layout, cells: Cells, dialect: Dialect, rows: Rows) -> dict[str, Parsed]:
    """Takes the text out of `cells` as it goes, since it is several times the size of the result."""
    parsed: dict[str, Parsed] = {}
    pending: dict[str, AmountColumn | DateColumn] = {}
    evidence: dict[type, list[Evidence]] = {AmountColumn: [], DateColumn: []}
    unlimited: dict[str, pl.Series] = {}  # not the same as empty: a claim with an empty limit takes its policy's
    names, name = list(cells.columns), ""

    def look(name: str) -> Parsed | AmountColumn | DateColumn:
        column, text = layout.column(name), cells.columns[name]
        if column.kind in ("id", "text"):
            return _read_text(column, text, tidy=cells.tidy)
        if column.words and text.dtype == pl.String:
            text = _translate(column, text)
        if "inf" in column.words:
            unlimited[name] = (text == ("inf" if text.dtype == pl.String else np.inf)).fill_null(False)
            text = text.set(unlimited[name], None) if unlimited[name].any() else text
        if column.kind == "date":
            return DateColumn(text, dialect)
        return AmountColumn(text, cells.native.get(name), dialect, rate=column.kind == "rate")

    def settle(name: str, result: Parsed) -> None:
        text = cells.columns.pop(name)
        for wrong, message in result.faults:
            rows.record(wrong, name, message, values=text)
        if name in unlimited and unlimited[name].any():
            result = replace(result, values=result.values.set(unlimited[name], np.inf))
        parsed[name] = replace(result, faults=[])

    try:
        with ThreadPoolExecutor(_THREADS) as pool:
            looks = pool.map(look, names)
            for name in names:
                if not isinstance(seen := next(looks), Parsed):
                    evidence[type(seen)].append(seen.evidence)
                    if seen.evidence.open_at is not None:
                        pending[name] = seen
                        continue
                    seen = seen.parse([])
                settle(name, seen)
        for name, waiting in pending.items():
            settle(name, waiting.parse(evidence[type(waiting)]))
    except Undecided as doubt:
        value = str(cells.columns[name][doubt.position])[:VALUE_SHOWN]
        problem = Problem(layout.table, int(cells.numbers[doubt.position]), name, value, doubt.message)
        raise InvalidRows([problem], code=doubt.code) from None
    return {name: parsed[name] for name in names}


def _translate(column: Column, text: pl.Series) -> pl.Series:
    """Replace the column's own words by what they mean."""
    if column.kind != "text" and ((text > "!") & (text < ":")).all():
        return text  # every cell begins with a digit or a sign
    spellings = text.drop_nulls().unique()
    words = spellings.str.strip_chars().str.to_lowercase()
    known = words.is_in(list(column.words))
    meanings = pl.Series([column.words[word] for word in words.filter(known)], dtype=pl.String)
    return text.replace(spellings.filter(known), meanings)


def _clean(cells: pl.Series) -> pl.Series | None:
    """Without padding, and with one spelling for what looks the same. None if there is nothing to clean."""
    length = cells.str.len_bytes()
    joined = cells.str.join("|").cast(pl.Binary).item() if length.cast(pl.Int64).sum() < 2**30 else b"\xff"
    if length.min() != 0 and joined.isascii() and not any(mark in joined for mark in b' \t\r\n\0"'):
        return None
    if not joined.isascii():
        cells = cells.str.normalize("NFC").str.replace_many(
            ["\u00a0", "\u202f", "\ufeff", "\u200b"], [" ", " ", "", ""]
        )
    text = cells.str.strip_chars()
    if text.str.starts_with('="').any():  # ="007" is how exports keep a spreadsheet from dropping zeros
        text = text.str.replace(r'^="\s*(.*?)\s*"$', "${1}")
    return text.set((text == "").fill_null(False), None)


def _read_text(column: Column, text: pl.Series, *, tidy: bool) -> Parsed:
    faults = []
    if not tidy and (cleaned := _clean(text)) is not None:
        text = cleaned
        faults.append((text.str.contains("\0", literal=True), "The cell must hold plain text or a number."))
    if (text.str.len_bytes() > MAX_TEXT_LENGTH).any():
        faults.append((text.str.len_chars() > MAX_TEXT_LENGTH, f"The cell has more than {MAX_TEXT_LENGTH} characters."))
    if column.kind == "text":
        text = _translate(replace(column, words={**dict.fromkeys(EMPTY_WORDS), **column.words}), text)
    for wrong, _ in faults:
        text = text.set(wrong.fill_null(False), None) if wrong.any() else text
    return Parsed(text, [(wrong.fill_null(False).to_numpy(), message) for wrong, message in faults])


def _read_totals(amounts: dict[str, str], parsed: dict[str, Parsed], dialect: Dialect) -> dict[str, float]:
    totals = {}
    for name, text in amounts.items():
        told = dialect.decimal_mark == "," and (parsed[name].values % 1 == 0).all()  # whole numbers show no mark
        usual = replace(dialect, decimal_mark="," if told or "1234,56" in parsed[name].formats else ".")
        if (total := AmountColumn(pl.Series([text]), None, usual).parse([]).values[0]) is not None:
            totals[name] = total
    return totals


def _total(values: pl.Series) -> float:
    total = float(values.sum())
    return total if np.isfinite(total) else float(values.filter(values.abs() <= LARGEST_AMOUNT).sum())


def _describe(header: str, parsed: Parsed, values: pl.Series) -> ColumnAccount:
    facts: dict[str, Any] = {}
    if values.dtype == pl.Float64:
        currencies = dict.fromkeys([*parsed.currencies, *header_currency(header)])
        facts = {"total": round(_total(values), 6), "currencies": [c.upper() for c in currencies]}
    elif values.dtype == pl.Date:
        facts = {"earliest": values.min(), "latest": values.max()}
    return ColumnAccount(header=header, formats=parsed.formats, empty=values.null_count(), **facts)


def _mixed_dates(table: str, account: TableAccount) -> list[Notice]:
    """A spreadsheet in another locale turns some dates round, and leaves as text those that it cannot."""
    return [
        Notice(
            "mixed_date_formats",
            f"The column {name} of {table} mixes dates written in several ways ({', '.join(column.formats)}). "
            "If a spreadsheet converted only some of them, it may have swapped their days and months.",
        )
        for name, column in account.columns.items()
        if len(column.formats) > 1 and {"day first", "month first"} & set(column.formats)
    ]
