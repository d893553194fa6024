"""qed worker"""

import os
from enum import StrEnum
from typing import Annotated

import typer

from service.cli._operating import operating


class Queue(StrEnum):
    JOBS = "jobs"
    CHUNKS = "chunks"


def command(
    processes: Annotated[
        int | None, typer.Option(min=1, help="Processes for each queue. By default one a core, up to 4.")
    ] = None,
    queue: Annotated[Queue | None, typer.Option(help="Serve only jobs, or only the chunks of studies.")] = None,
) -> None:
    """Run jobs, on QED_DATABASE_URL and QED_BROKER_URL."""
    with operating("database_url", "broker_url"):
        from service.processes import StopRequest, start_worker, stop_together, supervise

        environment = dict(os.environ)
        if processes is not None:
            environment.update(QED_JOB_PROCESSES=str(processes), QED_CHUNK_PROCESSES=str(processes))
        stop = StopRequest()
        queues = [queue] if queue else list(Queue)
        workers = [start_worker(name, environment, finish_jobs=True) for name in queues]
        try:
            supervise(workers, stop)
        finally:
            stop_together(workers)
