"""A file that stays fresh while a worker's sweeper gets through to Postgres and the broker, for health checks."""

from pathlib import Path

from service.jobs.broker import tasks_waiting


def report_health(folder: Path, queue: str) -> None:
    """Call after a whole sweep. The file's age is the report."""
    tasks_waiting(queue)  # A sweep that finds no work has not called the broker.
    (folder / queue).touch()
