"""Tells a file's format from its content, and gets its cells."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

from reserving.errors import Notice
from reserving.frames.rows import InvalidRows, Problem, table_fault
from service.registers.cells import Cells, Dialect
from service.registers.decoding import REMEDY, Text, decode
from service.registers.delimited import read_delimited
from service.registers.documents import is_json, read_json, read_objects
from service.registers.evidence import first_true
from service.registers.layout import Layout
from service.registers.limits import check_limit
from service.registers.parquet import PARQUET_MARK, read_parquet
from service.registers.unpacking import GZIP_MARK, gunzip
from service.registers.workbook import OLD_EXCEL_MARK, ZIP_MARK, read_workbook


@dataclass(frozen=True)
class Objects:
    """Rows that come in a JSON body, as mappings from header to value."""

    rows: Iterable[Any]


Source = bytes | BinaryIO | Objects


def read_cells(layout: Layout, source: Source, dialect: Dialect) -> tuple[Cells, bool, list[Notice]]:
    """The cells, whether the file was gzipped, and any warnings."""
    table = layout.table
    if isinstance(source, Objects):
        return read_objects(layout, source.rows), False, []
    if not isinstance(source, bytes):
        size = source.seek(0, 2)
        source.seek(0)
        check_limit(table, "max_unpacked_bytes", size, "bytes")
    data = source if isinstance(source, bytes) else source.read()
    check_limit(table, "max_unpacked_bytes", len(data), "bytes")
    if packed := data.startswith(GZIP_MARK):
        data = gunzip(table, data)
    if data.startswith(PARQUET_MARK):
        return read_parquet(layout, data), packed, []
    if data.startswith(ZIP_MARK):
        return read_workbook(layout, data, dialect.sheet), packed, []
    if data.startswith(OLD_EXCEL_MARK):
        message = "The file is an XLS workbook, or has a password. Save it as XLSX or CSV, without a password."
        raise table_fault("unreadable_file", table, message)
    text = decode(table, data, dialect.encoding)
    del data
    if not text.utf8 or text.utf8.isspace():
        raise table_fault("unreadable_file", table, "The file is empty. A table needs at least its header.")
    cells = (read_json if is_json(text.utf8) else read_delimited)(layout, text.utf8)
    cells.encoding = text.encoding
    return cells, packed, _check_code_page(layout, cells, text) if text.inferred else []


def _check_code_page(layout: Layout, cells: Cells, text: Text) -> list[Notice]:
    """The choice of code page matters only if a cell that is read has a letter beyond ASCII."""
    for name, column in cells.columns.items():
        if (at := first_true(column.str.contains(r"[\p{L}&&[^\x00-\x7f]]"))) is None:
            continue
        if text.doubtful:
            message = f"The file is not UTF-8, and has too few letters to tell its code page by. {REMEDY}"
            problem = Problem(layout.table, int(cells.numbers[at]), name, column[at][:200], message)
            raise InvalidRows([problem], code="ambiguous_encoding")
        message = (
            f"The {layout.table} file is not UTF-8, and was read as {text.encoding}. If {column[at][:60]!r} in "
            f"row {cells.numbers[at]} looks wrong, set the option encoding."
        )
        return [Notice("encoding_inferred", message)]
    return []
