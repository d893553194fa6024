"""What can go wrong with Postgres, and how to say it."""

import shutil
from contextlib import suppress

import psycopg
from psycopg import errors
from sqlalchemy import exc

from service.settings import MEBIBYTE, get_settings

DATABASE_AWAY = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    psycopg.InterfaceError,
)
"""What is raised while Postgres is down, frozen, locked, full or out of connections."""

DISK_FULL = "disk_full"
_LEAST_ROOM = 32 * MEBIBYTE  # Two files of the write-ahead log. Postgres stops when it cannot make one.


def diagnose(error: BaseException) -> tuple[str, str]:
    """The code and the sentence for one of `DATABASE_AWAY`."""
    cause = getattr(error, "orig", error)
    if isinstance(cause, errors.LockNotAvailable | errors.DeadlockDetected):
        return "database_busy", "Another session of the database holds a lock that this needs."
    if isinstance(cause, errors.DiskFull) or _embedded_disk_is_full():
        return DISK_FULL, "The database's disk is full. Make room on it, or delete snapshots and results."
    return "database_unavailable", "The database cannot be reached."


def _embedded_disk_is_full() -> bool:
    """A Postgres that has stopped for want of room can no longer say so."""
    if folder := get_settings().database_folder:
        with suppress(OSError):
            return shutil.disk_usage(folder).free < _LEAST_ROOM
    return False
