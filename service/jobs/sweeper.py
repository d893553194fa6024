"""Keeps the broker in step with Postgres. Every API process and worker runs one; they do not conflict."""

import logging
import threading
from datetime import timedelta

from sqlalchemy import delete, func

from service.db.models import IdempotencyKey
from service.db.sessions import transaction
from service.jobs.broker import top_up
from service.jobs.queue import count_waiting, reclaim
from service.settings import get_settings

log = logging.getLogger(__name__)


def wake_workers() -> None:
    with transaction() as session:
        waiting = count_waiting(session)
    for queue, count in waiting.items():
        top_up(queue, count)


def sweep() -> None:
    with transaction() as session:
        reclaim(session)
    with transaction() as session:
        oldest = func.now() - timedelta(seconds=get_settings().idempotency_seconds)
        session.execute(delete(IdempotencyKey).where(IdempotencyKey.created_at < oldest))
    wake_workers()


class Sweeper(threading.Thread):
    """All of an API process's publishing happens here, so no request ever waits for the broker."""

    def __init__(self) -> None:
        super().__init__(name="sweeper", daemon=True)
        self._nudged = threading.Event()
        self._stopping = False

    def nudge(self) -> None:
        """Sweep now: a job has just been committed."""
        self._nudged.set()

    def stop(self) -> None:
        self._stopping = True
        self._nudged.set()

    def run(self) -> None:
        failing = False
        while not self._stopping:
            self._nudged.clear()
            try:
                sweep()
            except Exception:
                if not failing:
                    log.warning("sweep failed; jobs wait until the database and broker answer", exc_info=True)
                failing = True
            else:
                if failing:
                    log.info("sweep recovered")
                failing = False
            self._nudged.wait(get_settings().sweep_seconds)
