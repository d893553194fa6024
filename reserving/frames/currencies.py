"""Signs and codes of currencies, and the rule that a snapshot has only one."""

import re
from collections.abc import Iterable

import numpy as np

from reserving.frames.rows import InvalidRows, Rows
from reserving.frames.words import option_example, plain_word, quoted

_CODES = (
    "usd|eur|gbp|rub|rur|aud|nzd|cad|chf|jpy|cny|hkd|sgd|inr|zar|sek|nok|dkk|pln|czk|huf|ron|bgn|try|uah|"
    "byn|kzt|uzs|gel|amd|azn|brl|mxn|aed|sar|ils|krw|thb|myr|idr|php|ngn|kes|egp"
)
CURRENCY = rf"(?:us|au|a|nz|ca|c|hk|s|r)?\$|[€£¥₽₹₴₸₩₪₺]|{_CODES}|руб\.?|р\.|грн\.?|zł|kč|kr\.?"
_SAME_CURRENCY = {
    "€": "eur", "£": "gbp", "₽": "rub", "rur": "rub", "руб": "rub", "р": "rub", "₹": "inr", "₴": "uah",
    "грн": "uah", "₸": "kzt", "₩": "krw", "₪": "ils", "₺": "try", "zł": "pln", "kč": "czk", "us$": "usd",
    "au$": "aud", "a$": "aud", "nz$": "nzd", "ca$": "cad", "c$": "cad", "hk$": "hkd", "s$": "sgd", "r$": "brl",
}  # fmt: skip
_SHARED_SIGNS = {
    "$": {"usd", "aud", "nzd", "cad", "hkd", "sgd", "brl", "mxn"},
    "¥": {"jpy", "cny"},
    "kr": {"sek", "nok", "dkk"},
}
_NAMES = {
    "euro": "eur", "euros": "eur", "978": "eur", "sterling": "gbp", "pound": "gbp", "pounds": "gbp", "stg": "gbp",
    "pound sterling": "gbp", "826": "gbp", "us dollar": "usd", "us dollars": "usd", "840": "usd", "dollar": "$",
    "dollars": "$", "yen": "jpy", "392": "jpy", "swiss franc": "chf", "756": "chf", "rmb": "cny", "643": "rub",
}  # fmt: skip


def currency_of(sign: str) -> str:
    return _SAME_CURRENCY.get(sign.rstrip("."), sign.rstrip("."))


def may_be_same(one: str, other: str) -> bool:
    """Whether two lower-case codes or signs can stand for one currency."""
    known = _CODES.split("|")
    for sign, code in ((one, other), (other, one)):
        if sign in _SHARED_SIGNS and (code in _SHARED_SIGNS[sign] or code not in (*known, *_SHARED_SIGNS)):
            return True
    return one == other


def named_currency(cell: str) -> str | None:
    """The code or sign that a whole cell stands for, if it is a known one."""
    text = cell.strip().casefold()
    return currency_of(text) if re.fullmatch(CURRENCY, text) else _NAMES.get(plain_word(text))


def check_currency_columns(tables: Iterable[Rows], currency: str | None) -> None:
    """Refuse a `currency` column that differs within itself, from another table's, or from the snapshot's."""
    stated = [currency.lower()] if currency else []
    seen: list[str] = []
    for rows in (rows for rows in tables if "currency" in rows):
        cells = rows.frame["currency"]
        values = cells.drop_nulls().unique(maintain_order=True)
        for value in values:
            code = named_currency(value) or value.strip().casefold()
            comparable = named_currency(value) or (len(code) == 3 and code.isalpha())  # else it may be any name
            if clash := [other for other in (stated if comparable else []) + seen if not may_be_same(other, code)]:
                leave_out = option_example("columns", {rows.name: {"currency": None}})
                message = (
                    f"The column {rows.header('currency')!r} has {quoted(values)}, but the snapshot's currency or "
                    f"other amounts are in {clash[0].upper()}. A snapshot has one currency: convert the amounts. If "
                    f"they are converted already, say so in {leave_out}."
                )
                at = int(np.argmax((cells == value).fill_null(False).to_numpy()))
                raise InvalidRows([rows.problem(at, "currency", message)], code="mixed_currencies")
            seen.append(code)
