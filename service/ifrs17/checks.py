"""What can be refused before a job is queued."""

from uuid import UUID

from sqlalchemy.orm import Session

from reserving import Fit, Selection
from reserving.arrays import to_day
from reserving.ifrs17.movement import check_order
from reserving.ifrs17.projection import check_measurable
from service.curves.schemas import CurveView
from service.db.models import Curve
from service.db.resources import get_resource
from service.fits.schemas import FitView
from service.ifrs17.options import MeasurementRequest
from service.ifrs17.schemas import MeasurementSummary
from service.problems import Problem


def load_curve(session: Session, curve_id: UUID | None) -> CurveView | None:
    return None if curve_id is None else CurveView.of(get_resource(session, Curve, curve_id))


def check_measurement(request: MeasurementRequest, view: FitView, fit: Fit, curve: CurveView | None) -> None:
    if request.discounting != (curve is not None):
        raise Problem(422, "invalid_request", "Give a curve_id, or set discounting to false, but not both.")
    request.to_basis(curve)
    check_measurable(fit, Selection(by=tuple(request.by), year_end_month=request.year_end_month))
    currency = currency_of(request, view)
    if curve is None:
        return
    if curve.currency != currency:
        raise Problem(
            422, "currency_mismatch", f"The amounts are in {currency}, but the curve is for {curve.currency}."
        )
    if curve.curve_date != view.valuation_date and not request.allow_other_curve_date:
        raise Problem(
            422,
            "curve_date_mismatch",
            f"The curve is of {curve.curve_date}, but the fit values on {view.valuation_date}. Use a curve of that "
            "day, or set allow_other_curve_date.",
        )


def currency_of(request: MeasurementRequest, view: FitView) -> str:
    currency = view.currency or request.currency
    if currency is None:
        raise Problem(422, "currency_needed", "The snapshot states no currency. Give that of its amounts in currency.")
    if request.currency not in (None, currency):
        raise Problem(422, "currency_mismatch", f"The snapshot is in {currency}, but currency is {request.currency}.")
    return currency


def check_movement(opening: MeasurementSummary, closing: MeasurementSummary) -> None:
    if opening.currency != closing.currency:
        detail = f"The opening measurement is in {opening.currency}, and the closing one in {closing.currency}."
        raise Problem(422, "currency_mismatch", detail)
    check_order(to_day(opening.valuation_date), to_day(closing.valuation_date))
    before, after = opening.settings, closing.settings
    if set(before.by) != set(after.by):
        detail = f"The opening measurement is grouped by {before.by}, and the closing one by {after.by}."
        raise Problem(422, "grouping_mismatch", f"{detail} Measure one of them again.")
    if {"occurrence_year", "underwriting_year"} & set(after.by) and before.year_end_month != after.year_end_month:
        detail = f"The groups' years end with month {before.year_end_month} and with month {after.year_end_month}."
        raise Problem(422, "grouping_mismatch", f"{detail} Measure one of them again with the other's year_end_month.")
