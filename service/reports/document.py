"""What a report is made of. All text is plain: the template escapes it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from reserving import ReservingError
from service.problems import Problem

_PAGE_CHARACTERS = 88
"""What the columns of numbers may take of a printed line."""


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Absent:
    """Why there is nothing to show."""

    reason: str


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Tiles:
    items: Sequence[Tile]


@dataclass(frozen=True)
class Facts:
    title: str
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Notices:
    """Pairs of a code and its message."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    caption: str


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    strong: bool = False


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and the others numbers. `source` is the route that gives them unrounded."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    source: str = ""
    labels: int = 1

    def parts(self) -> list[list[int]]:
        """The columns of each piece of a table that is too wide for the page. Every piece repeats the labels."""
        pieces, used = [list(range(self.labels))], 0
        for index in range(self.labels, len(self.columns)):
            width = 3 + max(map(len, [*self.columns[index].split(), *(row.cells[index] for row in self.rows)]))
            if used and used + width > _PAGE_CHARACTERS:
                pieces.append(list(range(self.labels)))
                used = 0
            pieces[-1].append(index)
            used += width
        return pieces


Block = Text | Absent | Tiles | Facts | Notices | Chart | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    kind: str
    title: str
    subject: str | None
    """The user's own name for it."""
    particulars: Sequence[tuple[str, str]]
    sections: Sequence[Section] = field(default_factory=list)


def or_reason(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks of a generator, up to a question that is refused, and then the refusal."""
    try:
        yield from blocks
    except ReservingError as error:
        yield Absent(error.message)
    except Problem as problem:
        if problem.status != 422:
            raise
        yield Absent(problem.detail)


def section(title: str, blocks: Iterable[Block]) -> Section:
    return Section(title, list(or_reason(blocks)))
