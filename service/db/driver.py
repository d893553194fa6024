"""The connection to Postgres itself: its address, and an end to every wait on it."""

import re
import time
from collections.abc import Generator
from typing import Any, TypeVar
from urllib.parse import unquote

import psycopg
from psycopg.pq import TransactionStatus
from sqlalchemy import URL, make_url

from service.settings import get_settings

T = TypeVar("T")

# The list in postgresql://user:password@one:5432,two:5433/name, which libpq takes and SQLAlchemy does not.
_HOST_LIST = re.compile(r"(?P<before>[^:]+://(?:[^@]*@)?)(?P<hosts>[^@/?]*,[^@/?]*)(?P<after>(?:/[^@?]*)?(?:\?.*)?)")
_HOST = re.compile(r"(?:\[(?P<address>.*)\]|(?P<name>.*?))(?::(?P<port>\d*))?")
_DEFAULT_PORT = "5432"


def parse_url(text: str) -> URL:
    """A libpq URL as SQLAlchemy's. Raises `ValueError` or `ArgumentError` if it is malformed."""
    lists = {}
    if found := _HOST_LIST.fullmatch(text):
        hosts = [host for entry in found["hosts"].split(",") if (host := _HOST.fullmatch(entry))]
        lists["host"] = ",".join(unquote(host["address"] or host["name"]) for host in hosts)
        lists["port"] = ",".join(host["port"] or _DEFAULT_PORT for host in hosts)
        text = found["before"] + found["after"]
    return make_url(text).update_query_dict(lists).set(drivername="postgresql+psycopg")


class WatchedConnection(psycopg.Connection[Any]):
    """Gives up on a server that has gone silent.

    A frozen server's kernel still acknowledges every packet, so neither TCP nor the server's own timeouts notice it.
    `patience` is the silence that is borne inside a transaction. Outside one there are only checks and the opening
    of a transaction, which get as long as connecting does.
    """

    patience: float = 0

    def wait(self, gen: Generator[Any, Any, T], *arguments: Any, **options: Any) -> T:
        """psycopg passes every exchange with the server through here."""
        idle = self.pgconn.transaction_status == TransactionStatus.IDLE
        seconds = get_settings().database_timeout_seconds if idle else self.patience
        return super().wait(self._until_silent(gen, seconds), *arguments, **options)

    def _until_silent(self, exchange: Generator[Any, Any, T], seconds: float) -> Generator[Any, Any, T]:
        try:
            wanted, heard = next(exchange), time.monotonic()
            while True:
                ready = yield wanted  # Nothing is ready when a tick of the clock has passed.
                if ready:
                    heard = time.monotonic()
                elif time.monotonic() - heard > seconds:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"Postgres has not answered for {seconds:g} s.")
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result


def open_connection(parameters: dict[str, Any]) -> WatchedConnection:
    """`parameters` come from the URL, and go before ours."""
    settings = get_settings()
    defaults: dict[str, Any] = {
        "connect_timeout": settings.database_timeout_seconds,
        "application_name": "qed",
        "keepalives_idle": 15,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 30_000,
    }
    if "," in parameters.get("host", ""):
        defaults["target_session_attrs"] = "read-write"  # Pass over the standbys.
    # Behind a pooler each transaction may meet another server process, which lacks what was prepared on the last.
    needed = {"client_encoding": "utf8", "prepare_threshold": None}
    connection = WatchedConnection.connect(**(defaults | parameters | needed))
    connection.patience = settings.statement_timeout_seconds
    return connection
