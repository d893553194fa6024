"""qed worker"""

import logging
import os
from pathlib import Path
from typing import Annotated
from uuid import UUID, uuid4

import typer

from service.cli._operating import fail, operating
from service.queues import Queue


def command(
    processes: Annotated[
        int | None, typer.Option(min=1, help="Processes for each queue. By default one a core, up to 4.")
    ] = None,
    queue: Annotated[
        Queue | None, typer.Option(help="Serve only jobs, or only the chunks of studies and back-tests.")
    ] = None,
    health_dir: Annotated[
        Path | None, typer.Option(help="Keep a file for each queue fresh here while its worker is well.")
    ] = None,
) -> None:
    """Run jobs, on QED_DATABASE_URL and QED_BROKER_URL."""
    with operating("database_url", "broker_url"):
        from service.processes import StopRequest, start_worker, stop_together, supervise

        worker_id = uuid4()
        environment = {**os.environ, "QED_WORKER_ID": str(worker_id)}
        if processes is not None:
            environment.update(QED_JOB_PROCESSES=str(processes), QED_CHUNK_PROCESSES=str(processes))
        if health_dir is not None:
            try:
                health_dir.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                fail(f"Cannot use {health_dir} for --health-dir: {error.strerror}.")
            environment["QED_HEALTH_DIR"] = str(health_dir)
        stop = StopRequest()
        queues = [queue] if queue else list(Queue)
        workers = [start_worker(name, environment, finish_jobs=True) for name in queues]
        try:
            supervise(workers, stop)
        finally:
            stop_together(workers)
            _release(worker_id)


def _release(worker_id: UUID) -> None:
    from service.db.faults import DATABASE_AWAY
    from service.db.sessions import transaction
    from service.jobs.queue import release_work

    try:
        with transaction() as session:
            release_work(session, worker_id)
    except DATABASE_AWAY:
        logging.getLogger(__name__).warning("the database is away; unfinished work waits until its lease runs out")
