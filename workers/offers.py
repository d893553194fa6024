"""Sharing a running job with idle workers.

The job's worker offers numbered pieces, and does them from the last one down. Idle workers of the same queue take them
from the first one up. The owner does any piece that is not finished when it gets there, so a helper that is slow, fails
or is lost costs only its help.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from uuid import uuid4

from sqlalchemy import ColumnElement, and_, delete, exists, insert, select, update

from service.db.blobs import Blob, write_blob
from service.db.faults import DATABASE_AWAY
from service.db.models import Job, JobChunk
from service.db.sessions import transaction
from service.jobs.handlers import Collect, Handler, JobContext, Piecework, all_handlers
from service.jobs.queue import JOB_WAITS, OFFER_WAITS
from service.settings import SOFTWARE_VERSION
from workers.leases import Lease, lock_job

log = logging.getLogger(__name__)


def _of_offer(offer_id: str) -> ColumnElement[bool]:
    condition: ColumnElement[bool] = JobChunk.spec["offer"].as_string() == offer_id
    return condition


def offer(lease: Lease, wake: Callable[[], None], task: str, pieces: int, blobs: Sequence[Blob] = ()) -> Collect:
    """`JobContext.offer` for a leased job. It replaces the job's earlier offer."""
    spec = {"software_version": SOFTWARE_VERSION, "task": task, "offer": str(uuid4())}
    with transaction() as session:
        job = lock_job(session, lease)
        for blob in blobs:
            write_blob(session, job.id, blob)
        session.execute(delete(JobChunk).where(JobChunk.job_id == job.id))
        if pieces:
            session.execute(
                insert(JobChunk), [{"job_id": job.id, "position": at, "spec": spec} for at in range(pieces)]
            )
    wake()

    def withdraw(number: int) -> bytes | None:
        """The piece's output, if a helper has stored it. One that is locked may be a frozen helper's, and is left."""
        own = and_(JobChunk.job_id == lease.job.id, JobChunk.position == number, _of_offer(spec["offer"]))
        with suppress(*DATABASE_AWAY), transaction() as session:
            if (chunk := session.scalar(select(JobChunk).where(own).with_for_update(skip_locked=True))) is not None:
                session.delete(chunk)
                return chunk.output
        return None

    def collect(work: Piecework) -> Iterator[tuple[int, bytes]]:
        for number in reversed(range(pieces)):
            output = withdraw(number)
            yield number, work(number) if output is None else output

    return collect


def _take(*conditions: ColumnElement[bool]) -> tuple[Job, JobChunk] | None:
    """The first piece on offer, unless a whole job waits for a worker."""
    ours = JobChunk.spec["software_version"].as_string() == SOFTWARE_VERSION
    first = select(JobChunk).where(OFFER_WAITS, ours, *conditions).order_by(JobChunk.position).limit(1)
    with transaction() as session:
        if session.scalar(select(exists().where(JOB_WAITS))):
            return None
        if (chunk := session.scalar(first.with_for_update(of=JobChunk, skip_locked=True))) is None:
            return None
        chunk.attempts = 1
        return session.get_one(Job, chunk.job_id), chunk


def help_out() -> None:
    """Do pieces of one offer, for as long as it has any and no job waits."""
    if (taken := _take()) is None:
        return
    (job, first), done = taken, 0
    same = (JobChunk.job_id == job.id, _of_offer(first.spec["offer"]))
    fields = {"job_id": job.id, "request_id": job.request_id, "task": first.spec["task"]}
    try:
        handler = all_handlers()[job.kind]
        assert isinstance(handler, Handler)
        work = handler.tasks[first.spec["task"]](JobContext(job.id, job.request, lambda _: None))
        while taken is not None:
            number = taken[1].position
            store = update(JobChunk).where(*same, JobChunk.position == number).values(output=work(number))
            with transaction() as session:
                done += session.connection().execute(store).rowcount
            taken = _take(*same)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The owner meets the same fault, if it is the job's, and reports it.
        log.warning("help given up", exc_info=True, extra={"fields": fields})
    else:
        log.info("helped a job", extra={"fields": fields | {"pieces": done}})
