"""The queue as Postgres holds it: what waits, and taking back what a lost worker held."""

import logging
from datetime import timedelta

from sqlalchemy import ColumnElement, and_, func, select, true
from sqlalchemy.orm import Session

from service.db.models import UNFINISHED, Job, JobChunk
from service.jobs.broker import CHUNKS, JOBS
from service.jobs.state import fail_job, lock_unfinished
from service.settings import get_settings

log = logging.getLogger(__name__)

# A chunked job waits twice: to be planned, and to be combined when no chunk is left.
JOB_WAITS = and_(Job.status.in_(UNFINISHED), Job.lease.is_(None), Job.chunks_left == 0)
CHUNK_WAITS = and_(JobChunk.lease.is_(None), JobChunk.output.is_(None))


def count_waiting(session: Session) -> dict[str, int]:
    return {
        JOBS: session.scalar(select(func.count()).select_from(Job).where(JOB_WAITS)) or 0,
        CHUNKS: session.scalar(select(func.count()).select_from(JobChunk).where(CHUNK_WAITS)) or 0,
    }


def _lease_ran_out(model: type[Job] | type[JobChunk]) -> ColumnElement[bool]:
    # Nobody could send a heartbeat while Postgres was down, so a restart renews every lease.
    last_sign = func.greatest(model.heartbeat_at, func.pg_postmaster_start_time())
    return last_sign < func.now() - timedelta(seconds=get_settings().lease_seconds)


def reclaim(session: Session, *, everything: bool = False, count_attempt: bool = True) -> None:
    """Queue again the work whose heartbeats have stopped, or fail its job at the cap on attempts.

    `everything` is for a caller who knows that no worker is left.
    """
    job_lost = and_(Job.lease.is_not(None), true() if everything else _lease_ran_out(Job))
    chunk_lost = and_(JobChunk.lease.is_not(None), true() if everything else _lease_ran_out(JobChunk))
    affected = {
        *session.scalars(select(Job.id).where(Job.status == "running", job_lost)),
        *session.scalars(select(JobChunk.job_id).where(chunk_lost)),
    }
    for job_id in sorted(affected):
        if (job := lock_unfinished(session, job_id)) is None:
            continue
        # Look again under the lock: another sweeper, or a late heartbeat, may have come first.
        lost: list[Job | JobChunk] = [
            *session.scalars(select(Job).where(Job.id == job_id, job_lost)),
            *session.scalars(select(JobChunk).where(JobChunk.job_id == job_id, chunk_lost).with_for_update()),
        ]
        if lost:
            _release(session, job, lost, count_attempt)


def _release(session: Session, job: Job, lost: list[Job | JobChunk], count_attempt: bool) -> None:
    for work in lost:
        work.lease = None
        work.attempts -= 0 if count_attempt else 1
    attempts = max(work.attempts for work in lost)
    fields = {"job_id": job.id, "attempts": attempts, "request_id": job.request_id}
    log.log(logging.WARNING if count_attempt else logging.INFO, "work taken back", extra={"fields": fields})
    if attempts >= get_settings().max_attempts:
        detail = (
            f"The job's worker was lost on each of {attempts} attempts. "
            "It may have run out of memory; see the worker's log."
        )
        fail_job(session, job, "worker_lost", detail)
    elif job.chunks_planned is None:
        job.status, job.progress = "queued", 0.0
