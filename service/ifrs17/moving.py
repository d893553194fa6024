"""The job that explains the movement between two measurements."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python
from sqlalchemy.orm import Session

from reserving import Notice, ReservingError, ifrs17
from reserving.ifrs17 import VALUATION_LINES, Balance, Closing, Movement
from reserving.ifrs17.asset import AssetBalance
from reserving.valuation.changes import Change, differences
from service.db.sessions import transaction
from service.ifrs17.answers import load_measurement
from service.ifrs17.held import asset_movement_fields, class_sums, line_fields
from service.ifrs17.measured import Measured
from service.ifrs17.movement_schemas import MovementBody, SettingChange
from service.ifrs17.options import MovementRequest
from service.ifrs17.schemas import MeasurementView, Provenance
from service.jobs.handlers import JobContext, Outcome
from service.valuations.storage import Loader

_CONVENTIONS = ("illiquidity_premium_bp", "compounding", "extrapolation")
_NO_JUDGEMENT = ("seed", "draws", "software_version", "fit_software_version")
_AS_GIVEN = {"claims_handling_paid", "renamed", "interim_policy", "interim_ids", "year_start_id", "accounts"}


def run_movement(job: JobContext) -> Outcome:
    """The balances are the stored ones, so the movement is checked against what was published."""
    request = MovementRequest.model_validate(job.request)
    with transaction() as db:
        loader = Loader(db)
        views = {side: load_measurement(db, side) for side in request.measurement_ids}
        closings = {side: _closing(db, loader, view) for side, view in views.items()}
    job.progress(0.2)
    first, opening, closing = request.measurement_ids[0], views[request.opening_id], views[request.closing_id]
    ends = closings[opening.id], closings[closing.id]
    periods: dict[str, Any] = {
        "interims": [closings[side] for side in request.interim_ids],
        "year_start": None if first == opening.id else closings[first],
        "renamed": [(each.old, each.new) for each in request.renamed],
    }
    moved, found = ifrs17.movement_between(
        *ends,
        **periods,
        claims_handling_paid=request.claims_handling_paid,
        progress=lambda done: job.progress(0.2 + 0.75 * done),
    )
    held = ifrs17.asset_movement(*ends, **periods)
    own = [*moved.notices, *(held.notices if held else ())]
    changes = list(_changes(found, opening, closing))
    changed = [change.setting for change in changes]
    disclosed = [name for name in changed if name.rpartition(".")[2] not in _NO_JUDGEMENT]
    text = f"These differ between the two measurements: {', '.join(disclosed)}. IFRS 17.117(b) asks for the reason."
    repeated = [
        Notice(warning.code, f"At {side.valuation_date}: {warning.message}")
        for side in (opening, closing)
        for warning in side.warnings
    ]
    body = request.model_dump(include=_AS_GIVEN) | {
        "opening": _side(opening),
        "closing": _side(closing),
        "currency": closing.currency,
        "changed_settings": changed,
        "changes": changes,
        "warnings": [*repeated, *([Notice("basis_changed", text)] if disclosed else []), *own],
        "reinsurance": held and asset_movement_fields(held),
        **_figures(moved),
    }
    return Outcome(MovementBody.model_validate(body).model_dump(mode="json"))


def _closing(session: Session, loader: Loader, view: MeasurementView) -> Closing:
    subject = Measured.load(session, loader, view.fit_id, view.valuation_id)
    projection = ifrs17.project(subject.valuation, tuple(view.settings.by), view.settings.year_end_month)
    if projection.keys != [group.key for group in view.groups]:
        raise ReservingError(
            "movement_does_not_reconcile",
            f"The fit no longer gives the groups that were measured at {view.valuation_date}. Measure it again.",
        )
    balance = Balance(
        projection=projection,
        basis=view.settings.to_basis(view.curve, view.claims_handling_on),
        present_value=np.array([group.present_value for group in view.groups]),
        risk_adjustment=np.array([group.risk_adjustment for group in view.groups]),
        sd=view.risk_adjustment.sd,
    )
    if view.reinsurance is None:
        return Closing(balance, loader.sources(subject.lines))
    asset = AssetBalance(
        keys=[group.key for group in view.reinsurance.groups],
        present_value=np.array([group.present_value for group in view.reinsurance.groups]),
        risk_adjustment=np.array([group.risk_adjustment for group in view.reinsurance.groups]),
        non_performance=view.settings.to_non_performance(),
    )
    return Closing(balance, loader.sources(subject.lines), asset)


def _changes(found: list[Change], opening: MeasurementView, closing: MeasurementView) -> Iterator[SettingChange]:
    """To those of the recipes and bases, add the software's versions and the curve's conventions."""
    found = [*found, *differences(opening, closing, ("software_version",), is_method=False)]
    before, after = (sorted(_fit_versions(side)) for side in (opening, closing))
    found += [Change("fit_software_version", before, after, is_method=False)] * bool(
        before and after and before != after
    )
    of_curve = list(differences(opening.settings, closing.settings, ("discounting",), is_method=False))
    if opening.curve is not None and closing.curve is not None:
        of_curve += differences(opening.curve, closing.curve, _CONVENTIONS, is_method=False, prefix="curve.")
    for change in *found, *of_curve:
        if change.setting.endswith("prior_fit_id"):
            change = replace(change, before=_prior_ids(opening), after=_prior_ids(closing))
        yield SettingChange(
            setting=change.setting,
            opening=to_jsonable_python(change.before),
            closing=to_jsonable_python(change.after),
            effect_in="change_of_curve"
            if change in of_curve
            else "change_of_basis"
            if change.is_method
            else "non_performance"
            if change.setting == "non_performance"
            else "re_estimation",
        )


def _prior_ids(view: MeasurementView) -> Any:
    return {line.name: line.prior_fit_id for line in view.valuation_lines} or view.prior_fit_id


def _fit_versions(view: MeasurementView) -> set[str]:
    return set(filter(None, [view.fit_software_version, *(line.fit_software_version for line in view.valuation_lines)]))


def _side(view: MeasurementView) -> dict[str, Any]:
    names = {*Provenance.model_fields, "valuation_date", "software_version"}
    return view.model_dump(include=names) | {"measurement_id": view.id}


def _figures(moved: Movement) -> dict[str, Any]:
    def lines(rows: slice) -> list[dict[str, Any]]:
        return line_fields(VALUATION_LINES, moved.present_value, moved.risk_adjustment, rows)

    sums = class_sums(whole := lines(slice(None)))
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
