"""Connections to Postgres."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

import psycopg
from sqlalchemy import Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from service.db.models import Resource
from service.settings import get_settings

# Kept beside the requests' own connections for key checks, polls, health checks and the sweeper.
BRIEF_CONNECTIONS = 4

# What is raised while Postgres is down, restarting or out of connections.
DATABASE_AWAY = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    psycopg.InterfaceError,
)


def connect(url: str) -> Engine:
    settings = get_settings()
    return create_engine(
        make_url(url.replace("postgres://", "postgresql://", 1)).set(drivername="postgresql+psycopg"),
        pool_size=settings.database_connections + BRIEF_CONNECTIONS + 1,
        max_overflow=0,
        pool_timeout=settings.database_timeout_seconds,
        pool_pre_ping=True,
        pool_use_lifo=True,
        hide_parameters=True,
        json_serializer=partial(json.dumps, allow_nan=False),
        connect_args={
            "connect_timeout": settings.database_timeout_seconds,
            "application_name": "qed",
            "client_encoding": "utf8",
            "keepalives_idle": 15,
            "keepalives_interval": 5,
            "keepalives_count": 3,
            "tcp_user_timeout": 30_000,
        },
    )


@cache
def get_engine() -> Engine:
    """This process's pool on QED_DATABASE_URL."""
    return connect(get_settings().database_url)


def new_session(engine: Engine | None = None) -> Session:
    return Session(engine or get_engine(), expire_on_commit=False)


@contextmanager
def transaction(engine: Engine | None = None) -> Iterator[Session]:
    """A session that commits at the end of the block, or rolls back on an exception."""
    with new_session(engine) as session, session.begin():
        yield session


@event.listens_for(Session, "transient_to_pending")
def _record_creator(session: Session, row: object) -> None:
    if isinstance(row, Resource) and row.created_by is None:
        row.created_by = session.info.get("key_id")
