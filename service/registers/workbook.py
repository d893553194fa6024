"""XLSX workbooks."""

import fastexcel
import numpy as np
import polars as pl

from reserving.frames.rows import table_fault
from service.registers.cells import Cells, first_unread
from service.registers.layout import Layout, find_header, slug
from service.registers.limits import HEADER_SEARCH_ROWS, check_limit
from service.registers.workbook_survey import Sheet, survey_workbook

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def read_workbook(layout: Layout, data: bytes, wanted: str | None) -> Cells:
    sheets = survey_workbook(layout.table, data, wanted)
    try:
        book = fastexcel.read_excel(data)
        sheet = sheets[0] if len(sheets) == 1 else _choose(layout, book, sheets)
        loaded = book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="string")
        grid = loaded.to_polars()
        _, at = find_header(layout, _head(grid))
        headers = _head(grid)[at] if grid.height else []
        places = layout.locate(headers)
        # Read as booleans, cells are null unless they are numbers. That tells 1.234 from the text "1.234".
        numeric = book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise table_fault("unreadable_file", layout.table, "The workbook is damaged.") from None

    check_limit(layout.table, "max_rows", grid.height - at - 1, "rows")
    columns, native = {}, {}
    for name, place in places.items():
        cells = grid.to_series(place)
        # The library reads an error, or a formula that was never calculated, as an empty cell.
        if errors := sheet.errors.get(loaded.selected_columns[place].absolute_index):
            rows = [row for row in sorted(errors) if row < len(cells)]
            cells = cells.scatter(rows, [errors[row] for row in rows]) if rows else cells
        columns[name] = cells.slice(at + 1)
        native[name] = numeric.to_series(place).slice(at + 1).is_not_null().to_numpy()
    numbers = np.arange(at + 2, grid.height + 1, dtype=np.int32)
    others = grid.drop(grid.columns[place] for place in set(places.values())).slice(at + 1)
    unread = first_unread(others.lazy(), numbers) if others.width else None
    return Cells("xlsx", headers, places, columns, numbers, at + 1, native, sheet=sheet.name, unread=unread)


def _head(grid: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in grid.head(HEADER_SEARCH_ROWS).iter_rows()]


def _choose(layout: Layout, book: fastexcel.ExcelReader, sheets: list[Sheet]) -> Sheet:
    """The only sheet with the table's columns. If none has them, the nearest, to say what it lacks."""
    scores, complete = [], []
    for sheet in sheets:
        loaded = book.load_sheet(sheet.name, header_row=None, n_rows=HEADER_SEARCH_ROWS, dtypes="string")
        head = _head(loaded.to_polars())
        score, at = find_header(layout, head)
        scores.append(score)
        complete += [sheet] if head and layout.is_complete(head[at]) else []
    if len(complete) > 1:
        names = ", ".join(repr(sheet.name) for sheet in complete[:20])
        example = next((sheet for sheet in complete if slug(sheet.name) == layout.table), complete[0]).name
        message = f'More than one sheet has this table\'s columns: {names}. Set the option sheet, as in "{example}".'
        raise table_fault("ambiguous_sheet", layout.table, message)
    return complete[0] if complete else sheets[scores.index(max(scores))]
