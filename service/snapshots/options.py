"""The `options` of a snapshot: what the registers mean, and what their files leave open."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from reserving.frames.columns import KINDS, SEGMENT_PREFIX
from reserving.frames.cover import PolicyEnd
from reserving.portfolio import DeductibleType
from service.registers.cells import DateOrder, DecimalMark, Dialect
from service.registers.decoding import canonical_encoding
from service.registers.layout import slug
from service.registers.limits import MAX_SEGMENT_COLUMNS, MAX_TEXT_LENGTH
from service.schemas import Given

TableName = Literal["policies", "claims", "payments", "grouped"]
Header = Annotated[str, Field(min_length=1, max_length=MAX_TEXT_LENGTH)]
Encoding = Annotated[str, Field(max_length=40), AfterValidator(canonical_encoding)]
_EACH = " One value for all tables, or an object with a value for each."


class ReadingOptions(Given):
    policy_end: PolicyEnd = Field(
        default="inclusive", description="Whether end and cancellation dates are days of cover."
    )
    deductible_type: DeductibleType = "ordinary"
    on_invalid: Literal["reject", "skip"] = "reject"
    empty_paid: Literal["reject", "zero"] = Field(
        default="reject", description="What an empty `paid` cell means when there is no payments table."
    )
    columns: dict[TableName, dict[Header, Header | None]] = Field(
        default={},
        description="For each table, the header of a column, or null to leave the column out.",
        examples=[{"claims": {"paid": "Net Paid"}}],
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
    sheet: Header | dict[TableName, Header] | None = Field(
        default=None, description="The name of a workbook's sheet." + _EACH
    )
    two_digit_years_from: int | None = Field(
        default=None, ge=1850, le=2200, description="The first year that two digits may stand for."
    )
    dry_run: bool = Field(default=False, description="The same as the request's own `dry_run`.")

    @model_validator(mode="after")
    def _columns_exist(self) -> Self:
        for table, chosen in self.columns.items():
            for name in chosen:
                is_segment = name.startswith(SEGMENT_PREFIX) and name == slug(name)
                if name not in KINDS[table] and not (is_segment and table in ("policies", "claims")):
                    known = ", ".join(KINDS[table])
                    raise ValueError(f"columns: {table} has no column {name!r}. Its columns are {known}")
        return self

    def dialect(self, table: str, year: int) -> Dialect:
        def of(value: Any) -> Any:
            return value.get(table) if isinstance(value, dict) else value

        given = map(of, (self.date_order, self.decimal_mark, self.encoding, self.sheet))
        date_order, decimal_mark, encoding, sheet = given
        return Dialect(date_order, decimal_mark, encoding, sheet, self.two_digit_years_from, year)
