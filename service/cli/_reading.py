"""The flags that say how to read registers, and the account of a dry run."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal

import typer

from service.cli._messages import show_problems, with_flags
from service.cli._operating import fail
from service.cli._terminal import say, show_text

TABLES = ("claims", "policies", "payments")


def flag(meaning: str, *names: str, **more: Any) -> Any:
    """A flag in the help's panel on reading."""
    return typer.Option(*names, help=meaning, rich_help_panel="Reading the files", **more)


_EACH = " Write TABLE=VALUE for one table."

Currency = Annotated[str | None, flag("A three-letter code, to label the amounts.")]
Columns = Annotated[
    list[str] | None, flag("A column's header, as in 'claims.paid=Net Paid'. May repeat.", metavar="NAME=HEADER")
]
Segments = Annotated[list[str] | None, flag("The header of a segment column. May repeat.")]
DateOrder = Annotated[list[str] | None, flag("dmy, mdy or ymd." + _EACH)]
DecimalMark = Annotated[list[str] | None, flag("A point or a comma." + _EACH)]
Encoding = Annotated[list[str] | None, flag("Such as windows-1250." + _EACH)]
Sheet = Annotated[list[str] | None, flag("A workbook's sheet." + _EACH)]
YearsFrom = Annotated[int | None, flag("The first year that two digits may stand for.")]
DeductibleType = Annotated[Literal["ordinary", "franchise"], flag("How deductibles apply.")]
PolicyEnd = Annotated[Literal["inclusive", "exclusive"], flag("Whether an end date is a day of cover.")]
OnInvalid = Annotated[Literal["reject", "skip"], flag("What to do with bad rows.")]
EmptyPaid = Annotated[Literal["reject", "zero"], flag("What an empty paid cell means.")]


def columns(choices: Sequence[str] | None) -> dict[str, dict[str, str | None]]:
    """From `claims.paid=Net Paid`. The table is `claims` if none is named, and no header leaves the column out."""
    found: dict[str, dict[str, str | None]] = {}
    for choice in choices or ():
        target, equals, header = choice.partition("=")
        table, _, name = target.rpartition(".")
        if not equals or not name or table not in ("", *TABLES):
            fail(f"Write --column as TABLE.NAME=HEADER, such as 'claims.paid=Net Paid', and not as {choice!r}.")
        if found.setdefault(table or "claims", {}).setdefault(name, header or None) != (header or None):
            fail(f"--column gives two headers for {target!r}.")
    return found


def by_table(
    flag: str, choices: Sequence[str] | None, tables: Collection[str], allowed: Sequence[str] = ()
) -> str | dict[str, str] | None:
    """From `dmy` for all tables, and `claims=mdy` for one."""
    found: dict[str, str] = {}
    for choice in choices or ():
        table, equals, value = choice.partition("=")
        if not equals or table not in TABLES:
            table, value = "", choice
        elif table not in tables:
            fail(f"{flag} names {table}, but there is no --{table}.")
        if allowed and value not in allowed:
            fail(f"{flag} takes {' or '.join(map(repr, allowed))}, and not {value!r}.")
        if found.setdefault(table, value) != value:
            fail(f"{flag} has two values for {table or 'all tables'}. Write TABLE=VALUE to tell them apart.")
    common = found.pop("", None)
    return (dict.fromkeys(tables, common) if common else {}) | found if found else common


def show_account(answer: Mapping[str, Any]) -> None:
    """How a dry run read each file, with its problems and warnings."""
    for table, account in answer["reading"]["tables"].items():
        traits = [f"{name} {account[name]!r}" for name in ("encoding", "separator", "sheet") if account[name]]
        say(f"{table}: {account['format']}, {', '.join([*traits, 'rows'])} {account['rows']:,}", style="bold")
        rows = [
            (name, found["header"], f"{found['empty']:,}", _seen(found)) for name, found in account["columns"].items()
        ]
        show_text(("Column", "Header", "Empty", "Total or range"), rows)
        if account["ignored_columns"]:
            say(f"Not read: {', '.join(account['ignored_columns'])}")
        say()
    if answer["valid"]:
        show_problems(answer["errors"], answer["error_count"])
    for warning in answer["warnings"]:
        say(f"Warning: {with_flags(warning['message'])}")


def _seen(column: Mapping[str, Any]) -> str:
    if column["total"] is not None:
        return f"{column['total']:,.2f}"
    return f"{column['earliest']} to {column['latest']}" if column["earliest"] else ""
