"""What a table should hold, and which of a file's headers hold it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from reserving.frames.columns import SEGMENT_PREFIX
from reserving.frames.rows import InvalidRows, Problem, table_fault
from service.registers.amounts import CURRENCY, currency_of
from service.registers.limits import MAX_SEGMENT_COLUMNS, MAX_TEXT_LENGTH

_CURRENCY_NOTE = re.compile(rf"(?:[(\[]\s*(?:{CURRENCY})\s*[)\]]|[,\s_]\s*(?:{CURRENCY}))\s*$")
_SEGMENT = re.compile(r"(?:segment|сегмент)_(.+)")


@dataclass(frozen=True)
class Column:
    """A `rate` is a number without grouping marks, in which `2,5%` is 0.025. An `id` is never a word for empty."""

    name: str
    kind: Literal["id", "text", "date", "number", "rate"]
    required: bool = False
    aliases: tuple[str, ...] = ()
    words: Mapping[str, str | None] = field(default_factory=dict)  # lower-case spellings, and their meaning
    hint: str = ""  # a pattern for headers that may be this column under a name that is not known


def slug(header: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", header.casefold()))


def header_currency(header: str) -> list[str]:
    """The currency with which a header ends, as in `Paid (USD)`, if there is one."""
    return [currency_of(note.strip(" \t\n\u00a0,_()[]")) for note in _CURRENCY_NOTE.findall(header.casefold())]


@lru_cache(maxsize=8192)
def _key(header: str) -> str:
    """A header without its case, spacing, punctuation and currency."""
    text = _CURRENCY_NOTE.sub("", header.casefold().replace("ё", "е"))
    text = text.replace("#", " no ").replace("№", " no ").replace("%", " percent ")
    same = {"number": "no", "num": "no", "nbr": "no", "номер": "no", "dt": "date", "amt": "amount"}
    return "".join(same.get(word, word) for word in slug(text).split("_"))


@dataclass(frozen=True)
class Layout:
    """A table's columns, and the user's word on where they are.

    `chosen` maps a column to its header, or to None if it is not to be read. With `segmented`, the headers
    `segment_X` and those in `segments` become the text columns `segment_x`.
    """

    table: str
    columns: tuple[Column, ...]
    chosen: Mapping[str, str | None] = field(default_factory=dict)
    segmented: bool = False
    segments: tuple[str, ...] = ()

    @cached_property
    def _wanted(self) -> dict[str, str]:
        """The headers that the user has named, by column."""
        named = {name: header for name, header in self.chosen.items() if header is not None}
        listed = {SEGMENT_PREFIX + slug(header).removeprefix(SEGMENT_PREFIX): header for header in self.segments}
        return listed | named

    @cached_property
    def _by_alias(self) -> dict[str, str]:
        free = (column for column in self.columns if column.name not in self.chosen)
        return {_key(alias): column.name for column in free for alias in (column.name, *column.aliases)}

    def meanings(self, header: str) -> list[str]:
        """The columns that this header may hold."""
        if len(header) > MAX_TEXT_LENGTH or not header.strip():
            return []
        key = _key(header)
        names = [name for name, wanted in self._wanted.items() if _key(wanted) == key]
        if key in self._by_alias and all(name.startswith(SEGMENT_PREFIX) for name in names):
            names.append(self._by_alias[key])
        if not names and self.segmented and (found := _SEGMENT.fullmatch(slug(header))):
            name = SEGMENT_PREFIX + found[1]
            names += [] if name in self.chosen else [name]
        return names

    def score(self, headers: Iterable[str]) -> int:
        """How many of the table's columns a row names."""
        return len({name for header in headers for name in self.meanings(header)})

    def is_complete(self, headers: Iterable[str]) -> bool:
        named = {name for header in headers for name in self.meanings(header)}
        return bool(named) and all(column.name in named for column in self.columns if column.required)

    def column(self, name: str) -> Column:
        return next((column for column in self.columns if column.name == name), Column(name, "id"))

    def locate(self, headers: Sequence[str]) -> dict[str, int]:
        """The position of each column that is there. Raises if one is missing, or has two candidates."""
        candidates: dict[str, list[int]] = {}
        for position, header in enumerate(headers):
            for name in self.meanings(header):
                candidates.setdefault(name, []).append(position)
        for name, header in self._wanted.items():
            exact = [at for at in candidates.get(name, []) if headers[at].strip() == header.strip()]
            if exact:
                candidates[name] = exact
        required = [column.name for column in self.columns if column.required]
        if missing := [name for name in dict.fromkeys([*required, *self._wanted]) if name not in candidates]:
            raise InvalidRows([self._missing(name, headers) for name in missing], code="missing_column")
        if doubled := [name for name, found in candidates.items() if len(found) > 1]:
            problems = [self._doubled(name, [headers[at] for at in candidates[name]]) for name in doubled]
            raise InvalidRows(problems, code="ambiguous_column")
        if sum(name.startswith(SEGMENT_PREFIX) for name in candidates) > MAX_SEGMENT_COLUMNS:
            raise table_fault("too_many_segments", self.table, f"Give at most {MAX_SEGMENT_COLUMNS} segment columns.")
        return {name: found[0] for name, found in candidates.items()}

    def _missing(self, name: str, headers: Sequence[str]) -> Problem:
        seen = f"The headers are: {_listed(headers)}."
        if name in self.chosen and name in self._wanted:
            text = f"The option columns names a header that the file does not have. {seen}"
        elif name in self._wanted:
            text = f"The option segments names a header that this table does not have. {seen}"
            if self.table == "policies":
                text += " With policies, segments must be theirs, or unreported claims could not be split."
        else:
            text = (
                f"No {name.replace('_', ' ')} column was found, and it is required. Add it, or name its header "
                f"in the option columns: {self._example(name, 'Header')}. {seen}"
            )
        return Problem(self.table, None, name, self._wanted.get(name), text)

    def _doubled(self, name: str, headers: list[str]) -> Problem:
        text = f"More than one header may be this column: {_listed(headers)}. "
        if len({header.strip() for header in headers}) == 1:
            text += "Rename all but one, or they cannot be told apart in the option columns."
        else:
            text += f"Choose one with the option columns: {self._example(name, headers[0].strip())}."
        return Problem(self.table, None, name, None, text)

    def _example(self, name: str, header: str) -> str:
        choice = f'{{"{name}": "{header}"}}'
        return f'{{"{self.table}": {choice}}}'

    def near_misses(self, found: Iterable[str], ignored: Sequence[str]) -> list[tuple[str, str]]:
        """Absent columns, each with an ignored header that resembles it."""
        absent = [c for c in self.columns if c.hint and c.name not in found and c.name not in self.chosen]
        return [(c.name, header) for c in absent for header in ignored if re.search(c.hint, slug(header))]


def _listed(headers: Sequence[str]) -> str:
    named = [repr(header.strip()[:60]) for header in headers if header.strip()]
    return ", ".join(named[:40]) + (" and more" if len(named) > 40 else "") or "none"


def find_header(layout: Layout, rows: Iterable[Sequence[str]]) -> tuple[int, int]:
    """The score and position of the header: the first row that is complete, or else the nearest to it."""
    best, position = (0, 0), 0
    for at, row in enumerate(rows):
        merit = layout.score(row), min(2, sum(bool(cell.strip()) for cell in row))
        if merit[0] and layout.is_complete(row):
            return len(layout.columns) + merit[0], at
        if merit > best:
            best, position = merit, at
    return best[0], position
