"""EIOPA's monthly workbook of risk-free rates, EIOPA_RFR_DATE_Term_Structures.xlsx, as it is published.

Each sheet of spot rates has a column for each area: its name, a code such as EUR_31_12_2024_SWP_LLP_20_…, parameters,
and then decimal rates with annual compounding. Another column has the terms in years.
"""

import re
from dataclasses import dataclass

import fastexcel
import polars as pl

from reserving.frames.rows import InvalidRows, table_fault
from service.curves.schemas import TABLE, CurveForm
from service.registers.formats import Objects
from service.registers.workbook_survey import sheet_names, survey_workbook

SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}

_CODE = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_.*")
_AREAS = (
    "EUR:EUR BGN:BG HRK:HR CZK:CZ DKK:DK HUF:HU ISK:IS NOK:NO PLN:PL RON:RO RUB:RU SEK:SE CHF:CH GBP:UK AUD:AU BRL:BR "
    "CAD:CA CLP:CL CNY:CN COP:CO HKD:HK INR:IN JPY:JP MYR:MY MXN:MX NZD:NZ SGD:SG ZAR:ZA KRW:KR TWD:TW THB:TH TRY:TR "
    "USD:US"
)
_AREA_OF = dict(pair.split(":") for pair in _AREAS.split())
"""By currency: the code of its own area."""
_ALSO = {"CHF": "LI", "GBP": "GB", "EUR": "AT BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV MT NL PT SI SK"}
"""The other areas that have the currency, or have changed to it."""


@dataclass(frozen=True)
class EiopaCurve:
    """One column of one sheet."""

    points: Objects  # in percent, since a decimal over 25% would be taken for a mistake
    source: str


def is_eiopa(data: bytes) -> bool:
    """Whether a file is a workbook with EIOPA's sheets of spot rates."""
    return data.startswith(b"PK") and bool(set(SHEETS.values()) & set(sheet_names(data)))


def read_eiopa(data: bytes, form: CurveForm) -> EiopaCurve:
    """The curve that the form names. Raises `InvalidRows` unless it is of the form's date and currency."""
    _check_form(form)
    name = SHEETS[bool(form.volatility_adjustment)]
    (sheet,) = survey_workbook(TABLE, data, (name,))
    try:
        loaded = fastexcel.read_excel(data).load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="string")
        columns = [[(cell or "").strip() for cell in column] for column in loaded.to_polars().get_columns()]
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise _fault("The workbook is damaged.", "unreadable_file") from None
    areas = [
        (column[row - 1], found, column, row)
        for column in columns
        for row, cell in enumerate(column)
        if row and (found := _CODE.fullmatch(cell))
    ]
    own = [_AREA_OF.get(form.currency, ""), *_ALSO.get(form.currency, "").split()]
    wanted = [form.area.casefold()] if form.area else [code.casefold() for code in own[: 1 + (form.currency == "GBP")]]
    chosen = [area for area in areas if {area[0].casefold(), area[1][1].casefold()} & set(wanted)]
    if len(chosen) != 1:
        names = ", ".join(area[0] for area in areas) or "none"
        raise _fault(f"The sheet {name} has no one curve for {form.area or form.currency}. Its areas are: {names}.")
    area, code, column, row = chosen[0]
    if code[1] not in own:
        raise _fault(f"The curve of {area} is not one for {form.currency}.", "currency_mismatch")
    if (day := f"{code[4]}-{code[3]:0>2}-{code[2]:0>2}") != form.curve_date.isoformat():
        raise _fault(f"The workbook is of {day}, but curve_date is {form.curve_date}.", "curve_date_mismatch")
    rates = _by_term([each[row:] for each in columns], column[row:])
    try:
        points = [{"term": term, "rate": 100 * float(rate)} for term, rate in enumerate(rates, 1)]
    except ValueError:
        raise _fault(f"The curve of {area} lacks a rate, or has one that is no number.") from None
    with_or_not = "with" if form.volatility_adjustment else "without"
    return EiopaCurve(Objects(points), f"EIOPA, {area}, {with_or_not} volatility adjustment ({code[0]})")


def _by_term(columns: list[list[str]], rates: list[str]) -> list[str]:
    """The cells of `rates` beside the column that counts the years, with none left out."""
    for column in (each for each in columns if "1" in each):
        first = column.index("1")
        rows = [
            (term, rate) for term, rate in zip(column[first:], rates[first:], strict=True) if rate or term.isdecimal()
        ]
        if [term for term, _ in rows] == [str(year + 1) for year in range(len(rows))]:
            return [rate for _, rate in rows]
    raise _fault("No column counts the terms 1, 2, 3… beside the rates. Send the workbook as EIOPA published it.")


def _check_form(form: CurveForm) -> None:
    if form.volatility_adjustment is None:
        raise _fault("This is EIOPA's workbook. Set volatility_adjustment to true or false, to choose its sheet.")
    if form.rate_unit == "percent" or form.compounding != "annual":
        raise _fault("EIOPA's rates are decimals with annual compounding. Leave out rate_unit and compounding.")
    if given := form.options.model_dump(exclude_defaults=True):
        raise _fault(f"EIOPA's workbook is read by area and volatility_adjustment. Leave out {', '.join(given)}.")


def _fault(message: str, code: str = "invalid_curve") -> InvalidRows:
    return table_fault(code, TABLE, message)
