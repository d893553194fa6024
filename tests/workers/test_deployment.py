"""`qed api` and `qed worker` as they are deployed: several hosts, PgBouncer, a broker with a private authority."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from sqlalchemy import text

from service.db.sessions import connect
from service.embedded.folder import locked_folder
from service.embedded.postgres import running_postgres
from service.processes import Child, python_module
from tests.support.probes import attempts, start_probe
from tests.support.servers import free_port, pgbouncer, server, tls_redis
from tests.support.service import ROOT, assert_problem, client_of, eventually, qed, result_of, write_key

pytestmark = pytest.mark.slow

STOP_SECONDS = 4


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The servers, and the environment that reaches them. The database's first host refuses connections."""
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        _, direct = stack.enter_context(running_postgres(stack.enter_context(locked_folder(folder)), durable=False))
        dead = stack.enter_context(socket.socket())
        dead.bind(("127.0.0.1", 0))
        hosts = f"127.0.0.1:{dead.getsockname()[1]},127.0.0.1:{stack.enter_context(pgbouncer(direct))}"
        broker = f"rediss://127.0.0.1:{stack.enter_context(tls_redis(folder))}/0"
        environment = {
            "PYTHONPATH": str(ROOT),
            "QED_DATABASE_URL": f"postgresql://qed@{hosts}/postgres",
            "QED_BROKER_URL": f"{broker}?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={folder}/ca.pem",
            "QED_EXTRA_MODULES": "tests.support.probes",
            "QED_STOP_SECONDS": str(STOP_SECONDS),
            "QED_LEASE_SECONDS": "600",
            "QED_MAX_ATTEMPTS": "1",
        }
        # The user's folder, which comes first on the path, has a package of that name too.
        (folder / "migrations/versions").mkdir(parents=True)
        (folder / "migrations/__init__.py").touch()
        (folder / "migrations/env.py").touch()
        migrated = qed("migrate", **environment | {"PYTHONPATH": f"{folder}:{ROOT}"})
        assert migrated.returncode == 0, migrated.stderr
        yield SimpleNamespace(environment=os.environ | environment, database_url=direct, broker=broker, folder=folder)


def start_api(stack, site, **environment):
    port = free_port()
    command = python_module("service.cli", "api", "--port", str(port))
    stack.enter_context(server(command, port, env=site.environment | environment))
    return stack.enter_context(client_of(SimpleNamespace(url=f"http://127.0.0.1:{port}"), write_key(site)))


def start_worker(stack, site):
    users_folder = site.folder / "project"
    for package in "workers", "service", "reserving":
        (users_folder / package).mkdir(parents=True, exist_ok=True)
        (users_folder / package / "__init__.py").write_text("raise ImportError('the package of a user')")
    command = python_module("service.cli", "worker", "--processes", "1")
    worker = Child("worker", command, env=site.environment, cwd=users_folder, patience=60)
    stack.callback(worker.stop)
    return worker


@pytest.fixture(scope="module")
def client(site):
    with ExitStack() as stack:
        yield start_api(stack, site)


def test_jobs_run_and_polls_answer_and_sigterm_takes_one_grace_period_and_no_attempt(site, client, tmp_path):
    assert client.get("/readyz").status_code == 200
    with ExitStack() as stack:
        worker = start_worker(stack, site)
        job_id = start_probe(client, tmp_path, gated=True)
        eventually(lambda: attempts(tmp_path))
        with ThreadPoolExecutor(8) as pool:
            polls = pool.map(client.get, [f"/v1/jobs/{job_id}", "/v1/jobs"] * 60)
            assert {poll.status_code for poll in polls} == {200}
        (tmp_path / "gate").touch()
        assert result_of(client, job_id)["id"] == job_id

        (tmp_path / "gate").unlink()
        study = start_probe(client, tmp_path, gated=True, chunks=1)
        eventually(lambda: len(attempts(tmp_path)) == 2)
        job_id = start_probe(client, tmp_path, gated=True)
        eventually(lambda: len(attempts(tmp_path)) == 3)
        asked = time.monotonic()
        worker.stop()
        assert worker.process.returncode == 0
        assert STOP_SECONDS <= time.monotonic() - asked < 2 * STOP_SECONDS  # Both queues were busy.
        assert client.get(f"/v1/jobs/{job_id}").json()["status"] == "queued"
        engine = connect(site.database_url)
        stack.callback(engine.dispose)
        with engine.connect() as connection:
            assert connection.execute(text("SELECT claim, attempts FROM job_chunks")).all() == [(None, 0)]

        (tmp_path / "gate").touch()
        start_worker(stack, site)
        assert result_of(client, job_id)["id"] == job_id  # One attempt is all that a job is given here.
        assert result_of(client, study)["squares"] == [[0, 0]]


def test_a_broker_of_an_unknown_authority_is_not_trusted(site):
    with ExitStack() as stack:
        refused = start_api(stack, site, QED_BROKER_URL=site.broker).get("/readyz")
    assert "ssl_ca_certs" in assert_problem(refused, 503, "broker_unavailable")["detail"]


CALL_BROKER = """
from service.jobs.broker import broker_fault, new_celery
try:
    new_celery(max_retries=0).connection_for_write().connect()
except Exception as error:
    print("CERTIFICATE_VERIFY_FAILED" in str(error), "certificate" in broker_fault())
else:
    print("trusted", broker_fault())
"""


@pytest.mark.parametrize(
    ("host", "options", "printed"),
    [
        ("127.0.0.1", "", "True True"),
        ("localhost", "ssl_ca_certs={}/ca.pem", "True True"),
        ("localhost", "ssl_ca_certs={}/ca.pem&ssl_check_hostname=false", "trusted None"),
        ("127.0.0.1", "ssl_cert_reqs=CERT_NONE", "trusted None"),
    ],
)
def test_celery_and_the_health_check_trust_the_same_brokers(site, host, options, printed):
    url = f"{site.broker.replace('127.0.0.1', host)}?{options.format(site.folder)}"
    environment = site.environment | {"QED_BROKER_URL": url}
    ran = subprocess.run([sys.executable, "-c", CALL_BROKER], env=environment, capture_output=True, text=True)
    assert ran.stdout.strip() == printed, ran.stderr
