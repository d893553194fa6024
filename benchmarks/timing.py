"""Timing shared by the benchmarks."""

import time
from collections.abc import Callable


def fastest(
    tasks: dict[str, Callable[[], object]], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """The tasks take turns, so that a busy spell of the machine falls on all alike."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(repeats):
        for name, task in tasks.items():
            start = clock()
            task()
            best[name] = min(best[name], clock() - start)
    return best
