"""The job that makes a fit."""

from dataclasses import asdict

import reserving
from reserving import Fit
from reserving.results.predictive import runoff_totals
from reserving.results.selection import available_keys
from service.db.models import Document, Snapshot
from service.db.resources import get_resource
from service.db.sessions import transaction
from service.fits.options import FitRequest, FitSettings
from service.fits.schemas import FitBody, reserve_figures
from service.fits.storage import fits, load_fit, to_blob, totals_blob
from service.jobs.handlers import Handler, JobContext, Outcome
from service.snapshots.storage import load_portfolio


def run(job: JobContext) -> Outcome:
    """Fit the snapshot. The outcome is the fit's view, and its arrays and simulated totals as blobs."""
    request = FitRequest.model_validate(job.request)
    with transaction() as db:
        snapshot = get_resource(db, Snapshot, request.snapshot_id)
        currency, input_hash = snapshot.currency, snapshot.content_hash
        portfolio = load_portfolio(db, request.snapshot_id)
        prior = None if request.prior_fit_id is None else load_fit(db, request.prior_fit_id)
    job.progress(0.05)
    fit = reserving.fit(portfolio, request.to_options(), prior, progress=lambda done: job.progress(0.05 + 0.65 * done))
    del portfolio, prior
    blobs = [totals_blob(runoff_totals(fit, lambda done: job.progress(0.7 + 0.2 * done)))] if fit.has_draws else []
    return Outcome(_body(request, fit, currency, input_hash), [to_blob(fit), *blobs])


def _body(request: FitRequest, fit: Fit, currency: str | None, input_hash: str) -> Document:
    settings = request.model_dump(include=set(FitSettings.model_fields)) | {"valuation_date": fit.valuation_date}
    choices = [
        asdict(stratum.choices) | {"key": dict(zip(request.stratify_by, stratum.key, strict=True))}
        for stratum in fit.strata
    ]
    body = {
        "snapshot_id": request.snapshot_id,
        "prior_fit_id": request.prior_fit_id,
        "method": request.method,
        "valuation_date": fit.valuation_date,
        "currency": currency,
        "input_hash": input_hash,
        "settings": settings,
        "choices": choices,
        "keys": available_keys(fit),
        "payment_timing": "none" if fit.no_timing else "own" if request.method == "qed_runoff" else "borrowed",
        "convergence": fit.convergence,
        "warnings": fit.notices,
        "pricing": reserving.pricing(fit),
        "reserves": reserve_figures(reserving.reserves(fit).total())[0],
    }
    return FitBody.model_validate(body).model_dump(mode="json")


handlers = [Handler(fits.kind, run)]
