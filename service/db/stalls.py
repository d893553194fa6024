"""Frees the locks of a process of ours that froze inside a transaction.

Postgres's `idle_in_transaction_session_timeout` would not do. It misses a client that stops half-way through sending a
blob, and would end an upload that is only busy reading its files.
"""

import logging

from sqlalchemy import text
from sqlalchemy.orm import Session

from service.settings import get_settings

log = logging.getLogger(__name__)

# Of our sessions that have written or locked rows and wait for their client: those for which another waits, and those
# that hold part of the queue, where workers skip a locked row and so never wait.
_END_STALLED = text("""
    WITH silent AS MATERIALIZED (
        SELECT pid, extract(epoch FROM clock_timestamp() - state_change) AS seconds FROM pg_stat_activity
        WHERE datname = current_database() AND usename = session_user
          AND application_name = current_setting('application_name')
          AND backend_xid IS NOT NULL AND wait_event_type = 'Client'
    )
    SELECT pid, pg_terminate_backend(pid) FROM silent
    WHERE (seconds > :in_the_way AND pid IN (
            SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'))
       OR (seconds > :on_the_queue AND pid IN (
            SELECT pid FROM pg_locks WHERE relation IN (to_regclass('jobs'), to_regclass('job_chunks'))
               AND mode IN ('RowShareLock', 'RowExclusiveLock')))
""")


def end_stalled_sessions(session: Session) -> None:
    """Their transactions roll back, so a process that wakes up again has stored nothing."""
    settings = get_settings()
    limits = {"in_the_way": settings.database_timeout_seconds, "on_the_queue": settings.lease_seconds}
    for pid, _ in session.execute(_END_STALLED, limits):
        log.warning("ended a database session that stalled while it held locks", extra={"fields": {"backend": pid}})
