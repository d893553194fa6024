"""What a file offers to choose from. It is gathered during the reading, so that a refusal has it too."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl
from pydantic import Field

from service.problems import printable
from service.registers.limits import MAX_TEXT_LENGTH
from service.schemas import Schema

WORDS_LISTED = 200
_OF_WORDS = ("status", "type")


def _shown(text: str) -> str:
    return printable(text.strip()[:MAX_TEXT_LENGTH])


class Found(Schema):
    """One table's own headers, sheets and words, as far as its files could be read."""

    headers: list[str] = Field(default=[], description="For the options `columns`, `segments` and `features`.")
    columns: dict[str, str] = Field(default={}, description="The header that each column was taken to have.")
    sheets: list[str] = Field(
        default=[], description="For the option `sheet`, if it was left open: the sheets, or an archive's files."
    )
    words: dict[str, list[str]] = Field(
        default={},
        description=f"For `statuses` and `transaction_types`: the {WORDS_LISTED} commonest words of the columns "
        "`status` and `type`.",
    )

    def add_sheets(self, names: Iterable[str]) -> None:
        """Note the sheets or files among which the table is sought."""
        self.sheets = list(dict.fromkeys([*self.sheets, *map(printable, names)]))

    def add_headers(self, headers: Sequence[str], places: Mapping[str, int]) -> None:
        """Note the headers of one part, and the position of each column among them."""
        self.headers = list(dict.fromkeys([*self.headers, *filter(None, map(_shown, headers))]))
        self.columns = {name: _shown(headers[place]) for name, place in places.items()} | self.columns

    def settle(self, frame: pl.DataFrame, headers: Mapping[str, str]) -> None:
        """Note the columns that were read in the end, and their words. `type 2` is a further column of types."""
        self.columns = {name: headers[name] for name in frame.columns if name in headers}
        for column in _OF_WORDS:
            parts = [frame[name].cast(pl.String) for name in frame.columns if name.partition(" ")[0] == column]
            if parts:
                counts = pl.concat(parts).drop_nulls().alias("word").value_counts()
                commonest = counts.sort("count", "word", descending=[True, False])["word"].head(WORDS_LISTED)
                self.words[column] = [_shown(word) for word in commonest]
