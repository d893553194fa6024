"""The filters that lists share."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query
from sqlalchemy import ColumnElement, Date, SQLColumnExpression, cast

from service.schemas import LONGEST_NAME, IsoDate


@dataclass(frozen=True)
class Filters:
    """Which items of a list are wanted. All that are given must hold."""

    name: Annotated[str | None, Query(max_length=LONGEST_NAME, description="Only those with exactly this name.")] = None
    name_contains: Annotated[
        str | None, Query(max_length=LONGEST_NAME, description="Only those with this in their name, in any case.")
    ] = None
    valuation_date: Annotated[
        IsoDate | None,
        Query(description="Only those of this date: for a back-test its horizon, and for a movement its closing's."),
    ] = None

    def conditions(self, name: SQLColumnExpression[Any], day: SQLColumnExpression[Any]) -> list[ColumnElement[bool]]:
        """For a query whose rows hold their name and their date in these places."""
        found = []
        if self.name is not None:
            found.append(name == self.name)
        if self.name_contains:
            found.append(name.icontains(self.name_contains, autoescape=True))
        if self.valuation_date is not None:
            found.append(cast(day, Date) == self.valuation_date)
        return found


Finding = Annotated[Filters, Depends(Filters)]
