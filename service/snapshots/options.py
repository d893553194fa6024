"""The `options` of a snapshot: what the registers mean, and what their files leave open."""

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from reserving.frames import Meaning
from reserving.frames.claims import MAX_FEATURES
from reserving.frames.inputs import INPUTS
from reserving.frames.meaning import ClaimRows, PaymentAmounts, PaymentSign, PolicyEnd, Status, TransactionType
from reserving.portfolio import DeductibleType
from service.registers.cells import DateOrder, DecimalMark, Dialect
from service.registers.decoding import canonical_encoding
from service.registers.limits import MAX_PARTS, MAX_SEGMENT_COLUMNS, MAX_TEXT_LENGTH
from service.registers.spelling import slug
from service.schemas import Given, IsoDate

if TYPE_CHECKING:
    TableName = str
else:
    TableName = Literal[tuple(INPUTS)]

MAX_ADDED_COLUMNS = 20
MAX_WORDS = 1_000

Header = Annotated[str, Field(min_length=1, max_length=MAX_TEXT_LENGTH)]
Headers = Annotated[list[Header], Field(min_length=1, max_length=MAX_ADDED_COLUMNS)]
Sheets = Annotated[list[Header], Field(min_length=1, max_length=MAX_PARTS)]
Encoding = Annotated[str, Field(max_length=40), AfterValidator(canonical_encoding)]
_EACH = " One value for all tables, or an object with a value for each."


class ReadingOptions(Given):
    """What the registers mean, and what their files leave open."""

    policy_end: PolicyEnd = Field(
        default="inclusive", description="Whether end and cancellation dates are days of cover."
    )
    deductible_type: DeductibleType = "ordinary"
    on_invalid: Literal["reject", "skip"] = "reject"
    empty_paid: Literal["reject", "zero"] = Field(
        default="reject", description="What an empty `paid` cell means when there is no payments table."
    )
    columns: dict[TableName, dict[Header, Header | Headers | None]] = Field(
        default={},
        description="For each table, the header of a column, or null to leave the column out. The amounts under a "
        "list of headers are added, or subtracted where a header has a minus sign before it.",
        examples=[{"claims": {"paid": "Net Paid"}}, {"claims": {"paid": ["Paid Loss", "Paid Expense", "-Recoveries"]}}],
    )
    segments: list[Header] = Field(
        default=[], max_length=MAX_SEGMENT_COLUMNS, description="Headers of further segment columns."
    )
    date_order: DateOrder | dict[TableName, DateOrder] | None = Field(
        default=None, description="How to read 01/02/2024." + _EACH
    )
    decimal_mark: DecimalMark | dict[TableName, DecimalMark] | None = Field(
        default=None, description="How to read 1.234." + _EACH
    )
    encoding: Encoding | dict[TableName, Encoding] | None = Field(
        default=None, description="The encoding of text without a byte-order mark." + _EACH
    )
    sheet: Header | Sheets | dict[TableName, Header | Sheets] | None = Field(
        default=None, description="A workbook's sheet or an archive's file, or several that make one table." + _EACH
    )
    two_digit_years_from: int | None = Field(
        default=None, ge=1850, le=2200, description="The first year that two digits may stand for."
    )
    dry_run: bool = Field(default=False, description="The same as the request's own `dry_run`.")
    features: list[Header] = Field(
        default=[], max_length=MAX_FEATURES, description="Headers of further feature columns of the claims."
    )
    claim_rows: ClaimRows | None = Field(
        default=None, description="What a row of `claims` is. By default it is told from the columns and repeated ids."
    )
    transaction_types: dict[Header, TransactionType] = Field(
        default={},
        max_length=MAX_WORDS,
        description="What each word of the column `type` means. A recovery lowers paid, whichever sign the file gives "
        "recoveries. A reserve row changes the case reserve by its amount.",
    )
    payment_amounts: PaymentAmounts | None = Field(
        default=None, description="Whether an amount is one payment, or the claim's running total."
    )
    payment_sign: PaymentSign | None = Field(
        default=None, description="The sign that the file gives to money paid out."
    )
    statuses: dict[Header, Status] = Field(
        default={}, max_length=MAX_WORDS, description="What each of the file's own status words means."
    )
    closed_from: IsoDate | None = Field(
        default=None, description="Claims that closed before this day are missing, as after a migration."
    )
    reported_from: IsoDate | None = Field(
        default=None, description="Claims that were reported before this day are missing."
    )

    @model_validator(mode="after")
    def _columns_exist(self) -> Self:
        for table, chosen in self.columns.items():
            kinds = INPUTS[table].kinds
            for name, choice in chosen.items():
                if name not in kinds and not (name.startswith(INPUTS[table].prefixes) and name == slug(name)):
                    raise ValueError(f"columns: {table} has no column {name!r}. Its columns are {', '.join(kinds)}")
                if isinstance(choice, list) and kinds.get(name) != "number" and name != "type" and len(choice) > 1:
                    raise ValueError(f"columns: only amounts can be added up, so give one header for {name}")
                if isinstance(choice, list) and len({header.removeprefix("-") for header in choice}) < len(choice):
                    raise ValueError(f"columns: a header is listed twice for {name}")
        return self

    def dialect(self, table: str, year: int) -> Dialect:
        """What the options say of one table's file."""

        def of(value: Any) -> Any:
            return value.get(table) if isinstance(value, dict) else value

        return Dialect(
            date_order=of(self.date_order),
            decimal_mark=of(self.decimal_mark),
            encoding=of(self.encoding),
            sheet=tuple(sheet) if isinstance(sheet := of(self.sheet), list) else sheet,
            two_digit_years_from=self.two_digit_years_from,
            year=year,
            all_sheets=table == "claims" and self.claim_rows == "evaluations",
        )

    def meaning(self) -> dict[str, Any]:
        """The options that `reserving.frames` applies."""
        return {field.name: getattr(self, field.name) for field in fields(Meaning) if field.name != "currency"}
