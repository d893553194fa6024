"""Prometheus metrics. Requests are counted by each process; figures on jobs come from Postgres."""

from datetime import timedelta

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.models import Job
from service.jobs.queue import count_waiting

QUANTILES = (0.5, 0.95, 1.0)

REQUESTS = Counter("qed_http_requests", "Requests answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram(
    "qed_http_request_duration_seconds",
    "Time to answer a request.",
    ["method", "route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300),
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    REQUESTS.labels(method, route, status).inc()
    REQUEST_SECONDS.labels(method, route).observe(seconds)


def process_metrics() -> bytes:
    return generate_latest(REGISTRY)


def job_metrics(session: Session) -> bytes:
    registry = CollectorRegistry()
    depth = Gauge("qed_queue_depth", "Jobs or chunks that wait for a worker.", ["queue"], registry=registry)
    for queue, count in count_waiting(session).items():
        depth.labels(queue.removeprefix("qed.")).set(count)

    stored = Gauge("qed_jobs", "Stored jobs.", ["kind", "status"], registry=registry)
    counts = select(Job.kind, Job.status, func.count()).group_by(Job.kind, Job.status)
    for kind, status, count in session.execute(counts):
        stored.labels(kind, status).set(count)

    recent = (Job.status == "succeeded", Job.finished_at > func.now() - timedelta(days=1))
    for name, meaning, span in (
        ("qed_job_wait_seconds", "Time in the queue", Job.started_at - Job.created_at),
        ("qed_job_duration_seconds", "Time from start to end", Job.finished_at - Job.started_at),
    ):
        text = f"{meaning}, of jobs that succeeded in the last day."
        gauge = Gauge(name, text, ["kind", "quantile"], registry=registry)
        points = [func.percentile_cont(level).within_group(span) for level in QUANTILES]
        for kind, *spans in session.execute(select(Job.kind, *points).where(*recent).group_by(Job.kind)):
            for level, value in zip(QUANTILES, spans, strict=True):
                gauge.labels(kind, level).set(value.total_seconds())
    return generate_latest(registry)
