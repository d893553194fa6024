"""What is sent to make a snapshot, and what comes back."""

from datetime import date, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import ConfigDict, Field, StringConstraints, field_validator

from service.registers.account import TableAccount
from service.registers.found import Found
from service.schemas import Given, IsoDate, NoticeView, Schema
from service.snapshots.options import ReadingOptions

Currency = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]{3}$", to_upper=True)]


class SnapshotFields(Given):
    """All of a request but its tables."""

    valuation_date: IsoDate = Field(description="The day on which the registers were drawn.")
    currency: Currency | None = Field(default=None, description="An ISO 4217 code. Null if it is not given.")
    name: str | None = Field(default=None, max_length=200)
    options: ReadingOptions = Field(default_factory=ReadingOptions)
    dry_run: bool = Field(default=False, description="Show how the files would be read, and store nothing.")

    @field_validator("valuation_date")
    @classmethod
    def _plausible(cls, value: date) -> date:
        if not 1900 <= value.year <= 2200:
            raise ValueError("Give a date in the years 1900 to 2200")
        return value


class Counts(Schema):
    """Rows of each table."""

    policies: int = Field(description="Periods of cover.")
    claims: int
    open_claims: int
    payments: int


class Totals(Schema):
    """Counts and amounts on one day."""

    counts: Counts
    paid: float
    case_reserve: float | None = Field(default=None, description="Of all claims that have one. Null if none has.")


class Skipped(Schema):
    """What was left out as invalid."""

    rows: int = Field(description="In all tables.")
    paid: float = Field(description="Paid on those rows, as far as it could be read.")


class Summary(Schema):
    """`counts` and `paid` are of all that is stored, events after the valuation date included."""

    kind: Literal["registers", "grouped"]
    counts: Counts
    paid: float
    at_valuation_date: Totals = Field(description="What a fit at the valuation date sees.")
    segments: list[str] = Field(description="The names by which results can be split.")
    skipped: Skipped
    warnings: list[NoticeView]


class ReadingAccount(Schema):
    """The options, and how each file was read."""

    options: ReadingOptions
    tables: dict[str, TableAccount]


class SnapshotView(Summary):
    """A stored snapshot."""

    id: UUID
    name: str | None
    valuation_date: date
    currency: str | None
    content_hash: str = Field(description="The same for the same registers, in any format or dialect.")
    created_at: datetime
    created_by: UUID | None = Field(description="The API key that sent it.")
    reading: ReadingAccount


class RowProblem(Schema):
    """One fault of a cell, row, column or table."""

    model_config = ConfigDict(from_attributes=True)

    table: str
    row: int | None = Field(description="The line in the file. Null for a fault of a whole column or table.")
    column: str | None
    value: str | None
    message: str


class DryRun(Schema):
    """How the files would be read. The totals are null if they would be refused."""

    dry_run: Literal[True] = True
    valid: bool = Field(description="Whether the same request without `dry_run` would be stored.")
    code: str | None = Field(default=None, description="The code with which it would be refused.")
    errors: list[RowProblem] = Field(description="The first 100 problems, of refused or of skipped rows.")
    error_count: int
    valuation_date: date
    currency: str | None
    content_hash: str | None = None
    kind: Literal["registers", "grouped"] | None = None
    counts: Counts | None = None
    paid: float | None = None
    at_valuation_date: Totals | None = None
    segments: list[str] | None = None
    skipped: Skipped | None = None
    warnings: list[NoticeView]
    reading: ReadingAccount
    found: dict[str, Found] = Field(default={}, description="For each table, what its options may choose from.")
    options_named: list[str] = Field(default=[], description="The options that the errors and warnings advise.")
