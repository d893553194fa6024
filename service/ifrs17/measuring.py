"""The job that makes a measurement."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import isclose
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from reserving import Notice, Portfolio, ReservingError, ifrs17
from reserving.arrays import to_date
from reserving.ifrs17 import Development, Measurement
from reserving.periods import add_months
from service.curves.schemas import CurveView
from service.db.sessions import transaction
from service.fits.schemas import FitView
from service.fits.storage import fits, load_fit
from service.ifrs17.checks import currency_of, load_curve
from service.ifrs17.options import MeasurementRequest, MeasurementSettings
from service.ifrs17.schemas import Components, MeasurementBody
from service.jobs.handlers import JobContext, Outcome
from service.snapshots.storage import load_portfolio

Fields = dict[str, Any]


def run_measurement(job: JobContext) -> Outcome:
    request = MeasurementRequest.model_validate(job.request)
    with transaction() as db:
        view, fit = FitView.of(fits.get(db, request.fit_id)), load_fit(db, request.fit_id)
        curve, portfolio = load_curve(db, request.curve_id), load_registers(db, view.snapshot_id)
        prior = None if view.prior_fit_id is None else load_fit(db, view.prior_fit_id)
        prior_known_on = _last_known_day(db, view.prior_fit_id)
    job.progress(0.05)
    measured = ifrs17.measure(ifrs17.project(fit, tuple(request.by), request.year_end_month), request.to_basis(curve))
    job.progress(0.4)
    history = ifrs17.development(
        portfolio,
        fit,
        request.development_years,
        prior,
        prior_known_on=prior_known_on,
        progress=lambda done: job.progress(0.4 + 0.55 * done),
    )
    total = _liability(measured, slice(None))
    own = [*measured.notices, *_notices(request, view, curve, history)]
    body = {
        "snapshot_id": view.snapshot_id,
        "input_hash": view.input_hash,
        "fit_id": view.id,
        "prior_fit_id": view.prior_fit_id,
        "fit_settings": view.settings,
        "fit_software_version": view.software_version,
        "seed": view.settings.seed,
        "curve_id": request.curve_id,
        "settings": request.model_dump(include=set(MeasurementSettings.model_fields)),
        "valuation_date": view.valuation_date,
        "currency": currency_of(request, view),
        "warnings": [*view.warnings, *(curve.warnings if curve else ()), *own],
        "total": total,
        "risk_adjustment": request.risk_adjustment.model_dump() | _risk(measured, total),
        "groups": [
            {"key": key} | _liability(measured, slice(row, row + 1)) for row, key in enumerate(measured.projection.keys)
        ],
        "curve": curve,
        "maturity": _maturity(measured),
        "development": _development(history, total),
    }
    return Outcome(MeasurementBody.model_validate(body).model_dump(mode="json"))


def load_registers(session: Session, snapshot_id: UUID) -> Portfolio:
    portfolio = load_portfolio(session, snapshot_id)
    if not isinstance(portfolio, Portfolio):
        raise ReservingError("registers_needed", "A grouped sample has no dates, so it cannot be measured.")
    return portfolio


def _last_known_day(session: Session, fit_id: UUID | None) -> date | None:
    """A prior fit may itself apply another, of any date."""
    days = []
    while fit_id is not None:
        view = FitView.of(fits.get(session, fit_id))
        days.append(view.valuation_date)
        fit_id = view.prior_fit_id
    return max(days, default=None)


def _liability(measured: Measurement, rows: slice) -> Fields:
    def components(parts: slice) -> dict[str, float]:
        return {name: float(getattr(measured, name)[rows, parts].sum()) for name in Components.model_fields}

    whole, alone = components(slice(None)), float(measured.risk.stand_alone[rows].sum())
    return whole | {
        "stand_alone_risk_adjustment": alone,
        "diversification": alone - whole["risk_adjustment"],
        "ibnr": components(slice(0, 1)),
        "reported": components(slice(1, 2)),
    }


def _risk(measured: Measurement, total: Fields) -> Fields:
    risk = measured.risk
    return {name: getattr(risk, name) for name in ("capital", "standard_error", "sd", "draws")} | {
        "amount": total["risk_adjustment"],
        "equivalent_confidence_level": risk.confidence_level,
        "equivalent_confidence_level_error": risk.confidence_level_error,
        "stand_alone": total["stand_alone_risk_adjustment"],
        "diversification": total["diversification"],
    }


def _maturity(measured: Measurement) -> Fields:
    projection, rate = measured.projection, measured.basis.claims_handling_rate
    edges = [to_date(day) for day in add_months(projection.valuation_day, 12 * np.arange(measured.maturity.shape[1]))]

    def bands(rows: slice) -> Iterator[Fields]:
        amounts = (table[rows].sum(axis=0).tolist() for table in (measured.maturity, measured.maturity_value))
        for after, end, paid, value in zip(edges, [*edges[1:], None], *amounts, strict=True):
            dates = {"start": after + timedelta(days=1), "end": end}
            yield dates | {"undiscounted": paid, "claims_handling": rate * paid, "present_value": value}

    return {
        "total": list(bands(slice(None))),
        "rows": [{"key": key} | band for row, key in enumerate(projection.keys) for band in bands(slice(row, row + 1))],
    }


def _development(history: Development, total: Fields) -> Fields:
    rows = []
    for year, start in enumerate(history.starts):
        estimates, paid = history.estimates(year), history.cumulative_paid(year)
        end, unpaid = history.year_ends[year].day, history.unpaid[year]
        rows.append({"start": start, "end": end, "estimates": estimates, "cumulative_paid": paid, "unpaid": unpaid})
    estimated, paid_to_date = float((history.paid + history.unpaid).sum()), float(history.paid.sum())
    added = {"earlier_years": history.earlier_unpaid}
    added |= {name: total[name] for name in ("claims_handling", "discounting", "risk_adjustment")}
    reached = estimated - paid_to_date + sum(added.values())
    if not isclose(reached, total["liability"], rel_tol=1e-9, abs_tol=1e-9 * (1 + abs(estimated))):
        raise ReservingError(
            "development_does_not_reconcile",
            f"The development table leads to {reached:,.2f}, but the liability is {total['liability']:,.2f}.",
        )
    return {
        "rows": rows,
        "year_ends": [
            {"valuation_date": end.day, "failure": end.failure, "warnings": end.notices} for end in history.year_ends
        ],
        "reconciliation": {"estimates": estimated, "cumulative_paid": paid_to_date, "liability": total["liability"]}
        | added,
    }


def _notices(
    request: MeasurementRequest, view: FitView, curve: CurveView | None, history: Development
) -> Iterator[Notice]:
    if request.claims_handling_rate is None:
        yield Notice(
            "no_claims_handling",
            "No claims_handling_rate was given, so the liability holds no handling costs beyond any that the "
            "registers count as paid. Give a rate, or 0 to confirm it.",
        )
    if curve is not None and curve.curve_date != view.valuation_date:
        yield Notice(
            "other_curve_date",
            f"The curve is of {curve.curve_date}. Its terms are counted from {view.valuation_date} instead.",
        )
    if missing := [str(end.day) for end in history.year_ends if end.failure]:
        yield Notice(
            "development_incomplete",
            f"The development table has no estimates at {', '.join(missing)}. Its year_ends say why.",
        )
