"""Numbers, dates and names as a report writes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

NONE = "–"
LONGEST_NAME = 240

METHODS = {
    "qed": "qED",
    "qed_settlement": "qED settlement",
    "qed_runoff": "qED run-off",
    "chain_ladder": "Chain ladder",
    "chain_ladder_year": "Chain ladder, yearly",
    "chain_ladder_quarter": "Chain ladder, quarterly",
    "incurred_chain_ladder": "Incurred chain ladder",
    "incurred_chain_ladder_year": "Incurred chain ladder, yearly",
    "incurred_chain_ladder_quarter": "Incurred chain ladder, quarterly",
    "munich_chain_ladder": "Munich chain ladder",
    "munich_chain_ladder_incurred": "Munich chain ladder, incurred",
    "munich_chain_ladder_year": "Munich chain ladder, yearly",
    "munich_chain_ladder_quarter": "Munich chain ladder, quarterly",
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "cape_cod": "Cape Cod",
    "frequency_severity": "Frequency-severity",
}


def number(value: float | None, decimals: int = 0) -> str:
    return NONE if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def percent(share: float | None, decimals: int = 1, signed: bool = False) -> str:
    return NONE if share is None else f"{share:{'+' if signed else ''}z,.{decimals}%}".replace("-", "−")


def level(share: float) -> str:
    """A chance that was asked for, with all its digits."""
    return f"{100 * share:.8g}%"


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if round(count) == 1 else 's'}"


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def period(start: date, end: date | None) -> str:
    return f"{start} to {end}" if end else f"From {start}"


def words(field: str) -> str:
    """One of our own field names, as a label."""
    return field.replace("_", " ").capitalize()


def method(name: str) -> str:
    return METHODS.get(name) or words(name)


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
        return self.currency or "currency units"

    @property
    def particular(self) -> tuple[str, str]:
        return "Currency", self.currency or "Not stated"

    def __call__(self, amount: float | None) -> str:
        return number(amount, self.decimals)
