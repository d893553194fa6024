"""Numbers as people write them: decimal commas, grouping marks, currency signs and brackets."""

import math
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from reserving.arrays import Bools
from reserving.frames.currencies import CURRENCY, currency_of, may_be_same
from service.registers.cells import EMPTY_WORDS, Dialect
from service.registers.evidence import Evidence, Parsed, Undecided, first_true

_SPACES = " \u00a0\u202f\u2009'’"
_MINUS = "-−–"
_REMEDY = 'Set the option decimal_mark to "." or ",".'


def _pattern(decimal: str, *, rate: bool) -> str:
    """All that a cell may hold if `decimal` is the decimal mark."""
    group = "," if decimal == "." else r"\."
    grouped = (
        rf"|[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:[{_SPACES}][0-9]{{3}})+)"
        rf"|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"  # lakhs and crores
    )
    whole = "[0-9]+" if rate else f"(?:[0-9]+{grouped})"
    number = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[-+]?[0-9]+)?"
    before, after = ("", r"\s*%?") if rate else (rf"(?:(?:{CURRENCY})\s*)?", rf"\s*(?:{CURRENCY})?")
    signed = rf"[{_MINUS}+]?\s*{before}{number}|\(\s*{before}{number}{after}\s*\)|{number}{after}\s*-"
    return rf"^{before}(?:{signed}){after}$"


class AmountColumn:
    """Looks at a column when it is made, and parses it once its sisters have been looked at too.

    With `unlimited`, a cell that is `inf` is infinite. That is not the same as empty: a claim with an empty limit takes
    its policy's.
    """

    def __init__(
        self, cells: pl.Series, native: Bools | None, dialect: Dialect, *, rate: bool = False, unlimited: bool = False
    ) -> None:
        self.evidence = Evidence()
        self._unlimited: pl.Series | None = None
        if unlimited and (marks := (cells == ("inf" if cells.dtype == pl.String else math.inf)).fill_null(False)).any():
            cells, self._unlimited = cells.set(marks, None), marks
        self._dialect = dialect
        self._plain = cells.cast(pl.Float64, strict=False)
        self._written: pl.DataFrame | None = None
        if cells.dtype == pl.String and not self._is_plain(cells, native):
            self._written = self._survey(cells, native, rate)

    def _is_plain(self, cells: pl.Series, native: Bools | None) -> bool:
        """Whether the cast has read every cell, and read it in the only possible way."""
        if self._plain.null_count() != cells.null_count():
            return False
        text = cells if native is None else cells.filter(~native)
        if self._dialect.decimal_mark != ",":
            unlike_a_group = text.head(1000).str.contains(r"\.(?:\d{1,2}|\d{4,})$|^-?(?:0|\d{4,})\.\d")
            self.evidence.note(".", unlike_a_group)
            if self.evidence.proofs or self._dialect.decimal_mark:
                return True
        return not text.str.contains(".", literal=True).any()

    def _survey(self, cells: pl.Series, native: Bools | None, rate: bool) -> pl.DataFrame:
        text = cells.str.strip_chars().str.to_lowercase()
        typed = pl.lit(False) if native is None else pl.lit(pl.Series(native))
        cell = pl.col("text")
        written = text.to_frame("text").with_columns(
            native=typed,
            empty=cell.is_in(EMPTY_WORDS).fill_null(True),
            currency=cell.str.extract(CURRENCY, 0),
            bare=cell.str.replace_all(CURRENCY, "").str.strip_chars(),
            **{mark: cell.str.contains(_pattern(mark, rate=rate)).fill_null(False) & ~typed for mark in ".,"},
        )
        point, comma = written["."], written[","]
        self.evidence = Evidence(open_at=first_true(point & comma & written["bare"].str.contains("[.,]")))
        self.evidence.note(".", point & ~comma)
        self.evidence.note(",", comma & ~point)
        return written

    def parse(self, sisters: Iterable[Evidence]) -> Parsed:
        """The numbers. `sisters` settle the decimal mark if the column itself does not."""
        parsed = Parsed(self._plain, formats=["1234.56"]) if self._written is None else self._read(sisters)
        if (wrong := ~parsed.values.is_finite().fill_null(True)).any():
            fault = (wrong.to_numpy(), "This is not a finite number.")
            parsed = replace(parsed, values=parsed.values.set(wrong, None), faults=[*parsed.faults, fault])
        if self._unlimited is not None:
            parsed = replace(parsed, values=parsed.values.set(self._unlimited, math.inf))
        return parsed

    def _read(self, sisters: Iterable[Evidence]) -> Parsed:
        assert self._written is not None
        what = "the decimal mark (1.234 and 1,234 are each either about one or about a thousand)"
        mark = self._dialect.decimal_mark or self.evidence.decide(sisters, "ambiguous_number", what, _REMEDY)
        mark, other = (",", ".") if mark == "," else (".", ",")
        bare = pl.col("bare")
        digits = bare.str.strip_chars(f"()+%{_MINUS}{_SPACES}\t").str.replace_many(
            [other, *_SPACES, mark], [""] * (1 + len(_SPACES)) + ["."]
        )
        size = (pl.when(bare.str.contains("%", literal=True)).then(digits + "e-2").otherwise(digits)).cast(
            pl.Float64, strict=False
        )
        values = self._written.select(
            pl.when("native")
            .then(pl.lit(self._plain))
            .when(pl.col(mark))
            .then(pl.when(bare.str.contains(f"^[{_MINUS}(]|-$")).then(-size).otherwise(size))
            .when(pl.col("currency").is_not_null() & bare.is_in(list(_MINUS)))  # a ledger's zero
            .then(0.0)
        ).to_series()
        unread = values.is_null() & ~self._written["empty"]
        crossed = unread & self._written[other]
        faults = [
            ((unread & ~crossed).to_numpy(), "This is not a number."),
            (crossed.to_numpy(), f'This is not a number with "{mark}" as the decimal mark. {_REMEDY}'),
        ]
        percent = ["percent"] if self._written["bare"].str.contains("%", literal=True).any() else []
        signs = self._written["currency"].set(values.is_null(), None)
        return Parsed(values, faults, [f"1234{mark}56", *percent], _one_currency(signs))


def _one_currency(signs: pl.Series) -> list[str]:
    seen: list[str] = []
    for sign in signs.drop_nulls().unique(maintain_order=True):
        if clash := [other for other in seen if not may_be_same(other, currency_of(sign))]:
            message = f"The column also has amounts in {clash[0].upper()}. Convert them all to one currency."
            raise Undecided("mixed_currencies", first_true(signs == sign) or 0, message)
        seen.append(currency_of(sign))
    return list(dict.fromkeys(seen))
