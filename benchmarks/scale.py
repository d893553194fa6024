"""From upload to finished fit over HTTP, beside a bare polars parse of the same files.

    python -m benchmarks.scale [--policies N ...] [--ten-million] [--repeats N] [--method NAME]

The fit has `draws: 0`. Times are those of the fastest repeat. CPU is that of all the service's processes, which
depends less on what else the machine does. Memory is each process's peak so far, read from Linux's /proc.
"""

import argparse
import re
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import polars as pl
import psutil

from benchmarks.calls import connect, finish, submit, upload, write_registers
from reserving import METHODS
from reserving.simulation import PAPER_POLICIES
from service.embedded.background import RunningService, running_service

PARTS = ("api", "jobs", "postgres")


@dataclass(frozen=True)
class Run:
    parse: float
    parse_cpu: float
    upload: float
    fit: float
    cpu: dict[str, float]

    @property
    def total(self) -> float:
        return self.upload + self.fit


def family(service: RunningService, part: str) -> list[psutil.Process]:
    process = psutil.Process(service.pids()[part])
    return [process, *process.children(recursive=True)]


def cpu_seconds(service: RunningService, part: str) -> float:
    total = 0.0
    for process in family(service, part):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def peak_bytes(service: RunningService, part: str) -> int:
    peaks = [0]
    for process in family(service, part):
        with suppress(OSError):
            peaks += map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()))
    return 1024 * max(peaks)


def bare_parse(paths: list[Path]) -> tuple[float, float]:
    """Elapsed and CPU seconds."""
    start, start_cpu = time.perf_counter(), time.process_time()
    for path in paths:
        pl.read_csv(path)
    return time.perf_counter() - start, time.process_time() - start_cpu


def run_once(service: RunningService, client: httpx.Client, paths: list[Path], method: str) -> Run:
    # A first parse also pays for fresh memory, which would flatter the ratio.
    parse, parse_cpu = min(bare_parse(paths) for _ in range(3))
    before = {part: cpu_seconds(service, part) for part in PARTS}
    start = time.perf_counter()
    snapshot = upload(client, paths)
    stored = time.perf_counter()
    job = finish(client, submit(client, "/v1/fits", {"snapshot_id": snapshot["id"], "method": method, "draws": 0}))
    fitted = time.perf_counter()
    cpu = {part: cpu_seconds(service, part) - before[part] for part in PARTS}
    for made in job["result_url"], f"/v1/snapshots/{snapshot['id']}":
        client.delete(made).raise_for_status()
    return Run(parse, parse_cpu, stored - start, fitted - stored, cpu)


def report(service: RunningService, runs: list[Run]) -> Run:
    best, parse = min(runs, key=lambda run: run.total), min(run.parse for run in runs)
    cpu, parse_cpu = sum(best.cpu.values()), min(run.parse_cpu for run in runs)
    print(f"  upload {best.upload:.2f} s + fit {best.fit:.2f} s = {best.total / parse:.1f} × the parse ({parse:.3f} s)")
    shares = ", ".join(f"{part} {seconds:.2f} s" for part, seconds in best.cpu.items())
    print(f"  CPU: {shares} = {cpu / parse_cpu:.1f} × the parse ({parse_cpu:.3f} s)")
    print("  peak memory: " + ", ".join(f"{part} {peak_bytes(service, part) / 1e9:.2f} GB" for part in PARTS))
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", type=int, nargs="+", default=[PAPER_POLICIES, 10 * PAPER_POLICIES])
    parser.add_argument("--ten-million", action="store_true", help="also run 10 million policies, once")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--method", choices=METHODS, default="qed_runoff")
    arguments = parser.parse_args()
    repeats = dict.fromkeys(arguments.policies, arguments.repeats) | ({10**7: 1} if arguments.ten_million else {})

    with (
        tempfile.TemporaryDirectory() as folder,
        running_service(settings={"job_processes": 1, "chunk_processes": 1}) as service,
        connect(service.url) as client,
    ):
        run_once(service, client, write_registers(Path(folder), 5000), arguments.method)  # imports
        previous = None
        for policies in sorted(repeats):
            paths = write_registers(Path(folder), policies)
            print(f"{policies:,} policies, {sum(path.stat().st_size for path in paths) / 1e6:.0f} MB of CSV")
            best = report(
                service, [run_once(service, client, paths, arguments.method) for _ in range(repeats[policies])]
            )
            if previous:
                size, run = previous
                time_ratio, cpu_ratio = best.total / run.total, sum(best.cpu.values()) / sum(run.cpu.values())
                print(f"  {policies / size:.1f} × the data: {time_ratio:.1f} × the time, {cpu_ratio:.1f} × the CPU")
            previous = policies, best


if __name__ == "__main__":
    main()
