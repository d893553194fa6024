"""The service's messages, put in terms of the command's flags."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from service.cli._terminal import say, show_text

if TYPE_CHECKING:
    from service.client import ServiceError

ROWS_SHOWN = 20

_KEY_ADVICE = {
    "key_required": "Put a key in QED_API_KEY.",
    "invalid_key": "Check QED_API_KEY.",
    "read_only_key": "Put a write key in QED_API_KEY.",
}
_SINGULAR = {"columns": "column", "segments": "segment"}
_COLUMN_EXAMPLE = re.compile(r'(?:in|with) the option columns: \{"(\w+)": \{"(\w+)": "(.*?)"\}\}')
_OPTION = re.compile(
    r"\b[Tt]he option (columns|segments|date_order|decimal_mark|encoding|sheet|two_digit_years_from|empty_paid"
    r"|policy_end)\b"
)


def with_flags(message: str) -> str:
    """The message, with the options that it names written as flags."""
    message = _COLUMN_EXAMPLE.sub(lambda m: "with --column " + shlex.quote(f"{m[1]}.{m[2]}={m[3]}"), message)
    message = _OPTION.sub(lambda m: "--" + _SINGULAR.get(m[1], m[1]).replace("_", "-"), message)
    return re.sub(r"\bstratify_by\b", "--stratify-by", message)


def explain(error: "ServiceError") -> None:
    """Print a refusal, with its faulty rows and what to do about it."""
    rows = [problem for problem in error.errors if "table" in problem]
    if not rows:
        say(f"Error: {with_flags(error.detail)} {_KEY_ADVICE.get(error.code, '')}".rstrip(), error=True)
        return
    say("Error: The files cannot be read as they are, and nothing was stored.", error=True)
    show_problems(rows, error.error_count, error=True)
    if error.code == "invalid_rows":
        say("Correct the rows, or leave them out with --on-invalid skip.", error=True)


def show_problems(problems: Sequence[Mapping[str, Any]], count: int, *, error: bool = False) -> None:
    """Faults of rows as a table. Those that name a flag are sentences too, to be read and copied whole."""
    rows, advice = [], []
    for problem in problems[:ROWS_SHOWN]:
        message = with_flags(problem["message"])
        if problem["row"] is None:
            advice.append(f"{', '.join(filter(None, (problem['table'], problem['column'])))}: {message}")
            continue
        if message != problem["message"]:
            advice.append(message)
            message = "See below."
        rows.append((problem["table"], str(problem["row"]), problem["column"] or "", problem["value"] or "", message))
    if rows:
        show_text(("Table", "Row", "Column", "Value", "Problem"), rows, error=error)
    if count > ROWS_SHOWN:
        say(f"These are the first {ROWS_SHOWN} of {count:,} problems.", error=error)
    for sentence in dict.fromkeys(advice):
        say(sentence, error=error)
