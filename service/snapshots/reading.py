"""From files to a portfolio, with no database."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import polars as pl

from reserving.errors import Notice, ReservingError
from reserving.frames import Registers, Rows, assemble, assemble_grouped
from reserving.frames.columns import KINDS, required_columns
from reserving.frames.rows import PROBLEM_SCHEMA, table_fault
from reserving.portfolio import GroupedPortfolio, Portfolio
from service.registers.account import TableAccount
from service.registers.amounts import may_be_same
from service.registers.formats import Source
from service.registers.layout import Layout
from service.registers.reader import Table, read_table
from service.snapshots.headers import table_columns
from service.snapshots.options import ReadingOptions

TABLES = tuple(KINDS)


@dataclass
class Reading:
    """Reads one set of registers. If `read` raises, `accounts` still holds what was learned on the way."""

    valuation_date: date
    options: ReadingOptions = field(default_factory=ReadingOptions)
    currency: str | None = None
    accounts: dict[str, TableAccount] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    skipped: pl.DataFrame = field(default_factory=PROBLEM_SCHEMA.to_frame)

    def read(self, sources: Mapping[str, Source]) -> Registers | GroupedPortfolio:
        self._check_tables(set(sources))
        names, tables = [name for name in TABLES if name in sources], dict[str, Rows]()
        with ThreadPoolExecutor(2) as pool:
            for table in pool.map(lambda name: self._read_table(name, sources), names):
                tables[table.rows.name] = table.rows
                self.accounts[table.rows.name] = table.account
                self.warnings += table.warnings
        self._check_currencies()
        try:
            if "grouped" in tables:
                return assemble_grouped(tables["grouped"], self.valuation_date)
            registers = assemble(
                tables["claims"],
                tables.get("policies"),
                tables.get("payments"),
                valuation_date=self.valuation_date,
                policy_end=self.options.policy_end,
                deductible_type=self.options.deductible_type,
            )
        finally:
            for name, rows in tables.items():
                self.accounts[name].invalid_rows = int(rows.bad.sum())
        self.skipped = pl.concat([self.skipped, *(r.problems() for r in tables.values() if r.problem_count)])
        lasting = [warning for warning in self.warnings if warning.code == "totals_row_differs"]
        self.warnings = [*registers.warnings, *self.warnings]
        portfolio = replace(registers.portfolio, notices=(*registers.portfolio.notices, *lasting))
        return replace(registers, portfolio=portfolio)

    def _check_tables(self, given: set[str]) -> None:
        if given != {"grouped"} and ("claims" not in given or "grouped" in given):
            message = "Send claims, with policies and payments if there are any, or else grouped alone."
            raise ReservingError("invalid_tables", message)
        if unsent := sorted(set(self.options.columns) - given):
            raise ReservingError("invalid_tables", f"The option columns names {unsent[0]}, which was not sent.")
        if "grouped" in given and self.options.segments:
            raise ReservingError("invalid_tables", "A grouped table has no segments. Drop the option segments.")

    def _read_table(self, name: str, sources: Mapping[str, Source]) -> Table:
        options = self.options
        required = required_columns(name, policies="policies" in sources, payments="payments" in sources)
        chosen: Mapping[Any, Any] = options.columns
        layout = Layout(
            name,
            table_columns(name, required),
            chosen.get(name, {}),
            segmented=name in ("policies", "claims"),
            segments=tuple(options.segments) if name == ("policies" if "policies" in sources else "claims") else (),
        )
        dialect = options.dialect(name, self.valuation_date.year)
        table = read_table(layout, sources[name], dialect, skipping=options.on_invalid == "skip")
        rows = table.rows
        if "paid" in required and options.empty_paid == "zero":
            paid = pl.col("paid")
            rows.frame = rows.frame.with_columns(
                paid=pl.when(pl.Series(rows.bad)).then(paid).otherwise(paid.fill_null(0.0))
            )
        elif "paid" in required:
            message = 'The cell is empty. If that means nothing was paid, set the option empty_paid to "zero".'
            rows.require("paid", message=message)
        return table

    def _check_currencies(self) -> None:
        seen = [self.currency] if self.currency else []
        for table, account in self.accounts.items():
            for name, column in account.columns.items():
                for sign in column.currencies:
                    if clash := [other for other in seen if not may_be_same(other.lower(), sign.lower())]:
                        message = (
                            f"The amounts are in {sign}, but the snapshot's currency or other amounts are in "
                            f"{clash[0]}. A snapshot has one currency."
                        )
                        raise table_fault("mixed_currencies", table, message, name)
                    seen.append(sign)


def read_portfolio(
    claims: Source,
    policies: Source | None = None,
    payments: Source | None = None,
    *,
    valuation_date: date,
    **options: Any,
) -> Portfolio:
    """A portfolio from the bytes of files in any accepted format. `options` are those of a snapshot."""
    given = {"claims": claims, "policies": policies, "payments": payments}
    sources = {name: source for name, source in given.items() if source is not None}
    registers = Reading(valuation_date, ReadingOptions(**options)).read(sources)
    assert isinstance(registers, Registers)
    return registers.portfolio
