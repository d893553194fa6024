"""Many clients on an embedded service: idle, during a large upload and a study, and all waiting for a job.

    python -m benchmarks.load [--clients N] [--seconds N] [--policies N] [--against CHECKOUT]

Each client polls a job and reads a fit, its reserves and its schedule in turn, without a pause, so the API is
saturated and the time to answer is mostly time in its queue. The busy phase lasts until the upload is stored.
In the waiting phase every client holds one long poll. Exits with 1 if any request failed.

`--against` runs the idle phase alone, by turns on this checkout of the project and on another.
"""

import argparse
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir, closing
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from itertools import cycle, islice
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import numpy as np
import psutil
import psycopg

from benchmarks.calls import checkouts, connect, finish, submit, upload, write_registers
from reserving.simulation import PAPER_POLICIES
from service.embedded.background import RunningService, running_service

LONG_STUDY = {"sizes": [100_000], "replications": 100_000}
IN_USE = "SELECT count(*), count(*) FILTER (WHERE state <> 'idle') FROM pg_stat_activity WHERE application_name = 'qed'"


@dataclass
class Phase:
    seconds: float = 0.0
    api_cpu: float = 0.0
    times: list[float] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    samples: list[tuple[int, int, int]] = field(default_factory=list)  # threads, connections, those in use

    @property
    def rate(self) -> float:
        return len(self.times) / self.seconds

    def percentile(self, share: float) -> float:
        return float(np.percentile(self.times, share))


def call_until(stop: threading.Event, url: str, paths: list[str], first: int, phase: Phase) -> None:
    # The standard library's client takes far less of the machine from the service than httpx would.
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=120)) as connection:
        for path in islice(cycle(paths), first, None):
            if stop.is_set():
                return
            start = time.perf_counter()
            try:
                connection.request("GET", path)
                response = connection.getresponse()
                response.read()
                if response.status != 200:
                    phase.errors.append(str(response.status))
            except (OSError, HTTPException) as error:
                phase.errors.append(type(error).__name__)
                connection.close()
            phase.times.append(time.perf_counter() - start)


def sample_until(stop: threading.Event, service: RunningService, phase: Phase) -> None:
    api = psutil.Process(service.pids()["api"])
    with psycopg.connect(service.database_url, autocommit=True) as database:
        while not stop.wait(0.2):
            phase.samples.append((api.num_threads(), *database.execute(IN_USE).fetchall()[0]))


def measure(service: RunningService, clients: int, paths: list[str], meanwhile: Callable[[], object]) -> Phase:
    phase, stop, start = Phase(), threading.Event(), time.perf_counter()
    api = psutil.Process(service.pids()["api"])
    phase.api_cpu = -sum(api.cpu_times()[:2])
    with ThreadPoolExecutor(clients + 1) as pool:
        tasks = [pool.submit(call_until, stop, service.url, paths, first, phase) for first in range(clients)]
        tasks.append(pool.submit(sample_until, stop, service, phase))
        try:
            meanwhile()
        finally:
            stop.set()
        for task in tasks:
            task.result()
    phase.seconds = time.perf_counter() - start
    phase.api_cpu += sum(api.cpu_times()[:2])
    return phase


def report(phases: dict[str, Phase]) -> None:
    print(f"{'':8} {'seconds':>8} {'errors':>7} {'answers/s':>10} {'p50, s':>7} {'p99, s':>7}", end=" ")
    print(f"{'API threads':>12} {'connections':>12} {'in use':>7}")
    for name, phase in phases.items():
        threads, connections, in_use = np.median(phase.samples, axis=0)
        print(f"{name:8} {phase.seconds:8.1f} {len(phase.errors):7} {phase.rate:10.0f}", end=" ")
        print(
            f"{phase.percentile(50):7.3f} {phase.percentile(99):7.3f} {threads:12.0f} {connections:12.0f} {in_use:7.0f}"
        )
    print("Threads and connections are medians. Connections include the workers' and idle ones in the pools.")
    idle, busy = phases["idle"], phases["busy"]
    slower = busy.percentile(99) / idle.percentile(99)
    print(f"Busy over idle: {busy.rate / idle.rate:.2f} × the throughput, {slower:.2f} × the 99th percentile")


def read_once(client: httpx.Client, paths: list[Path]) -> tuple[str, list[str]]:
    """The id of a new fit, and the reads of it."""
    body = {"snapshot_id": upload(client, paths)["id"], "method": "qed_runoff"}
    job = finish(client, submit(client, "/v1/fits", body))
    reads = [job["result_url"] + read for read in ("", "/reserves?by=region", "/schedule?basis=payment&step=year")]
    for path in reads:
        client.get(path).raise_for_status()
    return job["id"], reads


def mix(job_id: str, reads: list[str]) -> list[str]:
    return [path for read in reads for path in (f"/v1/jobs/{job_id}", read)]


def compare(against: Path, clients: int, seconds: int, rounds: int = 3) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        paths, versions, ready = write_registers(folder, PAPER_POLICIES), checkouts(against), {}
        stack.enter_context(chdir(folder))  # The workers of release 0.1.0 import from the current folder first.
        for name, environment in versions.items():
            service = stack.enter_context(running_service(environment=environment))
            ready[name] = service, mix(*read_once(stack.enter_context(connect(service.url)), paths))
        for _ in range(rounds):
            this, other = (
                measure(service, clients, asked, lambda: time.sleep(seconds)) for service, asked in ready.values()
            )
            print(f"Answers a second: {this.rate:.0f} on this, {other.rate:.0f} on the other", end=", ")
            print(f"{this.rate / other.rate:.1f} times as many. Errors: {len(this.errors)} and {len(other.errors)}")
            costs = [1000 * phase.api_cpu / len(phase.times) for phase in (this, other)]
            print("  CPU of the API for an answer: {:.2f} and {:.2f} ms".format(*costs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=10, choices=range(1, 61), metavar="1..60", help="of a phase")
    parser.add_argument("--policies", type=int, default=10 * PAPER_POLICIES, help="in the large upload")
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_args()
    clients, seconds = arguments.clients, arguments.seconds
    if arguments.against:
        compare(arguments.against, clients, seconds)
        return

    with tempfile.TemporaryDirectory() as folder, running_service() as service, connect(service.url) as client:
        fit_id, reads = read_once(client, write_registers(Path(folder), min(PAPER_POLICIES, arguments.policies)))
        large = write_registers(Path(folder), arguments.policies)

        def large_upload() -> None:
            start = time.perf_counter()
            upload(client, large)
            print(f"{arguments.policies:,} policies were stored under load in {time.perf_counter() - start:.1f} s")
            time.sleep(max(0.0, start + seconds - time.perf_counter()))

        # First, while the API has not yet started the threads and connections that the other phases need.
        study = submit(client, "/v1/studies", LONG_STUDY)["id"]
        waiting = measure(service, clients, [f"/v1/jobs/{study}?wait={seconds}"], lambda: time.sleep(seconds - 0.5))
        busy = measure(service, clients, mix(study, reads), large_upload)
        client.post(f"/v1/jobs/{study}/cancel").raise_for_status()  # refused if the study ended early
        time.sleep(5)  # for its chunks to stop
        idle = measure(service, clients, mix(fit_id, reads), lambda: time.sleep(seconds))
    report({"idle": idle, "busy": busy, "waiting": waiting})
    if errors := Counter(idle.errors + busy.errors + waiting.errors):
        raise SystemExit(f"Errors: {dict(errors)}")


if __name__ == "__main__":
    main()
