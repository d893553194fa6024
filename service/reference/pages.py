"""Writes docs/codes.md and docs/settings.md."""

from collections.abc import Iterable

from pydantic.fields import FieldInfo

from service.codes import Kind, sections
from service.settings import MEBIBYTE, Settings

CODES = """# Warning and error codes

`make reference` writes this page from `service/codes`. Codes are stable, and a later release may add others.
Each comes with a message that gives the figures of your case.
"""
ABOUT: dict[Kind, str] = {
    "warnings": """A warning travels with its result, in `warnings`. A fit repeats its snapshot's.
Where only a part of a result cannot be had, such as a triangle method, it carries the code of the [error](#errors).""",
    "errors": """An error is `application/problem+json`, with the `code`, and a `detail` that says what to change.
Its status is 422 unless another is given, and a 503 has `Retry-After`.
A fault that only the figures show fails the job, whose `error` then has the code.
The library raises `ReservingError` with the same codes.""",
}
SETTINGS = """# Settings

`make reference` writes this page from `service/settings.py`. Settings are environment variables.
Every process checks them all when it starts.
Give sizes in bytes and times in seconds, and the same timers to every API process and worker.
"""
SETTING_GROUPS = {
    "database_url": "Connections and logs",
    "max_body_bytes": "Limits",
    "concurrent_uploads": "Requests",
    "job_processes": "Workers and timers",
}
"""The heading that starts at each of these fields."""


def codes_page() -> str:
    """Warnings, then errors, each in the order of the work."""
    parts = [CODES]
    for kind, about in ABOUT.items():
        parts.append(f"## {kind.capitalize()}\n\n{about}\n")
        for heading, lines in sections(kind).items():
            rows = ((f"`{code}`", line) for code, line in lines.items())
            parts.append(f"### {heading}\n\n{_table(('Code', 'Meaning, and what to do'), rows)}")
    return "\n".join(parts)


def settings_page() -> str:
    """In the order of their declaration."""
    groups: dict[str, list[tuple[str, ...]]] = {}
    for name, field in Settings.model_fields.items():
        if name in SETTING_GROUPS:
            rows = groups[SETTING_GROUPS[name]] = []
        rows.append((f"`QED_{name.upper()}`", _default(name, field), " ".join((field.description or "").split())))
    tables = (f"## {title}\n\n{_table(('Variable', 'Default', 'Meaning'), rows)}" for title, rows in groups.items())
    return "\n".join([SETTINGS, *tables])


def _default(name: str, field: FieldInfo) -> str:
    if field.default_factory is not None:
        return "see meaning"
    if isinstance(field.default, str):
        return field.default and f"`{field.default}`"
    return f"{field.default // MEBIBYTE:,} MiB" if name.endswith("_bytes") else f"{field.default:,}"


def _table(headers: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (headers, ("---",) * len(headers), *rows))
