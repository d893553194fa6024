"""The CPU time of `qed reserve` on a small book, with all the processes that it starts. Linux only.

    python -m benchmarks.start_up [--against CHECKOUT] [--policies N] [--repeats N]

`--against` takes turns with another checkout of the project, run on this one's libraries. Figures are medians, after
one run of each that compiles its modules.
"""

import argparse
import ctypes
import os
import resource
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from benchmarks.calls import checkouts, write_registers
from reserving.arrays import to_date
from reserving.simulation import PAPER_SIZED
from service.processes import python_module

PR_SET_CHILD_SUBREAPER = 36


def cpu_of_children() -> float:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def reserve(paths: list[Path], environment: dict[str, str]) -> tuple[float, float]:
    """CPU seconds, and seconds by the clock."""
    flags = [f"--{path.stem}={path}" for path in paths] + [f"--valuation-date={to_date(PAPER_SIZED.valuation_day)}"]
    cpu, start = cpu_of_children(), time.perf_counter()
    command = python_module("service.cli", "reserve", *flags)
    subprocess.run(command, env=os.environ | environment, cwd=paths[0].parent, stdout=subprocess.DEVNULL, check=True)
    return cpu_of_children() - cpu, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--policies", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)  # Or the time of a killed worker's children would be lost.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

    versions = checkouts(arguments.against)
    with tempfile.TemporaryDirectory() as folder:
        paths = write_registers(Path(folder), arguments.policies)
        runs = [[reserve(paths, version) for version in versions.values()] for _ in range(arguments.repeats + 1)][1:]
    cpu = {}
    for name, times in zip(versions, zip(*runs, strict=True), strict=True):
        spent, taken = zip(*times, strict=True)
        cpu[name] = median(spent)
        print(
            f"{name:6} {cpu[name]:6.2f} s of CPU ({min(spent):.2f} to {max(spent):.2f}), {median(taken):.2f} s in all"
        )
    if "other" in cpu:
        print(f"This over the other, CPU: {cpu['this'] / cpu['other']:.2f}")


if __name__ == "__main__":
    main()
