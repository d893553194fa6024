"""Lists, newest first, paged by cursor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import Select
from sqlalchemy.orm import Session

from service.db.models import Resource
from service.schemas import Schema

T = TypeVar("T")


class Page(Schema, Generic[T]):
    """Part of a list."""

    items: list[T]
    next_cursor: str | None = Field(description="Pass as `cursor` for the next page. Null on the last.")


@dataclass(frozen=True)
class PageRequest:
    """Which part of a list is wanted."""

    cursor: Annotated[
        str | None, Query(pattern=r"^c[0-9a-f]{1,15}$", description="The `next_cursor` of the page before.")
    ] = None
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 100

    @property
    def position(self) -> int | None:
        """The number that `cursor_at` was given."""
        return None if self.cursor is None else int(self.cursor[1:], 16)


Paging = Annotated[PageRequest, Depends(PageRequest)]


def cursor_at(position: int) -> str:
    """The cursor that stands for a position."""
    return f"c{position:x}"


def paginate(session: Session, query: Select[Any], paging: PageRequest, view: Callable[[Any], T]) -> Page[T]:
    """A page of `query`, which selects snapshots, curves or jobs, or rows joined to them."""
    if paging.position is not None:
        query = query.where(Resource.serial < paging.position)
    rows = session.scalars(query.order_by(Resource.serial.desc()).limit(paging.limit + 1)).all()
    shown = rows[: paging.limit]
    next_cursor = cursor_at(shown[-1].serial) if len(rows) > len(shown) else None
    return Page(items=[view(row) for row in shown], next_cursor=next_cursor)
