"""Prometheus metrics. Requests are counted by each process; figures on jobs come from Postgres."""

from datetime import timedelta

from prometheus_client import REGISTRY, CollectorRegistry, Gauge, generate_latest
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.models import Job
from service.jobs.queue import count_waiting
from service.queues import Queue

QUANTILES = (0.5, 0.95, 1.0)

SWEEP_AGE = Gauge("qed_sweep_age_seconds", "Time since this process's last whole sweep.")
ANSWER_BYTES = Gauge("qed_answer_cache_bytes", "Memory that this process's kept answers take.")


def process_metrics(sweep_age: float = 0.0, answer_bytes: int = 0) -> bytes:
    """This process's requests, memory and sweeper."""
    SWEEP_AGE.set(sweep_age)
    ANSWER_BYTES.set(answer_bytes)
    return generate_latest(REGISTRY)


def job_metrics(session: Session) -> bytes:
    """The queues and the stored jobs, which are the same on every API process."""
    registry = CollectorRegistry()
    depth = Gauge("qed_queue_depth", "Jobs or chunks that wait for a worker.", ["queue"], registry=registry)
    waiting = count_waiting(session)
    for queue in Queue:
        depth.labels(queue).set(waiting[queue.in_broker])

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
