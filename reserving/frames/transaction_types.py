"""Which transactions are payments, recoveries or movements of the case reserve, and which never happened."""

from collections import defaultdict
from typing import get_args

import numpy as np

from reserving.arrays import Bools, Floats, Ints
from reserving.errors import Notice
from reserving.frames.folding import Linked
from reserving.frames.meaning import Meaning, TransactionType, unused_option
from reserving.frames.rows import InvalidRows
from reserving.frames.words import encode_words, option_example, plain_word, quoted, transaction_kind

PAYMENT, RECOVERY, RESERVE, IGNORE = range(4)
"""Positions in `TransactionType`. If a row has both a type and a status, the higher one holds."""

MANY_ROWS = 10
_NAMES: tuple[TransactionType, ...] = get_args(TransactionType)
_TAKEN_AS = {RECOVERY: "recoveries, which lower paid", RESERVE: "changes of the case reserve", IGNORE: "never paid"}


def classify(linked: Linked, amount: Floats, meaning: Meaning) -> tuple[Ints, Ints, list[Notice]]:
    """Each row's kind, a number for its word in the column `type`, and a notice of all that was assumed.

    `amount` has the sign under which payments are positive. Further columns of words are named `type 2` and so on.
    """
    rows = linked.rows
    kinds, heads, notices = np.zeros(len(rows), np.int8), np.zeros(len(rows), np.int32), list[Notice]()
    columns = [name for name in rows.frame.columns if name.partition(" ")[0] == "type"]
    if meaning.transaction_types and len(rows) and not columns:
        raise unused_option("transaction_types", f"{rows.name} has no type column. Name it in the option columns")
    for column in columns:
        words, index = encode_words(rows.frame[column])
        meant = _meanings(linked, column, words, index, np.nan_to_num(amount), meaning, notices)
        kinds = np.maximum(kinds, np.array([*meant, PAYMENT], np.int8)[index])
        heads = index + 1 if column == "type" else heads
    return kinds, heads, notices


def _meanings(
    linked: Linked, column: str, words: list[str], index: Ints, amount: Floats, meaning: Meaning, notices: list[Notice]
) -> list[int]:
    rows = linked.rows
    total, positive = (np.bincount(index + 1, values, len(words) + 1)[1:] for values in (amount, amount > 0))
    meant, unknown, doubtful = [], [], []
    assumed: dict[int, list[str]] = defaultdict(list)  # only what makes paid differ from the plain sum
    for place, word in enumerate(words):
        kind, usual = PAYMENT, transaction_kind(word)
        if (given := meaning.transaction_types.get(plain_word(word))) is not None:
            meant.append(_NAMES.index(given))
            continue
        if usual == "reserve":
            kind = RESERVE
        elif usual == "recovery" and total[place] > 0:
            kind = RECOVERY
        elif usual == "void" and positive[place] and round(total[place], 2) != 0:
            # Negative rows undo earlier ones, and count. Positive ones may be the cheque itself, or undo one too.
            void = index == place
            kind = IGNORE
            doubtful += [place] if (amount[void] < 0).any() or _repeat_others(linked, void, amount) else []
        elif usual is None and (positive[place] or meaning.transaction_types):
            unknown.append(place)
        meant.append(kind)
        if kind != PAYMENT:
            assumed[kind].append(word)

    header = rows.header(column)
    if doubtful or (unknown and (assumed or meaning.transaction_types)):
        asked = [words[place] for place in doubtful + unknown]
        message = (
            f"The column {header!r} has the words {quoted(words)}. Say whether each of {quoted(asked)} means payment, "
            f"recovery, reserve or ignore, as in {option_example('transaction_types', {asked[0][:60]: 'ignore'})}."
        )
        at = int(np.argmax(index == (doubtful + unknown)[0]))
        raise InvalidRows([rows.problem(at, column, message)], code="ambiguous_transactions")
    if unknown and len(words) > 1 and not _describes_claims(linked, index):
        text = (
            f"The rows of {rows.name} with {quoted(words[place] for place in unknown)} in the column {header!r} are "
            f"counted as payments of {total[unknown].sum():,.2f}. If some are recoveries, reserves or void, say so as "
            f"in {option_example('transaction_types', {words[unknown[0]][:60]: 'recovery'})}."
        )
        notices.append(Notice("unknown_transaction_types", text))
    if assumed:
        taken = "; ".join(f"{quoted(found)} as {_TAKEN_AS[kind]}" for kind, found in assumed.items())
        text = (
            f"The column {header!r} of {rows.name} was read by its words: {taken}. Confirm or correct that in the "
            "option transaction_types."
        )
        notices.append(Notice("assumed_transaction_types", text))
    return meant


def _describes_claims(linked: Linked, index: Ints) -> bool:
    """Whether many claims have several rows, and each has one word on all of them, as with a line of business."""
    word = np.zeros(int(linked.owner.max()) + 2, index.dtype)
    word[linked.owner] = index
    return len(index) - len(word) >= MANY_ROWS and bool((word[linked.owner] == index).all())


def _repeat_others(linked: Linked, marked: Bools, amount: Floats) -> bool:
    """Whether each marked row has an unmarked one before it with the same claim and amount."""
    related = np.flatnonzero(np.isin(linked.owner, linked.owner[marked]))
    keys = (linked.rows.days("payment_date")[related], amount[related], linked.owner[related])
    order = related[np.lexsort(keys)]
    has_twin = (np.diff(linked.owner[order]) == 0) & (np.diff(amount[order]) == 0) & ~marked[order[:-1]]
    return bool(np.append(False, has_twin)[marked[order]].all())
