"""`python -m workers QUEUE`: a Celery worker on one queue. `qed worker` runs one for each queue."""

import os
import sys

from service.imports import lasting_imports
from service.jobs.broker import CHUNKS, JOBS
from service.processes import ONE_BLAS_THREAD
from service.settings import settings_or_exit

CHUNK_NICENESS = 5


def main(queue: str) -> int:
    """Work until told to stop. Returns the exit status."""
    settings = settings_or_exit()
    processes = {JOBS: settings.job_processes, CHUNKS: settings.chunk_processes}[queue]
    os.environ.update(ONE_BLAS_THREAD, QED_QUEUE=queue)
    # The helper that frees a killed worker's semaphores would otherwise warn of each routine stop.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker,ignore:semaphore_tracker")
    if queue == CHUNKS:
        os.environ["POLARS_MAX_THREADS"] = "1"
        os.nice(CHUNK_NICENESS)

    with lasting_imports():
        from workers.tasks import app, set_up_logging

    set_up_logging()
    app.set_current()
    worker = app.Worker(
        hostname=f"{queue}.{os.getpid()}@{os.uname().nodename}",
        queues=[queue],
        concurrency=processes,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
