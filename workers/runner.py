"""Runs one claimed job or chunk, and turns whatever happens into a stored outcome."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from reserving.errors import ReservingError
from service import logs
from service.db.sessions import DATABASE_AWAY
from service.jobs.handlers import Handler, JobContext, Outcome, all_handlers
from service.jobs.sweeper import wake_workers
from service.problems import Problem, printable
from workers import claims
from workers.claims import Claim, ClaimLost
from workers.heartbeat import Heartbeat

log = logging.getLogger(__name__)


def run_next(take: Callable[[], Claim | None]) -> None:
    """Never raises, because Celery would log the exception's text, which may quote a register."""
    token = logs.request_id.set(None)
    try:
        if (claim := take()) is not None:
            logs.request_id.set(claim.job.request_id)
            _run_and_log(claim)
    except Exception:
        log.warning("work interrupted; the sweeper will queue it again", exc_info=True)
    finally:
        logs.request_id.reset(token)


def _run_and_log(claim: Claim) -> None:
    started = time.perf_counter()
    try:
        with Heartbeat(claim) as heartbeat:
            code = _attempt(claim, JobContext(claim.job.id, claim.job.request, heartbeat.progress))
    except ClaimLost:
        code = "claim_lost"
    fields = {
        "job_id": claim.job.id,
        "kind": claim.job.kind,
        "chunk": claim.chunk and claim.chunk.position,
        "attempt": (claim.chunk or claim.job).attempts,
        "outcome": code,
        "seconds": round(time.perf_counter() - started, 4),
    }
    routine = claim.chunk is not None and code == "done"
    log.log(logging.DEBUG if routine else logging.INFO, "work ended", extra={"fields": fields})


def _attempt(claim: Claim, context: JobContext) -> str:
    """Returns "done", or the code with which the job failed."""
    try:
        _run_step(claim, context)
    except DATABASE_AWAY:
        raise
    except (ReservingError, Problem) as error:
        code, detail = error.code, str(error)
    except MemoryError:
        code, detail = "out_of_memory", "The worker ran out of memory. Ask for less, or give it more."
    except (KeyboardInterrupt, SystemExit, ClaimLost):
        raise
    except BaseException:  # A panic in polars is not an Exception.
        log.exception("job failed", extra={"fields": {"job_id": claim.job.id}})
        code, detail = "internal_error", "The job failed. The worker's log has the cause, under the job's id."
    else:
        return "done"
    claims.store_failure(claim, code, printable(detail))
    return code


def _run_step(claim: Claim, context: JobContext) -> None:
    handler = all_handlers().get(claim.job.kind)
    if handler is None:
        raise Problem(500, "unknown_job_kind", f"This worker cannot run a {claim.job.kind}. Upgrade it.")
    if isinstance(handler, Handler):
        _finish(claim, handler.run(context))
    elif claim.chunk is not None:
        if claims.store_chunk(claim, handler.run_chunk(context, claims.planned_work(claim.chunk))) == 0:
            _wake_workers()
    elif claim.job.chunks_planned is None:
        claims.store_plan(claim, handler.plan(context))
        _wake_workers()
    else:
        _finish(claim, handler.combine(context, claims.finished_chunks(claim.job)))


def _finish(claim: Claim, outcome: Outcome) -> None:
    try:
        json.dumps(outcome.body, allow_nan=False)
    except ValueError:
        detail = "The result holds a number that is not finite, so it was not stored."
        raise Problem(500, "non_finite_result", detail) from None
    claims.store_result(claim, outcome)


def _wake_workers() -> None:
    with suppress(Exception):  # The sweepers do the same soon, and report a broker that is away.
        wake_workers()
