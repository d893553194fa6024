"""Jobs end, once, when processes and servers are really killed, frozen and restarted."""

import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.probes import attempts, start_probe
from tests.support.service import assert_problem, client_of, eventually, own_service, result_of, wait_for_job


@pytest.fixture(scope="module")
def service():
    with own_service(
        lease_seconds=1.5, sweep_seconds=0.1, max_attempts=2, chunk_processes=1, broker_timeout_seconds=1.5
    ) as running:
        yield running


@pytest.fixture
def client(service):
    with client_of(service) as client:
        yield client


def test_crashes_are_retried_up_to_the_cap_and_keep_finished_chunks(client, tmp_path_factory):
    chunked, always = tmp_path_factory.mktemp("chunked"), tmp_path_factory.mktemp("always")
    study = start_probe(client, chunked, chunks=4, action="crash", crashes=1, from_chunk=3)
    doomed = wait_for_job(client, start_probe(client, always, action="crash"))
    assert (doomed["status"], doomed["error"]["code"]) == ("failed", "worker_lost")
    assert len(attempts(always)) == 2
    assert result_of(client, study)["squares"] == [[0, 0], [1, 1], [2, 4], [3, 9]]
    assert Counter(step for step, _ in attempts(chunked)) == {"0": 1, "1": 1, "2": 1, "3": 2, "combine": 1}


def test_a_job_is_accepted_while_the_broker_is_frozen_and_runs_after_it_is_lost(client, service, tmp_path):
    result_of(client, start_probe(client, tmp_path))  # The worker is idle now, with no task in hand.
    broker = service.pids()["valkey"]
    os.kill(broker, signal.SIGSTOP)
    try:
        assert_problem(client.get("/readyz"), 503, "broker_unavailable")
        job_id = start_probe(client, tmp_path, text="kept")
        assert client.get(f"/v1/jobs/{job_id}").json()["status"] == "queued"
    finally:
        os.kill(broker, signal.SIGKILL)
    assert result_of(client, job_id)["text"] == "kept"
    assert client.get("/readyz").status_code == 200


def test_a_restart_of_postgres_gives_503_and_a_running_job_goes_on(client, service, tmp_path):
    job_id = start_probe(client, tmp_path, gated=True)
    eventually(lambda: attempts(tmp_path))
    launcher = psutil.Process(service.pid)
    launcher.suspend()  # Or it would start Postgres again before we had looked.
    try:
        with client_of(service) as poller, ThreadPoolExecutor(1) as pool:
            poll = pool.submit(poller.get, f"/v1/jobs/{job_id}?wait=60")
            client.get(f"/v1/jobs/{job_id}?wait=0.3")  # Time for the other poll to begin its wait.
            os.kill(service.pids()["postgres"], signal.SIGINT)
        eventually(lambda: client.get("/readyz").status_code == 503)
        for refused in (client.get("/v1/jobs"), client.post("/probes/probe", json={}), poll.result()):
            assert_problem(refused, 503, "database_unavailable")
            assert refused.headers["retry-after"] == "2"
        assert client.get("/healthz").status_code == 200
    finally:
        launcher.resume()
    eventually(lambda: client.get("/readyz").status_code == 200)
    (tmp_path / "gate").touch()
    assert result_of(client, job_id)["id"] == job_id
    assert len(attempts(tmp_path)) == 1
