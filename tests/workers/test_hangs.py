"""The service goes on, or says why not, when a worker or Postgres is frozen, a lock is held, or the disk is full."""

import os
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import httpx
import pytest
from sqlalchemy import func, select, text

from service.db.sessions import connect
from tests.support.faults import count, frozen, held_up_at
from tests.support.probes import attempts, start_probe
from tests.support.service import assert_problem, client_of, eventually, own_service, result_of, wait_for_job

pytestmark = pytest.mark.slow

STALLED = "ended a database session that stalled"
TIMERS = {
    "lease_seconds": 3,
    "sweep_seconds": 0.3,
    "database_timeout_seconds": 2,
    "statement_timeout_seconds": 8,
    "request_wait_seconds": 1,
}


@pytest.fixture(scope="module")
def health(tmp_path_factory):
    return tmp_path_factory.mktemp("health")


@pytest.fixture(scope="module")
def service(health):
    sizes = {"job_processes": 2, "chunk_processes": 1, "max_attempts": 2}
    with own_service(environment={"QED_HEALTH_DIR": str(health)}, **sizes, **TIMERS) as running:
        yield running


@pytest.fixture
def client(service):
    with client_of(service) as client:
        eventually(lambda: client.get("/readyz").status_code == 200)
        yield client


@pytest.fixture(scope="module")
def engine(service):
    engine = connect(service.database_url)
    yield engine
    engine.dispose()


def freeze_while_storing(stack, client, engine, folder, size):
    """A job whose worker is frozen with the job's row locked. With a large `size`, it is half-way through a blob."""
    with held_up_at(engine, "blobs") as reached:
        job_id = start_probe(client, folder, text="x" * size)
        reached()
        stack.enter_context(frozen(attempts(folder)[0][1]))
    return job_id


@pytest.mark.parametrize("size", [1, 900_000], ids=["between statements", "inside a statement"])
def test_a_worker_frozen_while_it_stores_loses_its_job_to_another(client, service, engine, tmp_path, size):
    before = service.log_path.read_text()
    with ExitStack() as stack:
        job_id = freeze_while_storing(stack, client, engine, tmp_path, size)
        assert result_of(client, start_probe(client, tmp_path, chunks=1))["squares"] == [[0, 0]]
        assert len(result_of(client, job_id)["text"]) == size
        assert client.get("/readyz").status_code == 200
    assert service.log_path.read_text().count(STALLED) > before.count(STALLED)
    eventually(
        lambda: any(job_id in line and "claim_lost" in line for line in service.log_path.read_text().split("\n"))
    )
    assert count(engine, f"blobs WHERE owner_id = '{job_id}'") == 1


def test_a_job_can_be_cancelled_while_its_frozen_worker_holds_it(client, engine, tmp_path):
    with ExitStack() as stack:
        job_id = freeze_while_storing(stack, client, engine, tmp_path, 1)
        assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    result_of(client, start_probe(client, tmp_path))
    assert count(engine, f"results WHERE id = '{job_id}'") == 0


def test_a_strangers_lock_gives_503_and_the_health_checks_notice_the_stalled_sweepers(client, engine, health):
    with engine.begin() as stranger:
        stranger.execute(text("SET LOCAL application_name = 'psql'"))
        stranger.execute(text("LOCK TABLE jobs"))
        assert_problem(client.get("/v1/jobs"), 503, "database_busy")
        eventually(lambda: client.get("/readyz").json().get("code") == "sweeper_stalled")
        assert all(time.time() - (health / queue).stat().st_mtime > 3 for queue in ("qed.jobs", "qed.chunks"))
        assert stranger.scalar(select(1)) == 1  # It is not ours to end.
    eventually(lambda: time.time() - (health / "qed.jobs").stat().st_mtime < 1)


def test_a_job_that_the_database_never_lets_store_does_not_blame_its_worker(client, engine, tmp_path):
    with held_up_at(engine, "blobs"):
        job = wait_for_job(client, start_probe(client, tmp_path))
    assert (job["status"], job["error"]["code"], len(attempts(tmp_path))) == ("failed", "database_busy", 2)


def test_a_frozen_postgres_gives_503_to_all_and_a_running_job_goes_on(client, service, engine, tmp_path):
    job_id = start_probe(client, tmp_path, gated=True)
    eventually(lambda: attempts(tmp_path))
    paths = ["/v1/jobs", f"/v1/jobs/{job_id}?wait=60", f"/v1/fits/{job_id}/reserves", "/readyz", "/metrics"] * 12
    with ThreadPoolExecutor(len(paths) + 1) as pool, ExitStack() as stack:
        with engine.begin() as connection:
            connection.execute(text("LOCK TABLE writes IN SHARE MODE"))
            inside_a_statement = pool.submit(client.post, "/probes/uploads", content=b"x")
            eventually(lambda: count(engine, "pg_locks WHERE NOT granted"))
            with frozen(service.pids()["postgres"]):
                # One after another, four at a time, they would take longer than this.
                answers = list(pool.map(lambda path: client.get(path, timeout=20), paths))
                for refused in *answers, inside_a_statement.result():
                    assert_problem(refused, 503, "database_unavailable")
                assert client.get("/healthz").status_code == 200
        stack.callback((tmp_path / "gate").touch)
        eventually(lambda: client.get("/readyz").status_code == 200)
    assert result_of(client, job_id)["id"] == job_id
    assert len(attempts(tmp_path)) == 1


def test_a_request_does_not_wait_for_ever_for_its_twin_or_its_own_body(client, service, engine):
    with engine.begin() as twin:
        twin.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(" once", 0))))
        refused = client.post("/probes/probe", json={}, headers={"Idempotency-Key": "once"})
    assert "Idempotency-Key" in assert_problem(refused, 503, "service_busy")["detail"]
    with socket.create_connection(("127.0.0.1", urlsplit(service.url).port), timeout=30) as caller:
        caller.sendall(b"POST /probes/probe HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
        assert b"incomplete_body" in caller.makefile("rb").read()


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=150m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("Only root can mount a small disk.")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_called_by_its_name_and_the_service_goes_on_when_there_is_room(small_disk, tmp_path):
    filler = small_disk / "filler"
    with own_service(small_disk / "data", chunk_processes=1, **TIMERS) as service, client_of(service) as client:
        kept = result_of(client, start_probe(client, tmp_path, text="kept"))["id"]
        job_id = start_probe(client, tmp_path, gated=True, text=os.urandom(400_000).hex())
        eventually(lambda: len(attempts(tmp_path)) == 2)
        with suppress(OSError), filler.open("wb", buffering=0) as file:
            for _ in range(160):
                file.write(bytes(1024**2))
        (tmp_path / "gate").touch()
        assert wait_for_job(client, job_id)["error"]["code"] == "disk_full"
        assert_problem(client.post("/probes/uploads", content=os.urandom(1_000_000)), 503, "disk_full")

        # The write-ahead log runs out too, and Postgres stops.
        with suppress(Exception), connect(service.database_url).begin() as connection:
            for _ in range(8):
                connection.execute(text("SELECT pg_logical_emit_message(false, 'filler', repeat('x', 9000000), true)"))
        assert "PANIC" in (small_disk / "data/postgres.log").read_text() or not _answers(client, kept)
        assert_problem(client.post("/probes/uploads", content=os.urandom(1_000_000)), 503, "disk_full")

        filler.unlink()
        try:
            eventually(lambda: _answers(client, kept), 150)
        finally:
            print((small_disk / "data/postgres.log").read_text()[-3000:])
        assert client.post("/probes/uploads", content=os.urandom(1_000_000)).status_code == 201


def _answers(client, job_id):
    with suppress(httpx.TransportError):
        return client.get(f"/probes/probe/{job_id}").status_code == 200
