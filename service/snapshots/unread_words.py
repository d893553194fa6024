"""Columns of words that are known by what they hold: currencies, kinds of transaction, and statuses."""

import re
from collections.abc import Mapping

import polars as pl

from reserving.frames.currencies import may_be_same, named_currency
from reserving.frames.words import PAYING, STATUS_WORDS, plain_word, quoted, transaction_kind
from service.registers.reader import ReadTable
from service.registers.spelling import spelt_out
from service.registers.unread import as_words

MOST_WORDS = 40
FEW_WORDS = 12
TEXTS_READ = 5_000
_CONVERTED = re.compile(r"orig|local|foreign|source|policy|premium|ursprung|fremd")
_VOIDING = re.compile(r"void|cancel|revers|storn|ann?ul|stop|debit|credit|\b(d c|dr cr|dc|sign|soll)\b|сторно")
_NO_KIND = re.compile(
    r"payee|vendor|supplier|name|user|handler|adjust|examiner|approv|method|mode|bank|account|branch|office|region"
    r"|state|country|cover|peril|line|lob|class|product|cause|claimant|insured|by\b|seq|instal|batch|period"
    r"|month|year|quarter|policy|empfanger|beneficia|sachbearbeiter|segment|feature|system|source"
)
_OPEN_OR_CLOSED = re.compile(r"^(is )?((re)?open(ed)?|closed?|settled|finali[sz]ed)( (flag|ind|indicator|y n))?$")


def find_currency(table: ReadTable, stated: str | None) -> None:
    """Take a column of currency codes for `currency`, unless the amounts seem to be converted already."""
    rows, layout = table.rows, table.layout
    if "currency" in layout.chosen:
        return
    if "currency" in rows:
        table.leave_out("currency")  # to be judged like the others
    is_labelled = any(column.currencies for column in table.account.columns.values())
    for header, cells in list(table.unread.sample.items()):
        words, is_named = as_words(cells, MOST_WORDS) or [], "currency" in layout.meanings(header)
        codes = [word for word in words if named_currency(word) and not word.isdigit()]
        if not is_named and (not codes or len(codes) < len(words) - sum(len(word) == 3 for word in words) // 2):
            continue
        if "currency" not in rows and not is_labelled and not _CONVERTED.search(spelt_out(header)):
            table.adopt("currency", header)
            continue
        seen = [named_currency(word) or word.casefold() for word in table.unread.whole(header).drop_nulls().unique()]
        labels = [stated or "", *(code for column in table.account.columns.values() for code in column.currencies)]
        if not all(may_be_same(seen[0], other.lower()) for other in (*seen, *labels) if other and seen):
            table.warn_unread(
                header,
                f"It has the currencies {quoted(sorted(code.upper() for code in seen))}. The amounts are taken as "
                f"converted to one. If they are, say so in {layout.example('currency', None)}.",
            )


def find_types(table: ReadTable, given: Mapping[str, str]) -> None:
    """Take the columns that call rows reserves, recoveries or void for `type`, and warn of those that may."""
    rows, layout, own = table.rows, table.layout, {plain_word(word) for word in given}
    if "type" in layout.chosen:
        return
    if "type" in rows and own and not own & set(map(plain_word, rows.frame["type"].drop_nulls().unique())):
        table.leave_out("type")  # the option may be about another column
    suspects = []
    for header, cells in list(table.unread.sample.items()):
        spelt, words = spelt_out(header), as_words(cells, MOST_WORDS) or []
        is_named = "type" in layout.meanings(header)
        if _VOIDING.search(spelt) and (len(words) != 1 or cells.null_count()) and cells.count():
            suspects.append(header)
        if not words or not (is_named or any(map(transaction_kind, words)) or own & set(map(plain_word, words))):
            if _tells_rows_apart(table, spelt, cells, words) or _describes_others(table, spelt, cells):
                suspects.append(header)
            continue
        words = as_words(table.unread.whole(header), MOST_WORDS) or words
        kinds = [transaction_kind(word) for word in words]
        changes_sum = any(kind not in ("payment", None) for kind in kinds)
        is_plain = any(PAYING.search(plain_word(word)) for word in words) and 2 * kinds.count(None) <= len(kinds)
        if own & set(map(plain_word, words)) or (is_named and "type" not in rows) or (changes_sum and is_plain):
            count = sum(name.partition(" ")[0] == "type" for name in rows.frame.columns)
            table.adopt(f"type {count + 1}" if count else "type", header)
        elif (changes_sum and not _NO_KIND.search(spelt)) or (
            None in kinds and "type" not in rows and _tells_rows_apart(table, spelt, cells, words)
        ):
            suspects.append(header)
    for header in (header for header in dict.fromkeys(suspects) if header in table.unread.sample):
        table.warn_unread(
            header,
            "If it marks some rows as reserves, recoveries or void, they were counted as payments all the same. Name "
            f"it in {layout.example('type', header)}, and say what its words mean in the option transaction_types.",
        )


def _tells_rows_apart(table: ReadTable, spelt: str, cells: pl.Series, words: list[str]) -> bool:
    """Whether a column of a few unknown words differs between the rows of a claim, as a kind of transaction would."""
    if (
        "type" in table.rows
        or "claim_id" not in table.rows
        or not 1 < len(words) <= FEW_WORDS
        or _NO_KIND.search(spelt)
    ):
        return False
    if any(re.search(r"\d{4}|\d[.,]\d", word) for word in words):  # years, dates and amounts
        return False
    pairs = pl.DataFrame({"id": table.rows.frame["claim_id"].head(len(cells)), "word": cells})
    in_claim = pl.col("word").cast(pl.Int64, strict=False)
    counts_rows = pairs.select(((in_claim < pl.len() + 1) & in_claim.is_unique()).fill_null(False).over("id").all())
    return len(words) < len(cells) and pairs.n_unique() > pairs["id"].n_unique() and not counts_rows.item()


def _describes_others(table: ReadTable, spelt: str, cells: pl.Series) -> bool:
    """Whether free text calls some positive amounts reserves, recoveries or void."""
    if "type" in table.rows or _NO_KIND.search(spelt):
        return False
    amounts = table.rows.floats("amount" if "amount" in table.rows else "paid")[: len(cells)]
    texts = cells.filter(amounts > 0).drop_nulls().str.replace_all(r"\d", "").str.head(200).unique(maintain_order=True)
    return any(transaction_kind(text) not in ("payment", None) for text in texts.head(TEXTS_READ))


def find_statuses(table: ReadTable, given: Mapping[str, str]) -> None:
    """Take the column with the user's own status words for `status`, and warn of one that says open or closed."""
    if "status" in table.rows or "status" in table.layout.chosen:
        return
    own = {plain_word(word) for word in given}
    for header, cells in list(table.unread.sample.items()):
        words = [plain_word(word) for word in as_words(cells, MOST_WORDS) or []]
        known = [word for word in words if word in STATUS_WORDS or word in own]
        if own & set(words) and 2 * len(known) > len(words):
            table.adopt("status", header)
            return
        # Single letters may be any code, unless they are just those of the statuses.
        in_full = any(len(word) > 2 for word in known) and 2 * len(known) >= len(words)
        in_letters = len(known) == len(words) and {"o", "c"} <= set(words)
        is_flag = bool(words and _OPEN_OR_CLOSED.match(spelt_out(header)))
        if (in_full or in_letters or is_flag) and not table.has_warned_of(header):
            advice = (
                f"It seems to say which claims are open. If so, name it in {table.layout.example('status', header)}."
            )
            table.warn_unread(header, advice)
