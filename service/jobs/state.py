"""How a job ends. A transaction that changes a job and its chunks locks the job first."""

from uuid import UUID

from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session, object_session

from service.db.models import UNFINISHED, BlobPart, Dependency, Job, JobChunk
from service.db.resources import mark_forerunners_changed


def lock_unfinished(session: Session, job_id: UUID, *, wait: bool = True) -> Job | None:
    """The job, locked until commit, unless it has ended. Without `wait`, also None if another has locked it."""
    query = select(Job).where(Job.id == job_id, Job.status.in_(UNFINISHED))
    locked = query.with_for_update(of=Job.__table__, key_share=True, skip_locked=not wait)
    return session.scalar(locked.execution_options(populate_existing=True))


def end_job(session: Session, job: Job, status: str) -> None:
    """End a locked job. Clearing the lease tells its worker to stop, and keeps it from storing anything."""
    job.status, job.lease, job.finished_at = status, None, func.clock_timestamp()
    if status == "succeeded":
        session.execute(delete(JobChunk).where(JobChunk.job_id == job.id))
        job.progress = 1.0
        mark_forerunners_changed(session, job)
    else:
        drop_partial_work(job)
        session.execute(delete(Dependency).where(Dependency.dependent_id == job.id))
    session.flush()


def drop_partial_work(job: Job) -> None:
    """Delete a locked job's chunks, and the blobs that it stored for them."""
    session = object_session(job)
    assert session is not None
    session.execute(delete(JobChunk).where(JobChunk.job_id == job.id))
    # Most jobs have none, and these must be able to fail even while nothing can be written to that table.
    if session.scalar(select(exists().where(BlobPart.owner_id == job.id))):
        session.execute(delete(BlobPart).where(BlobPart.owner_id == job.id))


def fail_job(session: Session, job: Job, code: str, detail: str) -> None:
    """End a locked job with an error for its caller."""
    job.error_code, job.error_detail = code, detail
    end_job(session, job, "failed")
