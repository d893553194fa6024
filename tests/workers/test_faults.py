"""Uploads and jobs end, once, when the API, workers and servers are really killed, frozen and restarted."""

import os
import signal
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from uuid import uuid4

import httpx
import psutil
import pytest
from redis import Redis

from reserving.options import MAX_DRAWS
from reserving.simulation import PAPER_SIZED, simulate, to_frames
from service.db.models import JobChunk
from service.db.sessions import connect
from service.processes import is_running
from tests.support.faults import count, held_up_at
from tests.support.fits import post_fit, post_portfolio
from tests.support.probes import attempts, start_probe
from tests.support.service import assert_problem, client_of, eventually, own_service, result_of, wait_for_job
from tests.support.snapshots import send_snapshot
from tests.support.studies import STUDY, count_chunks, job_of, points_in_one_piece

pytestmark = pytest.mark.slow

DAY = "2024-12-31"
BOOK = simulate(PAPER_SIZED, 5000, 1).as_of()


@pytest.fixture(scope="module")
def spool(tmp_path_factory):
    return tmp_path_factory.mktemp("spool")


@pytest.fixture(scope="module")
def service(spool):
    timers = {"lease_seconds": 3, "sweep_seconds": 0.5, "restart_seconds": 0.1}
    settings = {"max_attempts": 2, "chunk_processes": 1, "study_chunk_work": 600_000}
    with own_service(environment={"TMPDIR": str(spool)}, **timers, **settings) as running:
        yield running


@pytest.fixture(scope="module")
def client(service):
    with client_of(service) as client:
        yield client


@pytest.fixture(scope="module")
def engine(service):
    engine = connect(service.database_url)
    yield engine
    engine.dispose()


@pytest.fixture(scope="module")
def snapshot(client):
    return post_portfolio(client, BOOK)


def stored(engine):
    return {table: count(engine, table) for table in ("resources", "blobs", "results", "idempotency_keys")}


def kill(service, part):
    process = psutil.Process(service.pids()[part])
    family = [process, *process.children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    eventually(lambda: not any(map(is_running, family)))


def test_an_api_killed_while_it_receives_an_upload_leaves_nothing(client, service, engine, spool):
    before, killed = stored(engine), threading.Event()

    def body():
        yield b'--B\r\nContent-Disposition: form-data; name="claims"; filename="c"\r\n\r\n'
        yield from [b"2024-01-05,2024-01-09\n" * 50_000] * 40  # More than the sockets hold, so most is on disk.
        kill(service, "api")
        killed.set()

    with pytest.raises(httpx.TransportError):
        client.post("/v1/snapshots", content=body(), headers={"Content-Type": "multipart/form-data; boundary=B"})
    assert killed.is_set()
    assert client.get("/readyz").status_code == 200
    assert stored(engine) == before
    assert [path for path in spool.iterdir() if not path.is_dir()] == []


def test_an_api_killed_while_it_stores_an_upload_leaves_nothing_and_the_key_works_again(client, service, engine):
    before = stored(engine)
    with client_of(service) as keyed, ThreadPoolExecutor(1) as pool:
        keyed.headers["Idempotency-Key"] = str(uuid4())
        with held_up_at(engine, "writes") as reached:
            sent = pool.submit(send_snapshot, keyed, DAY, **to_frames(BOOK))
            reached()
            kill(service, "api")
        with pytest.raises(httpx.TransportError):
            sent.result()
        assert stored(engine) == before
        again = send_snapshot(keyed, DAY, **to_frames(BOOK))
    assert (again.status_code, "idempotent-replayed" in again.headers) == (201, False)
    assert stored(engine)["resources"] == before["resources"] + 1


def test_a_worker_killed_while_it_stores_a_fit_is_replaced_and_there_is_one_result(service, engine, snapshot):
    with client_of(service) as client:
        undisturbed = post_fit(client, snapshot, draws=100)
        before = stored(engine)
        with held_up_at(engine, "blobs") as reached:
            job = client.post("/v1/fits", json={"snapshot_id": snapshot["id"], "method": "qed_runoff", "draws": 100})
            reached()
            kill(service, "jobs")
            assert (count(engine, "results"), count(engine, "blobs")) == (before["results"], before["blobs"])
        assert result_of(client, job)["reserves"] == undisturbed["reserves"]
    # A fit with draws has two blobs: its arrays, and its simulated totals.
    assert (count(engine, "results"), count(engine, "blobs")) == (before["results"] + 1, before["blobs"] + 2)


def test_crashes_are_retried_up_to_the_cap_and_keep_finished_chunks(client, tmp_path_factory):
    chunked, always = tmp_path_factory.mktemp("chunked"), tmp_path_factory.mktemp("always")
    study = start_probe(client, chunked, chunks=4, action="crash", crashes=1, from_chunk=3)
    doomed = wait_for_job(client, start_probe(client, always, action="crash"))
    assert (doomed["status"], doomed["error"]["code"]) == ("failed", "worker_lost")
    assert len(attempts(always)) == 2
    assert result_of(client, study)["squares"] == [[0, 0], [1, 1], [2, 4], [3, 9]]
    assert Counter(step for step, _ in attempts(chunked)) == {"0": 1, "1": 1, "2": 1, "3": 2, "combine": 1}


def test_a_study_whose_only_worker_is_killed_half_way_gives_the_same_figures(client, service, engine):
    taken_back = service.log_path.read_text().count("work taken back")
    accepted = client.post("/v1/studies", json=STUDY)
    eventually(lambda: job_of(client, accepted)["progress"] > 0.4)
    processes = psutil.Process(service.pids()["chunks"]).children()

    def killed_in_a_chunk():
        for process in processes:
            process.suspend()
        busy = count_chunks(engine, accepted, JobChunk.lease.is_not(None))
        for process in processes:
            process.kill() if busy else process.resume()
        return busy

    eventually(killed_in_a_chunk)
    finished = count_chunks(engine, accepted, JobChunk.output.is_not(None))
    assert 0.4 < job_of(client, accepted)["progress"] < 1 and finished > 8
    assert count_chunks(engine, accepted, JobChunk.attempts > 1) == 0
    assert points_in_one_piece() == result_of(client, accepted)["points"]
    assert service.log_path.read_text().count("work taken back") > taken_back


def test_a_cancel_during_a_fit_stores_nothing_and_frees_the_worker(client, engine, snapshot):
    slow = {"method": "qed_runoff", "draws": MAX_DRAWS, "stratify_by": ["region", "product"]}
    job_id = client.post("/v1/fits", json={"snapshot_id": snapshot["id"], **slow}).json()["id"]
    eventually(lambda: client.get(f"/v1/jobs/{job_id}").json()["progress"] > 0)
    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    post_fit(client, snapshot)  # There is one process, so the cancelled fit has stopped.
    assert wait_for_job(client, job_id)["status"] == "cancelled"
    assert count(engine, f"results WHERE id = '{job_id}'") == count(engine, f"blobs WHERE owner_id = '{job_id}'") == 0


@pytest.mark.parametrize("path", ["/v1/fits", "/v1/snapshots"])
def test_twenty_posts_with_one_key_make_one_resource(client, engine, snapshot, path):
    key, files = {"Idempotency-Key": str(uuid4())}, {name: frame.write_csv() for name, frame in to_frames(BOOK).items()}

    def post(day):
        if path == "/v1/snapshots":
            return client.post(path, files=files, data={"valuation_date": day}, headers=key)
        body = {"snapshot_id": snapshot["id"], "method": "qed", "draws": 0, "valuation_date": day}
        return client.post(path, json=body, headers=key)

    before = count(engine, "resources")
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(post, [DAY] * 20))
    assert {(answer.is_success, answer.text) for answer in answers} == {(True, answers[0].text)}
    assert sum("idempotent-replayed" in answer.headers for answer in answers) == 19
    assert_problem(post("2024-06-30"), 422, "idempotency_key_reused")
    assert count(engine, "resources") == before + 1


def test_jobs_run_once_after_their_tasks_are_flushed(client, service, tmp_path):
    first = start_probe(client, tmp_path, gated=True)
    eventually(lambda: attempts(tmp_path))
    waiting = [start_probe(client, tmp_path) for _ in range(4)]
    with Redis(unix_socket_path=service.broker_url.removeprefix("redis+socket://")) as broker:
        eventually(lambda: broker.llen("qed.jobs") >= 4)
        broker.flushall()
    (tmp_path / "gate").touch()
    for job_id in first, *waiting:
        assert result_of(client, job_id)["id"] == job_id
    assert len(attempts(tmp_path)) == 5


@pytest.mark.parametrize("fault", [signal.SIGTERM, signal.SIGSTOP], ids=["stopped", "frozen"])
def test_a_fit_is_accepted_while_the_broker_is_away_and_runs_when_it_is_back(client, service, snapshot, fault):
    launcher, broker = psutil.Process(service.pid), service.pids()["valkey"]
    launcher.suspend()  # Or it would start the broker again before we had looked.
    try:
        os.kill(broker, fault)
        eventually(lambda: client.get("/readyz").json().get("code") == "broker_unavailable")
        job = client.post("/v1/fits", json={"snapshot_id": snapshot["id"], "method": "qed", "draws": 0})
        assert job.status_code == 202
    finally:
        os.kill(broker, signal.SIGCONT)
        launcher.resume()
    assert result_of(client, job)["snapshot_id"] == snapshot["id"]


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


def test_logs_hold_nothing_of_a_refused_upload(client, service):
    secret = "Policyholder-4711"
    header = "claim_id,occurrence_date,report_date,settlement_date,paid"
    for claims in (
        f"{header}\n{secret},{secret},2024-01-09,,1\n",
        f"{header}\n{secret},2024-01-05,2024-01-09,,1\n{secret},2024-01-05,2024-01-09,,1\n",
        f'{secret},b\n"{secret}',
        f"PAR1{secret}PAR1",
        f"PK\3\4{secret}",
        f'[{{"claim_id": "{secret}"',
    ):
        refused = client.post("/v1/snapshots", files={"claims": (secret, claims)}, data={"valuation_date": DAY})
        assert refused.status_code == 422, refused.text
    eventually(lambda: refused.headers["x-request-id"] in service.log_path.read_text())
    for log in service.log_path, *service.data_dir.glob("*.log"):
        assert secret not in log.read_text()
