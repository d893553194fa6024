"""Long polling. One query at a time serves all of a process's waiting clients."""

from collections import defaultdict
from functools import partial
from uuid import UUID

import anyio
from sqlalchemy import select
from sqlalchemy.orm import Session

from service.db.models import UNFINISHED, Job
from service.settings import get_settings
from service.web.transactions import briefly


def _unfinished(job_ids: list[UUID], session: Session) -> set[UUID]:
    return set(session.scalars(select(Job.id).where(Job.id.in_(job_ids), Job.status.in_(UNFINISHED))))


class JobWatcher:
    """Wakes the requests that wait for jobs to end."""

    def __init__(self) -> None:
        self._waiters: defaultdict[UUID, set[anyio.Event]] = defaultdict(set)

    async def wait(self, job_id: UUID, seconds: float) -> None:
        """Return when the job has ended, the time is up, or the database cannot say."""
        ended = anyio.Event()
        self._waiters[job_id].add(ended)
        try:
            with anyio.move_on_after(seconds):
                await ended.wait()
        finally:
            self._waiters[job_id].remove(ended)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def run(self) -> None:
        """Watch for as long as the process serves."""
        while True:
            await anyio.sleep(get_settings().poll_seconds)
            if not (watched := list(self._waiters)):
                continue
            try:
                unfinished = await briefly(partial(_unfinished, watched))
            except Exception:  # Each waiter reads its job again, and reports the error itself.
                unfinished = set()
            for job_id in set(watched) - unfinished:
                for ended in self._waiters.get(job_id, ()):
                    ended.set()
