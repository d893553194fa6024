"""Pools, sessions and transactions. Nothing is set beyond a transaction, so PgBouncer may stand in between."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any, cast

import psycopg
from sqlalchemy import Connection, Engine, create_engine, event
from sqlalchemy.orm import Session

from service.db.driver import WatchedConnection, open_connection, parse_url
from service.db.models import Resource
from service.settings import get_settings

BRIEF_CONNECTIONS = 4
"""Kept beside the requests' own connections for key checks, polls and health checks. The sweeper has one more."""

Rows = list[tuple[Any, ...]]


class _Outage:
    """When this process last failed to connect."""

    seen_at = -1.0


def connect(url: str) -> Engine:
    """A new pool. The execution option `patience` replaces QED_STATEMENT_TIMEOUT_SECONDS for a transaction."""
    settings = get_settings()
    engine = create_engine(
        parse_url(url),
        pool_size=settings.database_connections + BRIEF_CONNECTIONS + 1,
        max_overflow=0,
        pool_timeout=settings.database_timeout_seconds,
        pool_pre_ping=True,
        pool_use_lifo=True,
        hide_parameters=True,
        json_serializer=partial(json.dumps, allow_nan=False),
    )
    event.listen(engine, "do_connect", _open)
    event.listen(engine, "begin", _limit_waits)
    return engine


def _open(_dialect: object, _record: object, _arguments: object, parameters: dict[str, Any]) -> WatchedConnection:
    try:
        return open_connection(parameters)
    except psycopg.OperationalError:
        _Outage.seen_at = time.monotonic()
        raise


def _limit_waits(connection: Connection) -> None:
    driver = cast(WatchedConnection, connection.connection.driver_connection)
    driver.patience = connection.get_execution_options().get("patience", get_settings().statement_timeout_seconds)
    # Half, so that the server gives up first, and says why.
    driver.execute(_lock_limit(driver.patience / 2))


def _lock_limit(seconds: float) -> str:
    return f"SET LOCAL lock_timeout = {max(round(1000 * seconds), 1)}"


def refuse_after_outage(queued_at: float) -> None:
    """Raise if connecting has failed since `queued_at`, so that a queue of callers does not wait for it one by one."""
    if _Outage.seen_at > queued_at:
        raise psycopg.OperationalError("Postgres could not be reached while this waited for a connection.")


@cache
def get_engine() -> Engine:
    """This process's pool on QED_DATABASE_URL."""
    return connect(get_settings().database_url)


def new_session(engine: Engine | None = None) -> Session:
    """A session whose rows stay readable after a commit."""
    return Session(engine or get_engine(), expire_on_commit=False)


@contextmanager
def transaction(engine: Engine | None = None) -> Iterator[Session]:
    """A session that commits at the end of the block, or rolls back on an exception."""
    with new_session(engine) as session, session.begin():
        yield session


def glance(queries: Sequence[str], parameters: Mapping[str, object]) -> list[Rows]:
    """The rows of each of some small queries, in one round trip. A transaction of the ORM costs several times more."""
    script = "; ".join([_lock_limit(get_settings().database_timeout_seconds / 2), *queries])
    with closing(get_engine().raw_connection()) as pooled:
        driver = cast(WatchedConnection, pooled.driver_connection)
        driver.autocommit = True
        try:
            with psycopg.ClientCursor(driver) as cursor:
                cursor.execute(script, parameters)
                return [cursor.fetchall() for _ in queries if cursor.nextset()]
        finally:
            if driver.closed:
                pooled.invalidate()
            else:
                driver.autocommit = False


def pause_reading(session: Session) -> None:
    """In a session that only reads, hand back the connection until the next query: long sums may follow."""
    if session.info.get("reads_only"):
        session.commit()


@event.listens_for(Session, "transient_to_pending")
def _record_creator(session: Session, row: object) -> None:
    if isinstance(row, Resource) and row.created_by is None:
        row.created_by = session.info.get("key_id")
