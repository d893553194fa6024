"""Text and tables for a terminal or a pipe. Nothing is read as markup, and no figure is cut."""

import unicodedata
from collections.abc import Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

Cells = Sequence[str]

_GAP = 2
_UNPRINTABLE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def plain(text: str) -> str:
    """Control characters are written as escapes, so that a file's contents cannot drive the terminal."""
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNPRINTABLE else char for char in text)


def say(text: str = "", *, style: str = "", error: bool = False, wrap: bool = True) -> None:
    """One paragraph. It stays on one line in a pipe, and without `wrap`, so that it can be copied."""
    console = Console(stderr=error)
    console.print(_text(console, text, style), soft_wrap=not (wrap and console.is_terminal))


def show_figures(header: Cells, rows: Sequence[Cells], labels: int = 1) -> None:
    """A table whose first `labels` columns are text. Figures that a terminal has no room for go on below."""
    console = Console()
    widths = [
        max(cell_len(_text(console, cell).plain) for cell in column) for column in zip(header, *rows, strict=True)
    ]
    whole = sum(widths) + _GAP * (len(widths) - 1)
    room = console.width if console.is_terminal else whole
    if whole > room:
        widths[:labels] = [min(width, max(room // 2 // labels, 4)) for width in widths[:labels]]
    for part in _parts(widths, labels, room):
        filled = [row for row in rows if any(row[at] for at in part[labels:])]
        if not filled:
            continue
        table = _table()
        for at in part:
            title = _text(console, header[at])
            table.add_column(title, justify="left" if at < labels else "right", width=widths[at], overflow="fold")
        for row in filled:
            table.add_row(*(_text(console, row[at]) for at in part))
        sized = Console(width=max(room, sum(widths[at] + _GAP for at in part)), height=console.height)
        sized.print(table)
        sized.print()


def show_text(header: Cells, rows: Sequence[Cells], *, error: bool = False) -> None:
    """A table of text, folded to the terminal's width."""
    console, table = Console(stderr=error), _table()
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(_text(console, cell) for cell in row))
    console.print(table)


def amount_format(largest: float) -> str:
    """Whole units, unless even the largest amount of a table is small."""
    return "z,.0f" if abs(largest) >= 10_000 else "z,.2f"


def _parts(widths: Sequence[int], labels: int, room: int) -> Iterator[list[int]]:
    part = list(range(labels))
    for at in range(labels, len(widths)):
        if len(part) > labels and sum(widths[other] + _GAP for other in part) + widths[at] > room:
            yield part
            part = list(range(labels))
        part.append(at)
    yield part


def _table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))


def _text(console: Console, text: str, style: str = "") -> Text:
    return Text(plain(text).encode(console.encoding, "backslashreplace").decode(console.encoding), style)
