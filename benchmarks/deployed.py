"""Two API processes and two workers on an external Postgres and Redis, by the compose file's own commands.

    python -m benchmarks.deployed DATABASE_URL BROKER_URL [--policies N] [--fits N]

Give it an empty database and a Redis database that nothing else uses; it leaves its tables and queues there.
No container runs. The commands, variables and health checks are read from docker-compose.yml, and only the
URLs, addresses and the folder /tmp are changed. Exits with 1 if a check fails.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import httpx
import psycopg
import yaml

from benchmarks.calls import Json, connect, finish, submit, upload, write_registers
from reserving.simulation import PAPER_POLICIES
from service.processes import Child

SERVICES = yaml.safe_load((Path(__file__).parents[1] / "docker-compose.yml").read_text())["services"]


def check(passed: bool, claim: str) -> None:
    if not passed:
        raise SystemExit(f"FAILED: {claim}")
    print(f"ok: {claim}")


def wait_until(condition: Callable[[], bool], claim: str) -> None:
    deadline = time.monotonic() + 120
    while not (passed := condition()) and time.monotonic() < deadline:
        time.sleep(0.5)
    check(passed, claim)


class Container:
    """What a container of a compose service would run, as a process of this machine."""

    def __init__(self, name: str, urls: dict[str, str], parent: Path) -> None:
        self.service, self.home = SERVICES[name], Path(tempfile.mkdtemp(prefix=name, dir=parent))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        given = {**os.environ, **urls}  # As in Compose, a variable with no value is passed on from the shell.
        variables = {name: given[name] for name in self.service["environment"] if name in given}
        self.environment = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", **variables}

    def _local(self, words: list[str]) -> list[str]:
        port, home = str(self.port), f"{self.home}/"
        return [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port).replace("/tmp/", home) for word in words]

    def run(self, *command: str) -> str:
        words = list(command or self.service["command"])
        return subprocess.run(words, env=self.environment, stdout=subprocess.PIPE, text=True, check=True).stdout

    def start(self, stack: ExitStack) -> None:
        log = stack.enter_context((self.home / "log").open("ab"))
        command, grace = self._local(self.service["command"]), int(self.service["stop_grace_period"].rstrip("s"))
        self.child = Child(command[1], command, env=self.environment, stderr=log, cwd=self.home, patience=grace)
        stack.callback(self.child.stop)

    def healthy(self) -> bool:
        form, *words = self._local(self.service["healthcheck"]["test"])
        command = ["sh", "-c", words[0].replace("$$", "$")] if form == "CMD-SHELL" else words
        return subprocess.run(command, env=self.environment, capture_output=True).returncode == 0

    def jobs_done(self) -> list[str]:
        lines = [json.loads(line) for line in (self.home / "log").read_text().splitlines() if line.startswith("{")]
        return [line["job_id"] for line in lines if line.get("outcome") == "done"]


def run_fits(clients: list[httpx.Client], body: Json, count: int) -> tuple[list[Json], float]:
    """Each is posted to one API and awaited on the other."""
    start = time.perf_counter()
    jobs = [submit(clients[at % 2], "/v1/fits", body) for at in range(count)]
    return [finish(clients[1 - at % 2], job) for at, job in enumerate(jobs)], time.perf_counter() - start


def exercise(clients: list[httpx.Client], workers: list[Container], paths: list[Path], fits: int) -> None:
    first, second = clients
    body = {"snapshot_id": upload(first, paths)["id"], "method": "qed_runoff"}
    jobs, on_two = run_fits(clients, body, fits)
    results = [client.get(job["result_url"]).raise_for_status().json() for job in jobs for client in clients]
    check(all(result["reserves"] == results[0]["reserves"] for result in results), "every fit agrees on both APIs")
    ids = sorted(job["id"] for job in jobs)
    wait_until(lambda: sorted(workers[0].jobs_done() + workers[1].jobs_done()) == ids, "each fit ran once")
    shares = [len(worker.jobs_done()) for worker in workers]
    check(all(shares), f"both workers took fits: {shares}")

    posts = [client.post("/v1/fits", json=body, headers={"Idempotency-Key": "once"}).json() for client in clients]
    check(posts[0] == posts[1], "an Idempotency-Key holds across the APIs")
    fit = finish(second, posts[0])["result_url"]
    answers = [client.get(f"{fit}/reserves?by=region").raise_for_status().json() for client in clients]
    check(answers[0] == answers[1], "both APIs give the same reserves by region")
    first.delete(fit).raise_for_status()
    check(second.get(f"{fit}/reserves").status_code == 404, "a fit deleted on one API is gone from the other's cache")
    study = finish(first, submit(second, "/v1/studies", {"sizes": [1000, 10_000], "replications": 100}))
    check(second.get(study["result_url"]).is_success, "a study ran")

    workers[0].child.stop()
    check(workers[0].child.process.returncode == 0, "a worker stops cleanly on SIGTERM")
    _, on_one = run_fits(clients, body, fits)
    print(f"{fits} fits: {on_two:.2f} s on two workers, {on_one:.2f} s on the one left: {on_one / on_two:.2f} ×")
    print(f"Both share this machine's {os.cpu_count()} cores, so that ratio does not measure scaling out.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("database_url")
    parser.add_argument("broker_url")
    parser.add_argument("--policies", type=int, default=PAPER_POLICIES)
    parser.add_argument("--fits", type=int, default=6)
    arguments = parser.parse_args()
    urls = {"QED_DATABASE_URL": arguments.database_url, "QED_BROKER_URL": arguments.broker_url}
    with psycopg.connect(arguments.database_url) as database:
        tables = database.execute("SELECT 1 FROM pg_tables WHERE schemaname = current_schema()").fetchall()
    check(not tables, "the database is empty")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        Container("migrate", urls, folder).run()
        apis, workers = ([Container(name, urls, folder) for _ in range(2)] for name in ("api", "worker"))
        check(not any(part.healthy() for part in apis + workers), "the health checks fail before the start")
        for part in apis + workers:
            part.start(stack)
        for part in apis + workers:
            wait_until(part.healthy, f"{part.child.name} passes its health check")
        key = apis[0].run("qed", "keys", "create", "--name", "benchmark", "--role", "write").strip()
        clients = [stack.enter_context(connect(f"http://127.0.0.1:{api.port}", key)) for api in apis]
        exercise(clients, workers, write_registers(folder, arguments.policies), arguments.fits)


if __name__ == "__main__":
    main()
