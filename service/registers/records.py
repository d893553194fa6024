"""Where the records of delimited text begin, and how many fields each has.

The CSV parser pads short rows without a word and does not count lines, so this is found out apart.
"""

import csv
import io
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reserving.arrays import Ints
from reserving.frames.rows import InvalidRows, Problem

QUOTE, NEWLINE, RETURN = b'"\n\r'
_BLOCK = 256 * 1024  # small enough for the processor's cache


@dataclass(frozen=True)
class Records:
    lines: Ints  # the line on which each record begins, from 0
    fields: Ints


@dataclass(frozen=True)
class Census:
    newlines: int
    separators: int
    tidy: bool  # nothing but visible ASCII and line ends, and no quotation mark


def _blocks(data: bytes) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    view = np.frombuffer(data, np.uint8)
    return ((start, view[start : start + _BLOCK]) for start in range(0, len(view), _BLOCK))


def take_census(data: bytes, separator: int) -> Census:
    """One pass, several times as fast as `bytes.count`, which lets other threads run."""
    newlines = separators = 0
    tidy = True
    for _, block in _blocks(data):
        ends = int(np.count_nonzero(block == NEWLINE))
        newlines += ends
        separators += int(np.count_nonzero(block == separator))
        # As signed bytes, controls, spaces, quotation marks and all beyond ASCII lie below the rest.
        if tidy and (others := int(np.count_nonzero(block.view(np.int8) <= QUOTE)) - ends):
            tidy = others == np.count_nonzero(block == RETURN)
    return Census(newlines, separators, bool(tidy))


def with_plain_line_ends(data: bytes) -> bytes:
    """Lone carriage returns as line feeds. The parser copes with the pairs."""
    if RETURN not in data:
        return data
    view = np.frombuffer(data, np.uint8)
    for start, block in _blocks(data):
        after = np.minimum(np.flatnonzero(block == RETURN) + (start + 1), len(view) - 1)
        if (view[after] != NEWLINE).any():
            return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def find_records(data: bytes, separator: int) -> Records | None:
    """None if a quotation mark stands where RFC 4180 allows none."""
    view = np.frombuffer(data, np.uint8)
    beside_quote = np.zeros(256, np.bool_)
    beside_quote[[separator, QUOTE, NEWLINE, RETURN]] = True
    ends, totals = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
    quotes = lines = fields = 0
    for start, block in _blocks(data):
        at = np.flatnonzero((block == separator) | (block == NEWLINE) | (block == QUOTE))
        marks = block[at]
        is_quote = marks == QUOTE
        newlines = np.flatnonzero(marks == NEWLINE)
        if quotes % 2 or is_quote.any():
            places = at[is_quote] + start
            opening, closing = places[quotes % 2 :: 2], places[1 - quotes % 2 :: 2]
            neighbours = np.concatenate((opening - 1, closing + 1)).clip(0, len(view) - 1)
            if not beside_quote[view[neighbours]].all():
                return None
            outside = ~is_quote & (np.logical_xor.accumulate(is_quote) == bool(quotes % 2))
            closes = np.flatnonzero(outside[newlines])
            ends.append(lines + closes + 1)
            totals.append(fields + np.cumsum(outside)[newlines[closes]])
            quotes, fields = quotes + len(places), fields + int(np.count_nonzero(outside))
        else:
            ends.append(np.arange(lines + 1, lines + 1 + len(newlines)))
            totals.append(fields + newlines + 1)
            fields += len(marks)
        lines += len(newlines)
    if quotes % 2:
        return None
    if not data.endswith(b"\n"):
        ends.append(np.array([lines + 1]))
        totals.append(np.array([fields + 1]))
    return Records(np.concatenate(ends)[:-1].astype(np.int32), np.diff(np.concatenate(totals)).astype(np.int32))


def requote(table: str, data: bytes, separator: str, first_line: int) -> tuple[bytes, Records]:
    """Rewrite text with loose quoting, such as `5" pipe` or `a, "b"`, by the rules."""
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    target = io.TextIOWrapper(buffer := io.BytesIO(), "utf-8", newline="")
    writer = csv.writer(target, delimiter=separator)
    lines, fields = array("i", [0]), array("i")
    try:
        for row in reader:
            writer.writerow(row)
            lines.append(reader.line_num)
            fields.append(max(1, len(row)))
    except csv.Error:
        message = (
            "A quotation mark that opens a cell in this row is not closed at the cell's end. "
            "Close it, and double any quotation marks inside the cell."
        )
        problem = Problem(table, first_line + lines[-1], None, None, message)
        raise InvalidRows([problem], code="unreadable_file") from None
    target.flush()
    return buffer.getvalue(), Records(np.asarray(lines)[:-1], np.asarray(fields))
