"""The ways in which one date may be written."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta

from service.registers.cells import EMPTY_WORDS

TIME_OF_DAY = (
    r"(?:t|,?\s+|:)(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?)?"
    r"\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)

_MONTH_NAMES = (
    "january январь января januar jänner janvier enero",
    "february февраль февраля februar février fevrier febrero",
    "march март марта märz mrz mars marzo",
    "april апрель апреля avril abril",
    "may май мая mai mayo",
    "june июнь июня juni juin junio",
    "july июль июля juli juillet julio",
    "august август августа août aout agosto",
    "september сентябрь сентября septembre septiembre",
    "october октябрь октября oktober octobre octubre",
    "november ноябрь ноября novembre noviembre",
    "december декабрь декабря dezember décembre decembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ORNAMENTS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|(?<=\d)(?:st|nd|rd|th)\b|\s*г\.?$|\bde ")
_NO_DATE = re.compile(
    r"[0\s./-]{3,}|0?0[./]0?1[./]1900|0?1/0?0/1900|1900-01-00|nat|0|9{8}|0001-01-01|0?1[./]0?1[./]0001"
)
_MONTH_ALONE = (
    re.compile(r"(?P<year>(?:19|20)[0-9]{2})(?:[-/ m]?(?=[0-9]{2}$)|\.(?=[0-9]{2}$)|[-/])(?P<month>[0-9]{1,2})"),
    re.compile(r"(?P<month>[0-9]{1,2})[-/.](?P<year>(?:19|20)[0-9]{2})"),
    re.compile(r"(?P<month>[^\W\d_]+)[-/. ]*(?P<year>[0-9]{4}|[0-9]{2})"),
    re.compile(r"(?P<year>[0-9]{4})[-/. ]*(?P<month>[^\W\d_]+)"),
)
_NUMERIC = re.compile(r"(\d{1,4})([./ -]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_DAY_FIRST = re.compile(r"([0-9]{1,4})[./ -]*([^\W\d_]+)[.,/ -]*([0-9]{1,4})")
_MONTH_FIRST = re.compile(r"([^\W\d_]+)[./ -]*([0-9]{1,2})[,/ -]+([0-9]{2}|[0-9]{4})")
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_LAST_DAY = 2_958_465


@dataclass(frozen=True)
class Written:
    """A cell's date under each order of its parts, or None where that gives no date. No form: an empty cell."""

    form: str = ""
    dmy: date | None = None
    mdy: date | None = None
    ymd: date | None = None
    short_year: bool = False


def read_month(text: str, first_year: int) -> date | None:
    """The first day of a month that is written without a day, such as 202301, 01/2023 or jan-23."""
    for found in filter(None, (pattern.fullmatch(_ORNAMENTS.sub("", text)) for pattern in _MONTH_ALONE)):
        month = int(found["month"]) if found["month"].isdigit() else _MONTHS.get(found["month"], 0)
        year = int(found["year"]) if len(found["year"]) == 4 else first_year + (int(found["year"]) - first_year) % 100
        if 1 <= month <= 12 and year >= 1000:
            return date(year, month, 1)
    return None


def last_of_month(day: date) -> date:
    """The last day of the month in which `day` lies."""
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def read_date(text: str, first_year: int) -> Written:
    """`text` is in lower case, without a time. Two-digit years fall in the century from `first_year`."""

    def on(year: str, month: str | int, day: str) -> date | None:
        number = int(year) if len(year) == 4 else first_year + (int(year) - first_year) % 100
        if len(year) not in (2, 4) or len(day) > 2 or number < 1000:
            return None
        try:
            return date(number, int(month), int(day))
        except ValueError:
            return None

    def certain(form: str, day: date | None, short_year: bool = False) -> Written:
        return Written(form, day, day, day, short_year)

    if text in EMPTY_WORDS or _NO_DATE.fullmatch(text):
        return Written()
    if text.isascii() and text.isdigit():
        if len(text) == 8:
            return certain("year first", on(text[:4], text[4:6], text[6:]))
        # Other numbers are more likely years, amounts or dates without marks than days before 1954.
        if 20_000 <= int(text) <= 80_000 or int(text) == _EXCEL_LAST_DAY:
            return certain("Excel serial", _EXCEL_EPOCH + timedelta(int(text)))
    text = _ORNAMENTS.sub("", text)
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return certain("year first", on(first, second, third))
        readings = on(third, second, first), on(third, first, second), on(first, second, third)
        return Written("numeric", *readings, len(third) == 2)
    if (found := _DAY_FIRST.fullmatch(text)) and (month := _MONTHS.get(found[2])):
        if len(found[1]) == 4 or len(found[3]) == 4:
            return certain("month name", on(found[1], month, found[3]) or on(found[3], month, found[1]))
        day = on(found[3], month, found[1])
        return Written("month name", day, day, on(found[1], month, found[3]), True)
    if (found := _MONTH_FIRST.fullmatch(text)) and (month := _MONTHS.get(found[1])):
        return certain("month name", on(found[3], month, found[2]), len(found[3]) == 2)
    return Written("unknown")
