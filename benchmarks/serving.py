"""Repeated reads beside /healthz, and how long slow questions hold up other callers, on an embedded service.

    python -m benchmarks.serving [--policies N] [--large N] [--repeats N]

Repeated reads go over one connection with an API key, take turns with /healthz, and accept gzip. Then each slow
question is put for the first time to a fit of `--large` policies, and last eight at once, while another caller reads
a kept answer and a list in turn. `--large 0` leaves that part out.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

import httpx

from benchmarks.calls import connect, finish, submit, upload, write_registers
from reserving.simulation import PAPER_POLICIES
from service.access.keys import create_key
from service.db import sessions
from service.embedded.background import running_service

READS = (
    "",
    "/reserves?by=region,occurrence_year",
    "/schedule?basis=payment&step=quarter",
    "/quantiles",
    "/comparison",
    "/claims",
    "/reserves?by=region&format=xlsx",
    "/report",
)
SLOW = (
    "/quantiles",
    "/schedule?basis=payment&step=month&by=region,product",
    "/comparison?step=month",
    "/sample",
    "/claims?format=csv",
    "/claims?format=xlsx",
    "/report",
)


def timed(connection: HTTPConnection, path: str, key: str) -> float:
    start = time.perf_counter()
    connection.request("GET", path, headers={"Authorization": f"Bearer {key}", "Accept-Encoding": "gzip"})
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise SystemExit(f"{path} gave {response.status}: {body[:300]!r}")
    return time.perf_counter() - start


def new_fit(client: httpx.Client, paths: list[Path]) -> str:
    body = {"snapshot_id": upload(client, paths)["id"], "method": "qed_runoff"}
    return finish(client, submit(client, "/v1/fits", body))["result_url"]


def repeated_reads(connection: HTTPConnection, key: str, fit: str, repeats: int) -> None:
    first, seconds = {read: timed(connection, fit + read, key) for read in READS}, defaultdict(list)
    for _ in range(repeats):
        for read in READS:
            seconds["health"].append(timed(connection, "/healthz", key))
            seconds[read].append(timed(connection, fit + read, key))
    health = median(seconds["health"])
    print(f"{'/healthz':56} {'first, s':>9} {1000 * health:7.2f} ms  over /healthz")
    for read in READS:
        again = median(seconds[read])
        print(f"{'fit' + read:56} {first[read]:9.3f} {1000 * again:7.2f} ms {again / health:6.1f}")


def hold_ups(client: httpx.Client, connection: HTTPConnection, key: str, kept: str, fit: str) -> None:
    def ask(question: str) -> None:
        with client.stream("GET", fit + question) as response:
            sum(map(len, response.raise_for_status().iter_raw()))

    together = [f"{kind}{step}" for kind in ("/comparison?step=", "/schedule?step=") for step in ("year", "quarter")]
    together += [f"/quantiles?p=0.{p}" for p in range(6, 10)]
    print(f"{'Other callers, during':56} {'took, s':>9} {'median, s':>10} {'longest, s':>11}")
    for name, questions in {**{question: [question] for question in SLOW}, "eight at once": together}.items():
        start, waits = time.perf_counter(), []
        with ThreadPoolExecutor(len(questions)) as pool:
            asked = [pool.submit(ask, question) for question in questions]
            while not waits or not all(answer.done() for answer in asked):
                waits += [timed(connection, path, key) for path in (kept, "/v1/jobs?limit=5")]
                time.sleep(0.02)
        for answer in asked:
            answer.result()
        print(f"{name:56} {time.perf_counter() - start:9.2f} {median(waits):10.3f} {max(waits):11.3f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", type=int, default=PAPER_POLICIES)
    parser.add_argument("--large", type=int, default=10 * PAPER_POLICIES)
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, running_service() as service:
        with sessions.transaction(sessions.connect(service.database_url)) as session:
            _, key = create_key(session, "benchmark", "write")
        address = urlsplit(service.url).netloc
        with connect(service.url, key) as client, closing(HTTPConnection(address, timeout=900)) as connection:
            fit = new_fit(client, write_registers(Path(folder), arguments.policies))
            repeated_reads(connection, key, fit, arguments.repeats)
            if arguments.large:
                large = new_fit(client, write_registers(Path(folder), arguments.large))
                connection.close()  # It has been idle for long, and opens again by itself.
                hold_ups(client, connection, key, fit, large)


if __name__ == "__main__":
    main()
