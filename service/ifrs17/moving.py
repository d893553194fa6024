"""The job that explains the movement between two measurements."""

from dataclasses import fields, replace
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl
from sqlalchemy.orm import Session

import reserving
from reserving import Fit, FitOptions, Notice, Portfolio, ReservingError, ifrs17
from reserving.arrays import Ints
from reserving.frames.rows import first_positions
from reserving.ifrs17 import LINES, Balance, Movement, Projection
from reserving.ifrs17.lines import PARAGRAPHS
from service.db.models import Snapshot
from service.db.resources import get_resource
from service.db.sessions import transaction
from service.fits.storage import load_fit
from service.ifrs17.measuring import load_registers
from service.ifrs17.options import MovementRequest
from service.ifrs17.schemas import MeasurementView, MovementBody, Provenance
from service.ifrs17.storage import measurements
from service.jobs.handlers import JobContext, Outcome
from service.snapshots.storage import load_claim_ids

_NOT_METHOD = ("valuation_date", "inflation", "draws", "seed", "tie_share")
"""A new view of prices is a re-estimation. The others change no expected amount."""


def run_movement(job: JobContext) -> Outcome:
    request = MovementRequest.model_validate(job.request)
    with transaction() as db:
        opening, closing = (
            MeasurementView.of(measurements.get(db, side)) for side in (request.opening_id, request.closing_id)
        )
        old_fit, new_fit = load_fit(db, opening.fit_id), load_fit(db, closing.fit_id)
        portfolio = load_registers(db, closing.snapshot_id)
        opening_rows = _opening_rows(db, opening.snapshot_id, closing.snapshot_id)
        changed = _changed_method(old_fit.options, new_fit.options)
        changed += ["prior_fit_id"] * (opening.prior_fit_id != closing.prior_fit_id)
        old_prior = load_fit(db, opening.prior_fit_id) if changed and opening.prior_fit_id else None
    job.progress(0.2)
    old_method, own = None, []
    if changed:
        try:
            old_method = _project(_refit(portfolio, old_fit, new_fit, old_prior, job), closing)
        except ReservingError as error:
            own.append(_not_separated(changed, error))
            changed = []
    changed += ["risk_adjustment"] * (opening.settings.risk_adjustment != closing.settings.risk_adjustment)
    before, after = _balance(old_fit, opening), _balance(new_fit, closing)
    changed += ["claims_handling_rate"] * (before.basis.claims_handling_rate != after.basis.claims_handling_rate)
    if changed:
        text = f"These differ between the two measurements: {', '.join(changed)}. IFRS 17.117(b) asks for the reason."
        own.append(Notice("basis_changed", text))
    job.progress(0.7)
    moved = ifrs17.movement(
        before,
        after,
        portfolio.payments,
        opening_rows,
        old_method=old_method,
        claims_handling_paid=request.claims_handling_paid,
    )
    repeated = [
        Notice(warning.code, f"At {side.valuation_date}: {warning.message}")
        for side in (opening, closing)
        for warning in side.warnings
    ]
    body = {
        "opening": _side(opening),
        "closing": _side(closing),
        "currency": closing.currency,
        "claims_handling_paid": request.claims_handling_paid,
        "changed_settings": changed,
        "warnings": [*repeated, *own, *moved.notices],
        **_figures(moved),
    }
    return Outcome(MovementBody.model_validate(body).model_dump(mode="json"))


def _opening_rows(session: Session, opening_id: UUID, closing_id: UUID) -> Ints | None:
    """For each closing claim, its row in the opening register. None unless every claim has an id."""

    def ids(snapshot_id: UUID) -> pl.Series:
        count = get_resource(session, Snapshot, snapshot_id).summary["counts"]["claims"]
        return load_claim_ids(session, snapshot_id, np.arange(count))["claim_id"]

    new = ids(closing_id)
    if opening_id == closing_id:
        return np.arange(len(new))
    old = ids(opening_id)
    return None if old.null_count() or new.null_count() else first_positions(new, old)


def _changed_method(old: FitOptions, new: FitOptions) -> list[str]:
    names = (field.name for field in fields(FitOptions) if field.name not in _NOT_METHOD)
    return [name for name in names if getattr(old, name) != getattr(new, name)]


def _refit(portfolio: Portfolio, old: Fit, new: Fit, old_prior: Fit | None, job: JobContext) -> Fit:
    """The closing registers, by the opening's method."""
    options = replace(old.options, **{name: getattr(new.options, name) for name in _NOT_METHOD})
    return reserving.fit(portfolio, options, old_prior, progress=lambda done: job.progress(0.2 + 0.5 * done))


def _not_separated(changed: list[str], error: ReservingError) -> Notice:
    return Notice(
        "method_change_not_separated",
        f"The fits differ in {', '.join(changed)}, and the effect is left in re_estimation, because the closing "
        f"registers cannot be fitted with the opening's settings: {error.message}",
    )


def _project(fit: Fit, view: MeasurementView) -> Projection:
    return ifrs17.project(fit, tuple(view.settings.by), view.settings.year_end_month)


def _balance(fit: Fit, view: MeasurementView) -> Balance:
    """The balances are the stored ones, so the movement is checked against what was published."""
    projection = _project(fit, view)
    if projection.keys != [group.key for group in view.groups]:
        raise ReservingError(
            "movement_does_not_reconcile",
            f"The fit no longer gives the groups that were measured at {view.valuation_date}. Measure it again.",
        )
    return Balance(
        projection,
        view.settings.to_basis(view.curve),
        np.array([group.present_value for group in view.groups]),
        np.array([group.risk_adjustment for group in view.groups]),
        view.risk_adjustment.sd,
    )


def _side(view: MeasurementView) -> dict[str, Any]:
    names = {*Provenance.model_fields, "valuation_date", "software_version"}
    return view.model_dump(include=names) | {"measurement_id": view.id}


def _figures(moved: Movement) -> dict[str, Any]:
    def lines(rows: slice) -> list[dict[str, Any]]:
        found = []
        for line in LINES:
            value, risk = (float(part[line.name][rows].sum()) for part in (moved.present_value, moved.risk_adjustment))
            names = {"line": line.name, "label": line.label, "classification": line.classification}
            amounts = {"present_value": value, "risk_adjustment": risk, "total": value + risk}
            found.append(names | {"paragraph": PARAGRAPHS[line.classification]} | amounts)
        return found

    whole = lines(slice(None))
    sums = {kind: sum(line["total"] for line in whole if line["classification"] == kind) for kind in PARAGRAPHS}
    return {
        "lines": whole,
        "subtotals": {
            "incurred_claims": sums["incurred_claims"],
            "past_service": sums["past_service"],
            "insurance_service_expenses": sums["incurred_claims"] + sums["past_service"],
            "insurance_finance_expenses": sums["finance"],
            "cash_flows": sums["cash_flow"],
            "other": sums["other"],
        },
        "largest_difference": moved.largest_difference,
        "groups": [
            {
                "key": key,
                "in_opening": bool(moved.in_opening[row]),
                "in_closing": bool(moved.in_closing[row]),
                "lines": lines(slice(row, row + 1)),
            }
            for row, key in enumerate(moved.keys)
        ],
    }
