"""Helpers for tests that call a running service."""

import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from service.access.keys import create_key
from service.db.sessions import connect, transaction
from service.embedded.background import running_service
from service.processes import python_module

ROOT = Path(__file__).parents[2]
PACKAGES = ("reserving", "service", "workers", "qed_client")

SETTINGS = {
    "extra_modules": "tests.support.probes",
    "job_processes": 1,
    "chunk_processes": 2,
    "heartbeat_seconds": 0.2,
    "cancel_grace_seconds": 0.3,
    "restart_seconds": 0.5,
}


@contextmanager
def own_service(data_dir=None, arguments=(), environment=None, **settings):
    """A real `qed serve` that also knows the job kinds of `tests.support.probes`."""
    options = {
        "settings": SETTINGS | settings,
        "environment": {"PYTHONPATH": str(ROOT), **(environment or {})},
        "arguments": arguments,
    }
    with running_service(data_dir, **options) as service:
        yield service


def qed(*arguments, **environment):
    """Run the command line to its end."""
    command = python_module("service.cli", *map(str, arguments))
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=120)


def client_of(service, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=service.url, headers=headers, timeout=90, trust_env=False)


def write_key(service):
    """A new key's secret. From now on the service asks everyone for a key."""
    engine = connect(service.database_url)
    with transaction(engine) as session:
        _, secret = create_key(session, "tests", "write")
    engine.dispose()
    return secret


def eventually(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.03)
    return value


def wait_for_job(client, job, seconds=180):
    """The job in its final state. `job` is an id, or the response that accepted it."""
    if isinstance(job, httpx.Response):
        assert job.status_code == 202, job.text
        job = job.json()["id"]

    def ended():
        response = client.get(f"/v1/jobs/{job}", params={"wait": 10})
        assert response.status_code == 200, response.text
        return response.json()["status"] not in ("queued", "running") and response.json()

    return eventually(ended, seconds)


def result_of(client, job):
    """Wait for a job that must succeed, and fetch its result."""
    ended = wait_for_job(client, job)
    assert ended["status"] == "succeeded", ended
    response = client.get(ended["result_url"])
    assert response.status_code == 200, response.text
    return response.json()


def run_job(client, path, body):
    return result_of(client, client.post(path, json=body))


def assert_problem(response, status, code):
    """Returns the problem's body."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    assert problem["detail"]
    return problem
