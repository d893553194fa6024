"""CSV that a spreadsheet opens without running anything in it."""

from typing import IO

import polars as pl

from service.exports.sheets import Sheet

_FORMULA_START = r"^([\t\r\n]|\s*[=+\-@＝＋－＠])"
_ROWS_AT_ONCE = 100_000


def write_csv(file: IO[bytes], sheet: Sheet) -> None:
    """UTF-8, with ISO dates. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    for index, frame in enumerate(sheet.frames()):
        if index == 0:
            _write_rows(file, pl.DataFrame([[name] for name in frame.columns], orient="col"))
        for part in frame.iter_slices(_ROWS_AT_ONCE):
            _write_rows(file, part)


def _write_rows(file: IO[bytes], frame: pl.DataFrame) -> None:
    columns = (
        column.cast(pl.String).str.replace(_FORMULA_START, "'${1}")
        if column.dtype in (pl.String, pl.Enum, pl.Categorical)
        else column
        for column in frame
    )
    file.write(pl.DataFrame(list(columns)).write_csv(include_header=False).encode())
