"""Books with many claims, terms or strata, over HTTP on an embedded service.

    python -m benchmarks.large_books {claims,workers,terms,strata} [--scale SHARE] [--method NAME]

claims   The fit with and without draws and its first predictive quantiles at 1.2 million claims, and a tenth.
workers  1,000 draws at that size on one worker process and on two: the time that they add to the job, and all of it.
terms    The payment schedule and the report with 20 strata, 30 deductibles and 2,000 limits, beside their fit.
strata   The worker's memory with 200 strata, beside that with none.

Times are the CPU seconds of all the service's processes, but elapsed seconds for `workers`. Memory is a process's peak.
"""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import httpx
import numpy as np

from benchmarks.calls import connect, finish, submit, upload, write_registers
from benchmarks.scale import PARTS, cpu_seconds, peak_bytes
from benchmarks.timing import fastest
from reserving import METHODS
from reserving.simulation import PAPER_POLICIES, PAPER_SIZED, Level, Model, Segment
from service.embedded.background import RunningService, running_service

T = TypeVar("T")

MANY_CLAIMS = replace(PAPER_SIZED, frequency=0.6)
"""With ten times the paper's policies, 1.2 million claims."""


def with_regions(count: int) -> Model:
    return replace(PAPER_SIZED, segments=(Segment("region", tuple(Level(f"r{each}", 1) for each in range(count))),))


@dataclass(frozen=True)
class Book:
    """An uploaded book on a service of its own."""

    service: RunningService
    client: httpx.Client
    snapshot_id: str
    method: str

    def fit(self, **options: object) -> str:
        body = {"snapshot_id": self.snapshot_id, "method": self.method, **options}
        return finish(self.client, submit(self.client, "/v1/fits", body))["result_url"]

    def get(self, url: str) -> httpx.Response:
        return self.client.get(url).raise_for_status()

    def timed(self, work: Callable[..., T], *arguments: object, **options: object) -> tuple[T, float]:
        before = sum(cpu_seconds(self.service, part) for part in PARTS)
        result = work(*arguments, **options)
        return result, sum(cpu_seconds(self.service, part) for part in PARTS) - before

    def worker_bytes(self) -> int:
        return peak_bytes(self.service, "jobs")


@contextmanager
def uploaded(model: Model, policies: int, method: str, processes: int = 1) -> Iterator[Book]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_service(settings={"job_processes": processes, "chunk_processes": processes}) as service,
        connect(service.url) as client,
    ):
        small = Book(service, client, upload(client, write_registers(Path(folder), 1000))["id"], method)
        small.get(small.fit(draws=10) + "/report")  # imports
        snapshot = upload(client, write_registers(Path(folder), policies, model))
        print(", ".join(f"{count:,} {name}" for name, count in snapshot["counts"].items() if count), flush=True)
        yield replace(small, snapshot_id=snapshot["id"])


def claims(policies: int, method: str) -> None:
    found = []
    for size in policies, 10 * policies:
        with uploaded(MANY_CLAIMS, size, method) as book:
            _, bare = book.timed(book.fit, draws=0)
            bare_bytes = book.worker_bytes()
            url, drawn = book.timed(book.fit, draws=1000)
            _, read = book.timed(book.get, f"{url}/quantiles?law=predictive")
            found.append((bare, drawn, bare_bytes, book.worker_bytes()))
        print(f"  fit {bare:.1f} s and {bare_bytes / 1e9:.2f} GB; drawn {drawn:.1f} s and {found[-1][3] / 1e9:.2f} GB")
        print(f"  first predictive quantiles {read:.2f} s = {read / bare:.2f} × the fit without draws", flush=True)
    names = ("time", "time with draws", "memory", "memory with draws")
    ratios = (f"{large / small:.1f} × the {name}" for name, small, large in zip(names, *found, strict=True))
    print("10 × the claims: " + ", ".join(ratios))


def workers(policies: int, method: str) -> None:
    seconds, figures = [], []
    for processes in 1, 2:
        with uploaded(MANY_CLAIMS, 10 * policies, method, processes) as book:
            bare, whole = (fastest({"": partial(book.fit, draws=draws)}, 2)[""] for draws in (0, 1000))
            newest = book.get("/v1/fits").json()["items"][0]["id"]
            figures.append(book.get(f"/v1/fits/{newest}/quantiles?law=predictive").json()["quantiles"])
            seconds.append((whole - bare, whole))
        print(f"  {processes} processes: {bare:.1f} s without draws, {whole:.1f} s with them", flush=True)
    print("Two over one: the draws {:.2f} × as fast, the whole job {:.2f} ×".format(*np.divide(*seconds)))
    if figures[0] != figures[1]:
        raise SystemExit("The figures differ.")
    print("The figures are the same.")


def terms(policies: int, method: str) -> None:
    model = replace(
        with_regions(20),
        deductibles=tuple((1000.0 * each, 1) for each in range(30)),
        limits=(*((200_000.0 + 997 * each, 1) for each in range(1999)), (math.inf, 1)),
    )
    with uploaded(model, policies, method) as book:
        for draws in 0, 1000:
            url, fitting = book.timed(book.fit, stratify_by=["region"], draws=draws)
            print(f"  fit with {draws:,} draws {fitting:.1f} s, worker {book.worker_bytes() / 1e9:.2f} GB")
            for question in "schedule?basis=payment&step=quarter", "report":
                _, read = book.timed(book.get, f"{url}/{question}")
                print(f"    {question} {read:.1f} s = {read / fitting:.2f} × its fit", flush=True)


def strata(policies: int, method: str) -> None:
    peaks = []
    with uploaded(with_regions(200), policies, method) as book:
        for names in [], ["region"]:
            _, seconds = book.timed(book.fit, stratify_by=names, draws=1000)
            peaks.append(book.worker_bytes())
            print(f"  stratify_by {names}: {seconds:.1f} s, worker {peaks[-1] / 1e9:.2f} GB", flush=True)
    print(f"200 strata: {peaks[1] / peaks[0]:.2f} × the memory")


def main() -> None:
    cases = {case.__name__: case for case in (claims, workers, terms, strata)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the number of policies")
    parser.add_argument("--method", choices=METHODS, default="qed_runoff")
    arguments = parser.parse_args()
    cases[arguments.case](round(arguments.scale * PAPER_POLICIES), arguments.method)


if __name__ == "__main__":
    main()
