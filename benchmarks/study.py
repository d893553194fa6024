"""What the paper's accuracy study costs, as ratios from one run.

    python -m benchmarks.study [--replications N] [--no-service]

The first ratio is CPU time in this process: the whole study over only drawing its portfolios.
The others are elapsed times through the API of a temporary service, with one and with two processes for chunks.
They need two idle cores.
"""

import os

from service.processes import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)  # As in workers, and before numpy is imported.

import argparse
import time

import httpx

from reserving.simulation import simulate
from reserving.study import Chunk, Study, replicate, summarise
from reserving.study.replication import seed_of
from service.embedded.background import running_service
from tests.support.service import run_job, wait_for_job


def in_process(study: Study) -> float:
    """Print the costs at each size, and return the CPU seconds of drawing."""
    print(f"{'policies':>10} {'drawing, s':>12} {'study, s':>10} {'ratio':>7}")
    drawing = whole = 0.0
    for point in study.points:
        replicate(study, Chunk(point, 0, 2))
        started = time.process_time()
        for replication in range(study.replications):
            simulate(study.model, point.policies, seed_of(study.seed, point, replication))
        drawn = time.process_time()
        summarise(study, point, replicate(study, Chunk(point, 0, study.replications)))
        own_drawing, own_whole = drawn - started, time.process_time() - drawn
        print(f"{point.policies:>10,} {own_drawing:>12.2f} {own_whole:>10.2f} {own_whole / own_drawing:>7.2f}")
        drawing, whole = drawing + own_drawing, whole + own_whole
    print(f"{'all':>10} {drawing:>12.2f} {whole:>10.2f} {whole / drawing:>7.2f}")
    return drawing


def through_service(replications: int, processes: int) -> tuple[float, list]:
    """Elapsed seconds from the request to the result, and the figures."""
    with (
        running_service(settings={"chunk_processes": processes, "job_processes": 1}) as service,
        httpx.Client(base_url=service.url, timeout=90, trust_env=False) as client,
    ):
        # Every process loads its modules on its first chunk.
        run_job(client, "/v1/studies", {"replications": 60, "seed": 1})
        started = time.perf_counter()
        job = wait_for_job(client, client.post("/v1/studies", json={"replications": replications}), seconds=36_000)
        points = client.get(job["result_url"]).json()["points"]
        return time.perf_counter() - started, points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replications", type=int, default=1000, help="at each size; the paper has 1,000")
    parser.add_argument("--no-service", action="store_true", help="measure CPU time in this process only")
    arguments = parser.parse_args()
    drawing = in_process(Study(replications=arguments.replications))
    if arguments.no_service:
        return
    (one, figures), (two, again) = (through_service(arguments.replications, processes) for processes in (1, 2))
    print(f"One worker:  {one:.1f} s, {one / drawing:.2f} times the drawing")
    print(f"Two workers: {two:.1f} s, {one / two:.2f} times as fast")
    if figures != again:
        raise SystemExit("The figures of one and two workers differ.")
    print("Their figures are identical.")


if __name__ == "__main__":
    main()
