"""JSON and JSON Lines, read a row at a time so that a large document never becomes Python objects at once."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from reserving.frames.rows import InvalidRows, Problem, table_fault
from service.registers.cells import Cells, Format
from service.registers.layout import Layout
from service.registers.limits import check_limit

_BATCH = 10_000
_SPACE = re.compile(r"[ \t\r\n]*")
_BETWEEN = re.compile(r"[ \t\r\n]*([,\]}])[ \t\r\n]*")
_LOOKS_LIKE_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\]\[{])')


class BadJson(ValueError):
    """The message says what is wrong, and where."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise BadJson("a field is given twice in one object")
    return members


_decode = json.JSONDecoder(object_pairs_hook=_unique).raw_decode


class Scanner:
    """A position in a JSON text."""

    def __init__(self, text: str, position: int = 0) -> None:
        self.text = text
        self.position = position

    def peek(self) -> str:
        """The next character that is not a space, or '' at the end."""
        self.position = _SPACE.match(self.text, self.position).end()  # type: ignore[union-attr]
        return self.text[self.position : self.position + 1]

    def error(self, cause: str) -> BadJson:
        column = self.position - self.text.rfind("\n", 0, self.position)
        line = self.text.count("\n", 0, self.position) + 1
        return BadJson(f"{cause} (line {line}, column {column})")

    def value(self) -> Any:
        try:
            value, self.position = _decode(self.text, self.position)
        except json.JSONDecodeError as error:
            self.position = error.pos
            raise self.error(error.msg.lower()) from None
        except BadJson as error:
            raise self.error(str(error)) from None
        except (ValueError, RecursionError):
            raise self.error("a value is too long or too deeply nested") from None
        return value

    def steps(self, brackets: str) -> Iterator[None]:
        """Stop before each item of an array or object, for the caller to read it."""
        if self.peek() != brackets[0]:
            raise self.error(f"expecting {brackets[0]}")
        self.position += 1
        if self.peek() == brackets[1]:
            self.position += 1
            return
        while True:
            yield
            found = _BETWEEN.match(self.text, self.position)
            if not found or found[1] not in (",", brackets[1]):
                raise self.error(f"expecting a comma or {brackets[1]}")
            self.position = found.end()
            if found[1] != ",":
                return

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self.steps("[]"))

    def skip_array(self) -> None:
        for _ in self.steps("[]"):
            self.value()

    def members(self) -> Iterator[str]:
        """The names in an object. The caller reads each value."""
        seen = set()
        for _ in self.steps("{}"):
            name = self.value() if self.peek() == '"' else None
            if name is None or self.peek() != ":":
                raise self.error("expecting a field's name and a colon")
            if name in seen:
                raise self.error(f"the field {name[:100]!r} is given twice")
            seen.add(name)
            self.position += 1
            self.peek()
            yield name

    def finish(self) -> None:
        if self.peek():
            raise self.error("there is more after the end")


def is_json(data: bytes) -> bool:
    return _LOOKS_LIKE_JSON.match(data) is not None


def read_json(layout: Layout, data: bytes) -> Cells:
    """An array of rows, an object with such an array in it, or one row on each line."""
    scanner = Scanner(data.decode())
    try:
        if scanner.peek() == "[":
            cells = read_objects(layout, scanner.items())
            scanner.finish()
            return cells
        if (start := _wrapped_rows(layout, Scanner(scanner.text))) is not None:
            return read_objects(layout, Scanner(scanner.text, start).items())
        lines: list[int] = []
        cells = read_objects(layout, _lines(scanner, lines), "jsonl")
    except BadJson as error:
        raise table_fault("unreadable_file", layout.table, f"The file is not valid JSON: {error}.") from None
    cells.numbers = np.array(lines, np.int32)
    return cells


def _wrapped_rows(layout: Layout, scanner: Scanner) -> int | None:
    """Where the rows begin, if the text is one object that holds them under some name."""
    arrays, names = {}, []
    for name in scanner.members():
        names.append(name)
        if scanner.peek() == "[":
            arrays[name] = scanner.position
            scanner.skip_array()
        else:
            scanner.value()
    if scanner.peek() or layout.is_complete(names):
        return None
    return next(iter(arrays.values())) if len(arrays) == 1 else arrays.get(layout.table)


def _lines(scanner: Scanner, lines: list[int]) -> Iterator[Any]:
    line, counted = 1, 0
    while scanner.peek():
        line += scanner.text.count("\n", counted, scanner.position)
        counted = scanner.position
        lines.append(line)
        yield scanner.value()


def read_objects(layout: Layout, objects: Iterable[Any], format: Format = "json") -> Cells:
    """Rows as mappings from header to value, numbered from 1. A missing key is an empty cell."""
    rows, count = iter(objects), 0
    headers: dict[str, bool] = {}
    batches: list[pl.DataFrame] = []
    while batch := list(islice(rows, _BATCH)):
        if set(map(type, batch)) != {dict}:
            row = count + next(at for at, item in enumerate(batch, 1) if not isinstance(item, dict))
            message = 'Each row must be an object, such as {"column": "value"}.'
            raise InvalidRows([Problem(layout.table, row, None, None, message)])
        count += len(batch)
        check_limit(layout.table, "max_rows", count, "rows")
        for keys in dict.fromkeys(map(tuple, batch)):
            headers |= {key: bool(layout.meanings(key)) for key in keys if key not in headers}
            check_limit(layout.table, "max_columns", len(headers), "columns")
        columns = [pl.Series("row", np.zeros(len(batch), np.bool_))]
        for place, (header, wanted) in enumerate(headers.items()):
            if wanted:
                columns += _column(place, [item.get(header) for item in batch])
        batches.append(pl.DataFrame(columns))
    if not count:
        required = {column.name: place for place, column in enumerate(layout.columns) if column.required}
        empty = {name: pl.Series(name, dtype=pl.String) for name in required}
        places = {name: place for place, name in enumerate(required)}
        return Cells(format, list(required), places, empty, np.zeros(0, np.int32))
    places = layout.locate(list(headers))
    frame = pl.concat(batches, how="diagonal")
    return Cells(
        format,
        list(headers),
        places,
        {name: frame[f"text {place}"] for name, place in places.items()},
        np.arange(1, count + 1, dtype=np.int32),
        native={name: frame[f"native {place}"].fill_null(False).to_numpy() for name, place in places.items()},
    )


def _column(place: int, values: list[Any]) -> list[pl.Series]:
    """The values as text, and which of them were numbers."""
    native = [False] * len(values)
    if not set(map(type, values)) <= {str, type(None)}:
        native = [type(value) in (int, float) for value in values]
        values = [_text(value) for value in values]
    try:
        text = pl.Series(f"text {place}", values, pl.String)
    except (UnicodeError, TypeError):  # a lone surrogate, which the reader will refuse as it does NUL
        text = pl.Series(f"text {place}", [v and re.sub("[\ud800-\udfff]", "\0", v) for v in values], pl.String)
    return [text, pl.Series(f"native {place}", native, pl.Boolean)]


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | dict):
        return "\0"
    return repr(value).removesuffix(".0") if isinstance(value, int | float) else str(value)
