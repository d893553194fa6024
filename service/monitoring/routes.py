"""/healthz, /readyz and /metrics."""

from typing import Literal

import anyio
from anyio.to_thread import run_sync
from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from service.db.migrate import needs_migration
from service.jobs.broker import broker_fault
from service.monitoring.metrics import job_metrics, process_metrics
from service.schemas import Schema
from service.settings import get_settings
from service.web.errors import unavailable
from service.web.routing import PublicRoute, resource_router
from service.web.transactions import briefly

public = APIRouter(tags=["Monitoring"], route_class=PublicRoute)
keyed = resource_router("", "Monitoring")


class Health(Schema):
    """All is well."""

    status: Literal["ok"]


@public.get("/healthz")
async def check_health() -> Health:
    """The process is up."""
    return Health(status="ok")


@public.get("/readyz")
async def check_readiness(request: Request) -> Health:
    """The database is up and migrated, the broker answers, and the sweeper runs. Otherwise 503 names the part."""
    try:
        with anyio.fail_after(get_settings().database_timeout_seconds):
            outdated = await briefly(lambda session: needs_migration(session.connection()))
    except TimeoutError:
        raise unavailable("database_unavailable", "The database does not answer.") from None
    if outdated:
        raise unavailable("migration_needed", "The database is older than this release. Run `qed migrate`.")
    if fault := await run_sync(broker_fault):
        raise unavailable("broker_unavailable", f"{fault} Jobs are accepted, and run when it is back.")
    if (sweeper := request.app.state.sweeper).stalled:
        detail = f"No sweep has succeeded for {sweeper.age:.0f} s, so jobs may wait. The log has the cause."
        raise unavailable("sweeper_stalled", detail)
    return Health(status="ok")


@keyed.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> PlainTextResponse:
    """Requests, queue depth and job times, in Prometheus's text format."""
    state = request.app.state
    text = process_metrics(state.sweeper.age, state.answers.held_bytes) + await briefly(job_metrics)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")


router = APIRouter()
router.include_router(public)
router.include_router(keyed)
