"""One transaction for each request, committed before the answer is sent.

Requests queue for a connection on the event loop. Were they to queue in threads, they could take every
thread from the requests that hold the connections.
"""

from collections.abc import Callable
from typing import Annotated, TypeVar
from uuid import UUID

import anyio
from anyio.lowlevel import RunVar
from anyio.to_thread import run_sync
from fastapi import Depends, Request
from sqlalchemy.orm import Session

from service.db.sessions import BRIEF_CONNECTIONS, new_session, transaction

T = TypeVar("T")

_brief_threads: RunVar[anyio.CapacityLimiter] = RunVar("brief_threads")


async def briefly(work: Callable[[Session], T]) -> T:
    """Run a short transaction of its own, on threads and connections that slow requests cannot use up."""

    def run() -> T:
        with transaction() as session:
            return work(session)

    if (threads := _brief_threads.get(None)) is None:
        _brief_threads.set(threads := anyio.CapacityLimiter(BRIEF_CONNECTIONS))
    return await run_sync(run, limiter=threads, abandon_on_cancel=True)


class RequestTransaction:
    """Takes a connection only when the route asks for a session."""

    def __init__(self, slots: anyio.Semaphore, key_id: UUID | None) -> None:
        self._slots = slots
        self._session: Session | None = None
        self.key_id = key_id

    async def session(self) -> Session:
        if self._session is None:
            await self._slots.acquire()
            self._session = new_session()
            self._session.info["key_id"] = self.key_id
        return self._session

    async def commit(self) -> None:
        if self._session is not None:
            await run_sync(self._session.commit)

    async def close(self) -> None:
        """Roll back whatever was not committed, and give up the connection."""
        session, self._session = self._session, None
        if session is not None:
            try:
                with anyio.CancelScope(shield=True):
                    await run_sync(session.close)
            finally:
                self._slots.release()


async def _request_session(request: Request) -> Session:
    current: RequestTransaction = request.state.transaction
    return await current.session()


Db = Annotated[Session, Depends(_request_session)]
