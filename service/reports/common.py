"""The parts that every report has: its warnings and its provenance."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, Protocol
from uuid import UUID

from pydantic import BaseModel

from service.reports import formats
from service.reports.document import Facts, Notices, Section, Text
from service.schemas import NoticeView
from service.snapshots.schemas import SnapshotView

_OF_A_KIND = 3


class Stored(Protocol):
    """What the provenance of a report needs of any stored result."""

    @property
    def id(self) -> UUID: ...
    @property
    def created_at(self) -> datetime: ...
    @property
    def created_by(self) -> object: ...
    @property
    def software_version(self) -> str: ...


def notices(found: Iterable[NoticeView], about: str = "") -> Notices:
    """A block of warnings, each prefixed with what it is `about`."""
    return Notices([(notice.code, f"{about}: {notice.message}" if about else notice.message) for notice in found])


def with_warnings(headline: Section, warnings: Iterable[NoticeView], *others: Section) -> list[Section]:
    """Warnings follow the headline. Many strata can repeat one for pages, so its repeats go to the end."""
    first: list[NoticeView] = []
    repeats: list[NoticeView] = []
    seen: Counter[str] = Counter()
    for notice in warnings:
        seen[notice.code] += 1
        (first if seen[notice.code] <= _OF_A_KIND else repeats).append(notice)
    if not repeats:
        return [headline, Section("Warnings", [notices(first) if first else Text("There are no warnings.")]), *others]
    pointer = Text(f"The last section lists {len(repeats):,} more of the same kinds.")
    last = Section("Further warnings", [notices(repeats)])
    return [headline, Section("Warnings", [notices(first), pointer]), *others, last]


def record(noun: str, stored: Stored, *more: tuple[str, str]) -> Facts:
    """Which result this is, and when, for whom and by which release it was computed."""
    made = f"{stored.created_at.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return Facts(
        f"This {noun}",
        [
            ("Id", str(stored.id)),
            ("Computed", f"{made}, for API key {stored.created_by}" if stored.created_by else made),
            ("Software version", stored.software_version),
            *more,
        ],
    )


def snapshot_facts(snapshot: SnapshotView, title: str = "Snapshot") -> Facts:
    """What the registers held on their valuation date."""
    known, skipped = snapshot.at_valuation_date, snapshot.skipped
    counts = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in known.counts)
    return Facts(
        title,
        [
            *([("Name", formats.name(snapshot.name))] if snapshot.name else []),
            ("Id", str(snapshot.id)),
            ("Content hash", snapshot.content_hash),
            ("Drawn on", formats.day(snapshot.valuation_date)),
            ("Known on that day", f"{formats.words(snapshot.kind)}: {counts}"),
            ("Rows skipped", f"{skipped.rows:,}, with {formats.number(skipped.paid, 2)} paid" if skipped.rows else "0"),
        ],
    )


def settings_facts(title: str, settings: BaseModel) -> Facts:
    """Under the names that a request takes. Those that are null share one line."""
    unset = ", ".join(name for name, value in _flat(settings.model_dump(mode="json")) if value is None)
    return Facts(title, [*flat_settings(settings), *([("Not set", unset)] if unset else [])])


def flat_settings(settings: BaseModel) -> list[tuple[str, str]]:
    """The name and the value of each setting that is not null."""
    return [(name, setting(value)) for name, value in _flat(settings.model_dump(mode="json")) if value is not None]


def part_of_book(where: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """For the head of a report: the conditions of `where`, if there are any."""
    values: dict[str, list[str]] = {}
    for name, value in where:
        values.setdefault(name, []).append(formats.name(value))
    text = "; ".join(f"{formats.name(name)} {' or '.join(each)}" for name, each in values.items())
    return [("Only", text)] if text else []


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def setting(value: Any, digits: int = 15) -> str:
    """A setting's value as text, with numbers to so many significant digits."""
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.{digits}g}"
        case dict() if value:
            return ", ".join(f"{name} {setting(item, digits)}" for name, item in value.items())
        case list() if value:
            return ("; " if isinstance(value[0], dict) else ", ").join(setting(item, digits) for item in value)
        case None | list() | dict():
            return "none"
    return formats.name(str(value))
