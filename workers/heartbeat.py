"""A thread beside each running handler: it renews the lease, reports progress, and enforces a cancel."""

import logging
import os
import threading
import time
from contextlib import suppress

from service.db.faults import DATABASE_AWAY
from service.settings import get_settings
from workers.leases import Lease, LeaseLost, send_heartbeat, store_failure

PROGRESS_SECONDS = 0.2
MOST_PROGRESS = 0.99  # Only a stored result makes a job whole.

log = logging.getLogger(__name__)


class Heartbeat:
    """Beats for the length of a `with` block."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._progress = 0.0
        self._lost = False
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._run, name="heartbeat", daemon=True)

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()
        self._thread.join()

    def progress(self, share: float) -> None:
        """Note the share that is done. Raises `LeaseLost` once the job is no longer ours."""
        if self._lost:
            raise LeaseLost
        if share > self._progress:
            self._progress = min(float(share), MOST_PROGRESS)

    def _run(self) -> None:
        self._beat_while_held()
        self._lost = True
        if not self._finished.wait(get_settings().cancel_grace_seconds):
            # Nothing can interrupt a long call into compiled code. The pool starts a new process.
            fields = {"job_id": self._lease.job.id, "request_id": self._lease.job.request_id}
            log.info("ending the process to stop its job", extra={"fields": fields})
            os._exit(1)

    def _beat_while_held(self) -> None:
        settings = get_settings()
        started = sent_at = time.monotonic()
        sent_progress = 0.0
        while not self._finished.wait(min(PROGRESS_SECONDS, settings.heartbeat_seconds)):
            now, progress = time.monotonic(), self._progress
            if progress == sent_progress and now - sent_at < settings.heartbeat_seconds:
                continue
            # While Postgres is away the work goes on; its result is fenced by the lease in any case.
            with suppress(*DATABASE_AWAY):
                if now - started > settings.job_timeout_seconds:
                    detail = f"The job ran for over {settings.job_timeout_seconds:g} s (QED_JOB_TIMEOUT_SECONDS)."
                    with suppress(LeaseLost):
                        store_failure(self._lease, "job_timeout", detail)
                    return
                if not send_heartbeat(self._lease, progress):
                    return
                sent_at, sent_progress = now, progress
