"""`python -m workers QUEUE`: a Celery worker on one queue. `qed worker` runs one for each queue."""

import os
import sys

from service.imports import lasting_imports
from service.jobs.broker import CHUNKS, JOBS
from service.settings import settings_or_exit

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(queue: str) -> int:
    settings = settings_or_exit()
    processes = {JOBS: settings.job_processes, CHUNKS: settings.chunk_processes}[queue]
    # With one thread each, processes scale with the cores, and sums are made in the same order everywhere.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"), QED_QUEUE=queue)
    # The helper that frees a killed worker's semaphores would otherwise warn of each routine stop.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker,ignore:semaphore_tracker")
    if queue == CHUNKS:
        os.environ["POLARS_MAX_THREADS"] = "1"
        os.nice(5)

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
