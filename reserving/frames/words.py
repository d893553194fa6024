"""The words by which registers name a claim's status and the kind of a transaction."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

import numpy as np
import polars as pl

from reserving.arrays import Ints

WORDS_SHOWN = 20

_STATUSES = {
    "open": "o, op, open, opened, pending, active, outstanding, открыт, открыто, открытый, заявлен, в работе, "
    "не урегулирован, offen, in bearbeitung, laufend, schwebend, ouvert, ouverte, en cours, abierto, abierta, "
    "pendiente, en curso, en tramite, aperto, aberto, otwarta, otwarty",
    "reopened": "r, ro, reopen, reopened, re-open, re-opened, re opened, переоткрыт, возобновлен, "
    "wiedereröffnet, wiedereroeffnet, wieder offen, reaktiviert, rouvert, réouvert, reabierto, reaperturado, "
    "riaperto, reaberto, heropend",
    "closed": "c, cl, closed, close, settled, final, finalised, finalized, reclosed, re-closed, cwp, cwop, "
    "closed without payment, denied, declined, rejected, withdrawn, закрыт, закрыто, закрытый, урегулирован, отказ, "
    "geschlossen, abgeschlossen, erledigt, abgelehnt, clos, clôturé, fermé, terminé, sans suite, refusé, cerrado, "
    "cerrada, terminado, finalizado, liquidado, rechazado, chiuso, fechado, encerrado, gesloten, zamknięta, zamknięty",
}

WordKind = Literal["payment", "recovery", "reserve", "void"]

PAYING = re.compile(
    r"\b(pay(ment)?s?|paid|pa?y?mt|cleared|issued|cashed|presented|reconciled|posted|honou?red|disburs\w*|\w*zahlung\w*"
    r"|\w*bezahlt|gebucht|paiements?|reglements?|payes?|pagos?|pagad[oa]|pagament\w+|betal\w+|\w*betaling|wyplat\w*"
    r"|platb\w|выплат\w*|оплат\w*|платеж\w*)\b"
)
"""Words for paying as such, as against what is paid for, or how."""
_PAID_FOR = re.compile(
    r"\b(indemn\w*|loss(es)?|claims?|expenses?|exp|ind|med|medical|legal|fees?|costs?|[ad]?lae|dcc|defen[cs]e|repairs?"
    r"|damages?|injury|property|liability|benefits?|wages?|settlement|partial|interim|final|supplement\w*|adjust[eo]r"
    r"|che(ck|que)|eft|ach|bacs|wire|transfer|cash|card|approved|completed?|processed|\w*kosten|entschadigung|frais"
    r"|honoraires|gastos?|honorarios|virement|uberweisung|transferencia|возмещение|расход\w*)\b"
)
_KINDS: dict[WordKind, re.Pattern[str]] = {
    "void": re.compile(
        r"\b(void\w*|cancel\w*|stop(ped)?|revers\w+|bounced|rejected|failed|storn\w+|ann?ul\w+|ungultig|сторно"
        r"|отмен\w+|аннулир\w+)\b"
    ),
    "recovery": re.compile(
        r"\b(recov\w*|salv(age|ament\w+)?|subro\w*|regres\w*|recours|sauvetage|recobro\w*|recuper\w+|rivalsa|verhaal"
        r"|регресс\w*|суброгац\w+)\b"
    ),
    "reserve": re.compile(
        r"\b(\w*reserv\w*|rsv|estimates?|\w*rue?ckstellung\w*|provisi\w+|riserv\w+|rezerw\w+|rezerv\w+|резерв\w*)\b"
    ),
}
# With one of these, a word for a recovery or a reserve may mean its cost, its undoing or someone else's.
_QUALIFIED = {
    "recovery": re.compile(r"\b(expenses?|fees?|costs?|\w*kosten|frais|gastos?|reins\w*|ri|vehicle|towing|expected)\b"),
    "reserve": re.compile(r"\b(balance|total|reins\w*|ri)\b|" + PAYING.pattern),
}


def plain_word(word: str) -> str:
    """A word without its case, accents, padding and full stop."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("ł", "l"))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split()).rstrip(".")


STATUS_WORDS = {plain_word(word): status for status, words in _STATUSES.items() for word in words.split(", ")}


def transaction_kind(word: str) -> WordKind | None:
    """What a word of a ledger means, or None if it is unknown or can be taken in two ways."""
    text = plain_word(word).replace("_", " ")
    found = [kind for kind, pattern in _KINDS.items() if pattern.search(text)]
    if re.search(r"\b(not?|non|nicht|un)\b", text):
        return None
    if not found:
        return "payment" if PAYING.search(text) or _PAID_FOR.search(text) else None
    doubtful = len(found) > 1 or (found[0] in _QUALIFIED and _QUALIFIED[found[0]].search(text))
    return None if doubtful else found[0]


def encode_words(cells: pl.Series) -> tuple[list[str], Ints]:
    """The distinct words in sorted order, and each cell's position among them, or -1 if it is empty."""
    words = cells.drop_nulls().unique().sort()
    if words.is_empty():
        return [], np.full(len(cells), -1, np.int32)
    return words.to_list(), cells.cast(pl.Enum(words)).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()


def quoted(words: Iterable[str]) -> str:
    """A list of users' words for a message."""
    shown = [repr(word[:60]) for word in words]
    return ", ".join(shown[:WORDS_SHOWN]) + (" and more" if len(shown) > WORDS_SHOWN else "")


def option_example(name: str, value: object) -> str:
    """How a message shows an option with a value. The command line turns this form into its flag."""
    return f"the option {name}: {json.dumps(value, ensure_ascii=False)}"
