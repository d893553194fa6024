"""Numbers, dates and names as a report writes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from reserving.plots import methods, style

level, method = style.level, methods.method_name

NONE = "–"
LONGEST_NAME = 240


def number(value: float | None, decimals: int = 0) -> str:
    return NONE if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def percent(share: float | None, decimals: int = 1, signed: bool = False) -> str:
    return NONE if share is None else f"{share:{'+' if signed else ''}z,.{decimals}%}".replace("-", "−")


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if round(count) == 1 else 's'}"


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def period(start: date, end: date | None) -> str:
    return f"{start} to {end}" if end else f"From {start}"


def words(field: str) -> str:
    """One of our own field names, as a label."""
    return field.replace("_", " ").capitalize()


def name(text: str) -> str:
    """A user's text, which may be empty or as long as a page."""
    if not text.strip():
        return "(empty)"
    return text if len(text) <= LONGEST_NAME else f"{text[:LONGEST_NAME]}…"


def key(values: Mapping[str, str]) -> str:
    return " · ".join(map(name, values.values())) or "All claims"


@dataclass(frozen=True)
class Money:
    """Writes all the amounts of one report alike."""

    currency: str | None
    decimals: int

    @classmethod
    def for_amounts(cls, currency: str | None, *amounts: float) -> Self:
        """Whole units, unless even the largest amount is small."""
        return cls(currency, 0 if max(map(abs, amounts), default=0) >= 10_000 else 2)

    @property
    def unit(self) -> str:
        return self.currency or style.NO_CURRENCY

    @property
    def particular(self) -> tuple[str, str]:
        return "Currency", self.currency or "Not stated"

    def __call__(self, amount: float | None) -> str:
        return number(amount, self.decimals)
