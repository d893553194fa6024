"""A file that stays fresh while a worker is up and reaches Postgres and the broker, for container health checks."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from service.db.sessions import transaction
from service.jobs.broker import tasks_waiting
from service.settings import get_settings


def _keep_fresh(folder: Path, queue: str) -> None:
    while True:
        with suppress(Exception):  # The file's age is the report.
            with transaction() as session:
                session.execute(select(1))
            tasks_waiting(queue)
            (folder / queue).touch()
        time.sleep(get_settings().sweep_seconds)


def report_health(folder: Path, queue: str) -> None:
    threading.Thread(target=_keep_fresh, args=(folder, queue), name="health", daemon=True).start()
