"""A `qed serve` for the length of a `with` block."""

import os
import signal
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from service.embedded.folder import START_SECONDS, read_record
from service.processes import Child, LaunchError, python_module


@dataclass(frozen=True)
class RunningService:
    """Where the service and its parts are. `pid` is its launcher's."""

    url: str
    data_dir: Path
    database_url: str
    broker_url: str
    log_path: Path
    pid: int

    def pids(self) -> dict[str, int]:
        """The present process ids of `postgres`, `valkey`, `api`, and the workers `jobs` and `chunks`."""
        record = read_record(self.data_dir)
        return {name: pid for name, (pid, _) in record.processes.items()} if record else {}


@contextmanager
def running_service(
    data_dir: Path | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    environment: Mapping[str, str] | None = None,
    arguments: Sequence[str] = (),
    solo: bool = False,
) -> Iterator[RunningService]:
    """Start the whole service on a free loopback port, and stop it when the block ends.

    Without `data_dir`, the data is temporary. `settings` are named as in `Settings`, and `arguments` are
    further options of `qed serve`. Raises `LaunchError` with the cause if the service does not start.
    `solo` starts sooner, for one caller and data that need not last: one process does all, one job at a time.
    """
    if solo and arguments:
        raise ValueError("A solo service takes no arguments of `qed serve`.")
    variables = {f"QED_{name.upper()}": str(value) for name, value in (settings or {}).items()}
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="qed-")))
        data_dir, log_path = (data_dir or scratch / "data").expanduser().resolve(), scratch / "serve.log"
        log = stack.enter_context(log_path.open("ab"))
        serve = ("service.cli", "serve", "--port", "0", "--data-dir", str(data_dir), *arguments)
        server = Child(
            "serve",
            python_module(*(("workers.solo", str(data_dir)) if solo else serve)),
            orphan_signal=signal.SIGTERM,
            patience=90,
            env={**os.environ, **(environment or {}), **variables},
            stdout=log,
            stderr=log,
        )
        stack.callback(server.stop)
        deadline = time.monotonic() + START_SECONDS
        while not ((record := read_record(data_dir)) and record.pid == server.process.pid and record.url):
            if not server.alive or time.monotonic() > deadline:
                raise LaunchError(f"The service did not start.\n{log_path.read_text(errors='replace')[-4000:]}")
            time.sleep(0.05)
        yield RunningService(record.url, data_dir, record.database_url, record.broker_url, log_path, record.pid)
