"""How a file was read, so that its owner can tie it to a ledger."""

from datetime import date

from pydantic import Field

from service.registers.cells import Format
from service.schemas import Schema


class ColumnAccount(Schema):
    """How one column was read."""

    header: str = Field(description="The column's header in the file.")
    formats: list[str] = Field(default=[], description="How its dates or numbers are written.")
    currencies: list[str] = Field(default=[], description="The signs and codes beside its amounts.")
    empty: int = Field(description="Cells that are empty or could not be read.")
    total: float | None = Field(default=None, description="The sum of its numbers, skipped rows included.")
    earliest: date | None = None
    latest: date | None = None


class TableAccount(Schema):
    """How one table was read. Of several parts, the format and dialect are those of the first."""

    format: Format
    gzip: bool = False
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    parts: list[str] = Field(default=[], description="The sheets or files that make the table, if there are several.")
    totals_row: int | None = Field(default=None, description="The row at the foot that was left out.")
    rows: int = Field(description="Rows of data, skipped ones included.")
    empty_rows: int = Field(description="Rows with nothing in them.")
    margin_rows: int = Field(default=0, description="Headings, repeated headers, subtotals and totals.")
    invalid_rows: int = Field(default=0, description="Rows that were refused or skipped.")
    columns: dict[str, ColumnAccount]
    ignored_columns: list[str] = Field(description="Headers of the columns that were neither read nor stored.")
