"""The base of every request and response body, and field types that several share."""

import re
from datetime import date
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Schema(BaseModel):
    """Refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _iso_date(value: object) -> object:
    # Left alone, pydantic reads 0 and "86400" as seconds since 1970.
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("Write the date as YYYY-MM-DD")


IsoDate = Annotated[date, BeforeValidator(_iso_date)]


class NoticeView(Schema):
    """A caveat that travels with a result."""

    model_config = ConfigDict(from_attributes=True)

    code: str
    message: str
