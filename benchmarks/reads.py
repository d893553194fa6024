"""Questions to a fit beside the fit itself, over HTTP on an embedded service.

    python -m benchmarks.reads [--policies N] [--repeats N] [--method NAME]

A fit is timed from its POST until the job is seen to have succeeded. A `first` read is the first question to a new
fit, so it loads the fit from Postgres; a `later` one finds its answer kept. Figures are medians. Both ratios are of the
first read, to the fit with `draws: 0` and to the fit with the default draws.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

import httpx

from benchmarks.calls import connect, finish, submit, upload, write_registers
from reserving import METHODS
from reserving.simulation import PAPER_POLICIES
from service.embedded.background import running_service

READS = (
    "reserves",
    "reserves?by=region,occurrence_year",
    "schedule?basis=report&step=90d",
    "schedule?basis=payment&step=quarter",
    "quantiles?of=ibnr&law=exact",
    "quantiles?of=reserve&law=exact",
)


def time_fit(client: httpx.Client, body: dict[str, object]) -> tuple[str, float]:
    start = time.perf_counter()
    return finish(client, submit(client, "/v1/fits", body))["result_url"], time.perf_counter() - start


def time_read(client: httpx.Client, url: str) -> float:
    start = time.perf_counter()
    client.get(url).raise_for_status()
    return time.perf_counter() - start


def measure(client: httpx.Client, body: dict[str, object], repeats: int) -> dict[str, float]:
    """Fits and reads take turns, so that a busy spell of the machine falls on all alike."""
    seconds = defaultdict(list)
    time_fit(client, body | {"draws": 0})  # the worker's imports
    for _ in range(repeats):
        for read in READS:
            seconds["no draws"].append(time_fit(client, body | {"draws": 0})[1])
            url, taken = time_fit(client, body)
            seconds["default"].append(taken)
            for turn in "first", "later":
                seconds[f"{turn} {read}"].append(time_read(client, f"{url}/{read}"))
    return {name: median(values) for name, values in seconds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", type=int, default=PAPER_POLICIES)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--method", choices=METHODS, default="qed")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, running_service() as service, connect(service.url) as client:
        snapshot = upload(client, write_registers(Path(folder), arguments.policies))
        body = {"snapshot_id": snapshot["id"], "method": arguments.method}
        seconds = measure(client, body, arguments.repeats)
    bare, default = seconds["no draws"], seconds["default"]
    print(f"{arguments.method} fit job: {bare:.3f} s with draws: 0, {default:.3f} s with the default draws")
    print(f"{'':38} {'first, s':>9} {'later, s':>9} {'/ no draws':>11} {'/ default':>10}")
    for read in READS:
        first, later = seconds[f"first {read}"], seconds[f"later {read}"]
        print(f"{read:38} {first:9.3f} {later:9.3f} {first / bare:11.2f} {first / default:10.2f}")


if __name__ == "__main__":
    main()
