"""Holding up and freezing the processes of a service that a test has started."""

from contextlib import contextmanager, suppress

import psutil
from sqlalchemy import text

from tests.support.service import eventually


def count(engine, rows):
    with engine.connect() as connection:
        return connection.scalar(text(f"SELECT count(*) FROM {rows}"))


@contextmanager
def held_up_at(engine, table):
    """Whoever writes to the table waits, with its transaction half done. Yields a function that waits for that."""
    with engine.begin() as connection:
        connection.execute(text(f"LOCK TABLE {table} IN SHARE MODE"))
        yield lambda: eventually(
            lambda: count(engine, f"pg_locks WHERE NOT granted AND relation = '{table}'::regclass")
        )


@contextmanager
def frozen(pid):
    """A process and its children. The parent comes first, so that it starts no more."""
    family = [psutil.Process(pid)]
    try:
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.suspend()
                family += member.children()
        yield
    finally:
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.resume()
