"""/v1/fits/{id}/reserves"""

from fastapi import Response
from pydantic import Field

from service.exports.responses import Format
from service.exports.sheets import Sheet, with_keys
from service.fits.parameters import Selected
from service.fits.questions.columns import amount_columns, key_columns
from service.fits.questions.stored_fit import RequestedFit
from service.fits.schemas import FitAnswer, Key, ReserveFigures, reserve_figures
from service.schemas import Schema


class Keyed(Schema):
    """A row of an answer that is split by `by`."""

    key: Key = Field(description="A value for each name in `by`.", examples=[{"region": "north"}])


class ReserveRow(ReserveFigures, Keyed):
    """The reserves of one part of the book."""


class ReservesView(FitAnswer):
    """The reserves in total and by the keys of `by`."""

    total: ReserveFigures
    rows: list[ReserveRow] = Field(description="Amounts, claims and variances add up to the total's.")


def get_fit_reserves(stored: RequestedFit, selection: Selected, format: Format = "json") -> ReservesView | Response:
    """Paid, IBNR and outstanding amounts, in total and for each key of `by`."""
    found = stored.reserves(selection)
    if format != "json":
        rows = with_keys(key_columns(selection.by, found.keys), amount_columns(found))
        sheets = [Sheet("reserves", rows), Sheet("total", amount_columns(found.total()))]
        return stored.download(format, sheets, year_end_month=selection.year_end_month)
    keyed = [{"key": key, **figures} for key, figures in zip(found.keys, reserve_figures(found), strict=True)]
    return ReservesView.model_validate(stored.context() | {"total": reserve_figures(found.total())[0], "rows": keyed})
