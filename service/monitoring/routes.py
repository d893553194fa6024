"""/healthz, /readyz and /metrics."""

from typing import Literal

import anyio
from anyio.to_thread import run_sync
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from redis import RedisError

from service.db.migrate import needs_migration
from service.jobs.broker import JOBS, tasks_waiting
from service.monitoring.metrics import job_metrics, process_metrics
from service.schemas import Schema
from service.settings import get_settings
from service.web.errors import unavailable
from service.web.routing import PublicRoute, resource_router
from service.web.transactions import briefly

public = APIRouter(tags=["Monitoring"], route_class=PublicRoute)
keyed = resource_router("", "Monitoring")


class Health(Schema):
    status: Literal["ok"]


@public.get("/healthz")
async def check_health() -> Health:
    """The process is up."""
    return Health(status="ok")


@public.get("/readyz")
async def check_readiness() -> Health:
    """The database is up and migrated, and the broker answers. Otherwise 503 names the part that is away."""
    try:
        with anyio.fail_after(get_settings().database_timeout_seconds):
            outdated = await briefly(lambda session: needs_migration(session.connection()))
    except TimeoutError:
        raise unavailable("database_unavailable", "The database does not answer.") from None
    if outdated:
        raise unavailable("migration_needed", "The database is older than this release. Run `qed migrate`.")
    try:
        await run_sync(tasks_waiting, JOBS)
    except RedisError:
        detail = "The broker does not answer. Jobs are accepted, and run when it is back."
        raise unavailable("broker_unavailable", detail) from None
    return Health(status="ok")


@keyed.get("/metrics", response_class=PlainTextResponse)
async def get_metrics() -> PlainTextResponse:
    """Requests, queue depth and job times, in Prometheus's text format."""
    text = process_metrics() + await briefly(job_metrics)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")


router = APIRouter()
router.include_router(public)
router.include_router(keyed)
