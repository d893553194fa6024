"""A table with its title, facts and warnings, as text and as HTML. Long and wide tables lose their middle."""

from collections.abc import Mapping, Sequence
from html import escape
from math import isnan
from typing import Any

import polars as pl

from reserving.errors import Notice

TEXT_ROWS, TEXT_COLUMNS, TEXT_CELL = 12, 11, 30
HTML_ROWS, HTML_COLUMNS, HTML_CELL = 40, 30, 200
GAP = "…"

_WHOLE_FROM, _CENTS_FROM = 100, 10
"""Figures whose largest reaches these are written without decimals, or with two. Ratios have four."""


def text(title: str, facts: Mapping[str, Any], frame: pl.DataFrame, notices: Sequence[Notice]) -> str:
    """Warnings appear by their codes alone."""
    columns = _columns(frame, TEXT_ROWS, TEXT_COLUMNS, TEXT_CELL)
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    lines = [title + _facts(facts), *("  ".join(row).rstrip() for row in zip(*padded, strict=True))]
    lines += _cut_note(frame, TEXT_ROWS, TEXT_COLUMNS)
    if notices:
        lines.append("Warnings: " + ", ".join(dict.fromkeys(notice.code for notice in notices)))
    return "\n".join(lines)


def html(
    title: str, facts: Mapping[str, Any], frame: pl.DataFrame, notices: Sequence[Notice], calls: Sequence[str]
) -> str:
    """All text is escaped, and kept from a notebook's typesetting of what stands between dollar signs."""
    head, *body = list(zip(*_columns(frame, HTML_ROWS, HTML_COLUMNS, HTML_CELL), strict=True)) or [()]
    headers = _each("th", head).replace("_", "_<wbr>")  # they may wrap, so that a wide table fits the page
    table = f"<thead><tr>{headers}</tr></thead><tbody>"
    table += "".join(f"<tr>{_each('td', row)}</tr>" for row in body) + "</tbody>"
    warnings = list(dict.fromkeys(f"Warning: {notice.message} ({notice.code})" for notice in notices))
    notes = _cut_note(frame, HTML_ROWS, HTML_COLUMNS) + [f"Also: {' '.join(calls)}"] * bool(calls)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b>{escape(_facts(facts))}</p>'
        f'<table class="dataframe">{table}</table>'
        + (f"<ul>{_each('li', warnings)}</ul>" if warnings else "")
        + "".join(f"<p><small>{escape(note)}</small></p>" for note in notes)
        + "</div>"
    )


def _each(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(each)}</{tag}>" for each in texts)


def _facts(facts: Mapping[str, Any]) -> str:
    known = [
        f"{name} {_cell(value, _decimals(pl.Series([value])), HTML_CELL)}"
        for name, value in facts.items()
        if value is not None
    ]
    return ": " + "; ".join(known) if known else ""


def _cut_note(frame: pl.DataFrame, rows: int, columns: int) -> list[str]:
    is_cut = frame.height > rows or frame.width > columns
    return [f"{frame.height:,} rows and {frame.width:,} columns, all in .to_frame()"] * is_cut


def _kept(count: int, most: int, last: int) -> list[int | None]:
    """The positions that are shown, with None for the gap."""
    return [*range(count)] if count <= most else [*range(most - last - 1), None, *range(count - last, count)]


def _columns(frame: pl.DataFrame, rows: int, columns: int, width: int) -> list[list[str]]:
    """Each with its header first."""
    kept, found = _kept(frame.height, rows, last=rows // 2), []
    for place in _kept(frame.width, columns, last=2):
        if place is None:
            found.append([GAP] * (1 + len(kept)))
            continue
        column = frame.to_series(place)
        decimals = _decimals(column)
        cells = [GAP if row is None else _cell(column[row], decimals, width) for row in kept]
        found.append([_cell(column.name, 0, width), *cells])
    return found


def _decimals(figures: pl.Series) -> int:
    if not figures.dtype.is_float() or (figures == figures.round()).all():
        return 0
    largest: Any = figures.abs().max()
    return 0 if largest >= _WHOLE_FROM else 2 if largest >= _CENTS_FROM else 4


def _cell(value: Any, decimals: int, width: int) -> str:
    if value is None or (isinstance(value, float) and isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:z,.{decimals}f}"
    words = "".join(sign if sign.isprintable() else " " for sign in str(value)[: width + 1])
    return words if len(words) <= width else words[: width - 1] + GAP
