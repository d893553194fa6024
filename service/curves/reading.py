"""From a table of terms and rates to a curve, never in doubt between percent and decimal."""

import re
from dataclasses import replace

import numpy as np

from reserving import ifrs17
from reserving.arrays import Floats
from reserving.frames.currencies import CURRENCY, currency_of, may_be_same
from reserving.frames.rows import Rows, raise_problems, table_fault
from reserving.ifrs17.curve import BASIS_POINT, HIGHEST_RATE, LOWEST_RATE, MAX_TERM
from service.curves.schemas import (
    MAX_POINTS,
    TABLE,
    CurveBody,
    CurveFields,
    CurveFileOptions,
    CurvePoint,
    RateUnit,
)
from service.registers.cells import Dialect
from service.registers.formats import Objects
from service.registers.layout import Column, Layout
from service.registers.reader import ReadTable, read_table
from service.schemas import NoticeView

AMBIGUOUS_NUMBER = 0.25
"""A larger number is more likely a percentage than a decimal, and a curve of smaller ones the other way round."""

_TERM = ("term", "maturity", "tenor", "duration")
_RATE = ("rate", "spot rate", "spot", "yield", "zero rate", "interest rate", "discount rate", "risk free rate")


def _aliases(names: tuple[str, ...], *units: str) -> tuple[str, ...]:
    return tuple(f"{name} {unit}" for name in names for unit in units)


_COLUMNS = (
    Column("term", "rate", aliases=("years", "year", *_aliases(_TERM, "", "years", "in years", "yrs"))),
    Column("term_months", "rate", aliases=("months", *_aliases(_TERM, "months", "in months"))),
    Column("rate", "rate", required=True, aliases=_aliases(_RATE, "", "%", "in %", "pct")),
)


def read_curve(source: bytes | Objects, fields: CurveFields, options: CurveFileOptions) -> CurveBody:
    """Raises `InvalidRows`, or `ReservingError` for a fault of the curve as a whole."""
    chosen: dict[str, str | None] = options.model_dump()["columns"].get(TABLE, {})
    for name, other in (("term", "term_months"), ("term_months", "term")):
        if chosen.get(name):
            chosen.setdefault(other, None)
    layout = Layout(TABLE, _COLUMNS, chosen)
    dialect = Dialect(decimal_mark=options.decimal_mark, encoding=options.encoding, sheet=options.sheet)
    table = read_table(layout, source, dialect)
    rows = table.rows
    if not 0 < len(rows) <= MAX_POINTS:
        raise table_fault("invalid_curve", TABLE, f"Give from 1 to {MAX_POINTS:,} points. There are {len(rows):,}.")
    _check_currency(table.account.columns["rate"].header, fields.currency)
    terms = _terms(rows)
    rows.require("rate")
    if "percent" in table.account.columns["rate"].formats:
        _require_signs(layout, source, dialect, rows, fields.rate_unit)
        unit: RateUnit = "percent"
        rates = rows.floats("rate")
    else:
        raise_problems([rows])
        unit, rates = _in_decimals(table, fields.rate_unit)
    rows.refuse(
        (rates < LOWEST_RATE) | (rates > HIGHEST_RATE),
        "rate",
        f"A rate must lie between {LOWEST_RATE:.0%} and {HIGHEST_RATE:.0%}.",
    )
    raise_problems([rows])
    order = np.argsort(terms)
    return _body(terms[order], rates[order], unit, fields, table)


def _check_currency(header: str, currency: str) -> None:
    signs = [word for word in re.findall(r"[^\s,_()\[\]]+", header.casefold()) if re.fullmatch(CURRENCY, word)]
    if signs and not any(may_be_same(currency_of(sign), currency.lower()) for sign in signs):
        message = f"The header {header!r} names another currency than {currency}."
        raise table_fault("currency_mismatch", TABLE, message, "rate")


def _terms(rows: Rows) -> Floats:
    given = [name for name in ("term", "term_months") if name in rows]
    if len(given) != 1:
        raise table_fault(
            "ambiguous_column" if given else "missing_column",
            TABLE,
            "Give one column of terms: term (in years) or term_months. Its header can be named in the option "
            'columns: {"curve": {"term": "Header"}}.',
            "term",
        )
    name = given[0]
    rows.require(name)
    terms = rows.floats(name) / (12 if name == "term_months" else 1)
    rows.refuse((terms < 1e-3) | (terms > MAX_TERM), name, f"A term must lie between a day and {MAX_TERM} years.")
    repeated = np.ones(len(terms), bool)
    repeated[np.unique(terms, return_index=True)[1]] = False
    rows.refuse(repeated, name, "An earlier row has the same term.")
    return terms


def _require_signs(
    layout: Layout, source: bytes | Objects, dialect: Dialect, rows: Rows, unit: RateUnit | None
) -> None:
    """Beside 2.5%, a bare number could mean either thing."""
    if unit == "decimal":
        raise table_fault("ambiguous_rates", TABLE, "The rates are marked with %, but rate_unit is decimal.", "rate")
    as_text = tuple(replace(column, kind="id") if column.name == "rate" else column for column in layout.columns)
    text = read_table(replace(layout, columns=as_text), source, dialect).rows.texts("rate")
    bare = ~text.str.contains("%", literal=True).fill_null(True).to_numpy()
    rows.refuse(bare & (rows.floats("rate") != 0), "rate", "Other rates have a % sign. Give one to all, or to none.")


def _in_decimals(table: ReadTable, stated: RateUnit | None) -> tuple[RateUnit, Floats]:
    rows, header = table.rows, table.account.columns["rate"].header.casefold()
    numbers, is_marked = rows.floats("rate"), any(mark in header for mark in ("%", "percent", "pct"))
    unit = stated or ("percent" if is_marked else None)
    if unit is None:
        message = "Say how the rates are written: rate_unit is decimal if 2.5% is 0.025, and percent if it is 2.5."
        raise table_fault("ambiguous_rates", TABLE, message, "rate")
    if unit == "decimal":
        # A workbook's cell that shows 2.5% holds 0.025, whatever its header says.
        if is_marked and table.account.format != "xlsx":
            raise table_fault("ambiguous_rates", TABLE, "The header says percent, but rate_unit is decimal.", "rate")
        message = "As a decimal this is over 25%. Set rate_unit to percent, and write even so high a rate in percent."
        rows.refuse(np.abs(numbers) > AMBIGUOUS_NUMBER, "rate", message)
        return unit, numbers
    if 0 < np.abs(numbers).max() < AMBIGUOUS_NUMBER and not (stated and is_marked and table.account.format != "xlsx"):
        message = (
            f"In percent, every rate would be under {AMBIGUOUS_NUMBER}%. If they are decimals, as a workbook's cells "
            "in percent format are, set rate_unit to decimal. Write rates that really are so low as decimals too."
        )
        raise table_fault("ambiguous_rates", TABLE, message, "rate")
    return unit, np.round(numbers / 100, 15)


def _body(terms: Floats, rates: Floats, unit: RateUnit, fields: CurveFields, table: ReadTable) -> CurveBody:
    premium = fields.illiquidity_premium_bp * BASIS_POINT
    curve = ifrs17.Curve(
        tuple(terms.tolist()), tuple(rates.tolist()), premium, fields.compounding, fields.extrapolation
    )
    columns = np.column_stack([terms, rates, np.round(rates + premium, 15), curve.factors_at(terms)]).tolist()
    return CurveBody(
        **fields.model_dump(include=CurveFields.model_fields.keys() - {"rate_unit"}),
        given_in=unit,
        points=[CurvePoint(**dict(zip(CurvePoint.model_fields, row, strict=True))) for row in columns],
        warnings=[NoticeView.model_validate(notice) for notice in table.warnings],
    )
