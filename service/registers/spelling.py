"""A header without what does not matter in its spelling."""

import re
from functools import lru_cache

from reserving.frames.currencies import CURRENCY, currency_of
from reserving.frames.words import plain_word

_CURRENCY_NOTE = re.compile(rf"(?:[(\[]\s*(?:{CURRENCY})\s*[)\]]|[,\s_]\s*(?:{CURRENCY}))\s*$")
_SAME = {"number": "no", "num": "no", "nbr": "no", "номер": "no", "dt": "date", "amt": "amount"}
_ABBREVIATIONS = _SAME | {
    "clm": "claim", "pol": "policy", "pmt": "payment", "pymt": "payment", "rpt": "report", "rept": "report",
    "txn": "transaction", "trx": "transaction", "trans": "transaction", "tran": "transaction",
    "eval": "evaluation", "tot": "total", "ttl": "total", "res": "reserve", "rsv": "reserve", "reserves": "reserve",
    "nr": "no", "nummer": "no", "numero": "no", "n": "no", "ref": "no", "reference": "no", "id": "no", "cd": "code",
    "occ": "occurrence", "acc": "accident", "stat": "status", "sts": "status", "rcvd": "received", "pd": "paid",
}  # fmt: skip
_FILLERS = {"of", "the", "de", "du", "d", "la", "l", "del", "des", "der"}


def slug(header: str) -> str:
    """A header in lower case, with underscores between its words."""
    return "_".join(re.findall(r"[^\W_]+", header.casefold()))


def header_currency(header: str) -> list[str]:
    """The currency with which a header ends, as in `Paid (USD)`, if there is one."""
    return [currency_of(note.strip(" \t\n\u00a0,_()[]")) for note in _CURRENCY_NOTE.findall(header.casefold())]


def _words(header: str) -> list[str]:
    text = _CURRENCY_NOTE.sub("", header.casefold().replace("ё", "е"))
    return slug(text.replace("#", " no ").replace("№", " no ").replace("%", " percent ")).split("_")


@lru_cache(maxsize=8192)
def strict_key(header: str) -> str:
    """A header without its case, spacing, punctuation and currency."""
    return "".join(_SAME.get(word, word) for word in _words(header))


@lru_cache(maxsize=8192)
def header_words(header: str) -> tuple[str, ...]:
    """A header's words without accents and fillers, and with abbreviations written out."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("º", "o").replace("°", "o")
    return tuple(_ABBREVIATIONS.get(word, word) for word in _words(plain_word(apart)) if word not in _FILLERS)


def spelt_out(header: str) -> str:
    """Its words with spaces between them, to search in."""
    return " ".join(header_words(header))


def loose_keys(header: str) -> tuple[str, str]:
    """Its words run together, and in any order."""
    return "".join(header_words(header)), " ".join(sorted(header_words(header)))
