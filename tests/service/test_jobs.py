"""Jobs and their results, through HTTP, Postgres, the broker and real workers."""

import time
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import psutil
import pytest
from celery import Celery
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import delete, text
from sqlalchemy.exc import IntegrityError

from service.db.models import Resource
from service.db.sessions import transaction
from service.jobs.broker import JOBS, TASKS
from service.processes import is_running
from service.settings import SOFTWARE_VERSION
from tests.support.probes import attempts, start_probe
from tests.support.service import assert_problem, eventually, result_of, run_job, wait_for_job


def upload(client):
    return client.post("/probes/uploads", files={"file": b"x"}).json()["id"]


def test_a_job_reports_progress_and_then_has_a_result(client, tmp_path):
    job_id = start_probe(client, tmp_path, gated=True, text="Zürich")
    eventually(lambda: client.get(f"/v1/jobs/{job_id}").json()["progress"] == 0.5)
    job = client.get(f"/v1/jobs/{job_id}?wait=0.1").json()
    assert (job["status"], job["result_url"], job["error"]) == ("running", None, None)
    assert_problem(client.get(f"/probes/probe/{job_id}"), 409, "job_unfinished")
    assert_problem(client.delete(f"/probes/probe/{job_id}"), 409, "job_unfinished")
    (tmp_path / "gate").touch()
    result = result_of(client, job_id)
    assert (result["id"], result["text"], result["blas_threads"]) == (job_id, "Zürich", "1")
    assert client.get(f"/v1/jobs/{job_id}").json()["progress"] == 1
    assert_problem(client.post(f"/v1/jobs/{job_id}/cancel"), 409, "job_finished")
    assert_problem(client.get(f"/probes/chunked_probe/{job_id}"), 404, "not_found")


@pytest.mark.parametrize(
    ("action", "code"), [("refuse", "probe_refused"), ("break", "internal_error"), ("nan", "non_finite_result")]
)
def test_a_failing_handler_fails_the_job_without_retry(client, tmp_path, action, code):
    job = wait_for_job(client, start_probe(client, tmp_path, action=action))
    assert (job["status"], job["error"]["code"]) == ("failed", code)
    assert assert_problem(client.get(f"/probes/probe/{job['id']}"), 409, "job_failed")["error"] == job["error"]
    assert len(attempts(tmp_path)) == 1


def test_a_cancel_stops_a_long_numpy_call(client, tmp_path):
    job_id = start_probe(client, tmp_path, action="compute")
    process = psutil.Process(eventually(lambda: attempts(tmp_path))[0][1])
    queued = start_probe(client, tmp_path)
    for cancelled in (queued, job_id, job_id):
        assert client.post(f"/v1/jobs/{cancelled}/cancel").json()["status"] == "cancelled"
    eventually(lambda: not is_running(process))
    assert run_job(client, "/probes/probe", {"text": "next"})["text"] == "next"
    assert_problem(client.get(f"/probes/probe/{job_id}"), 409, "job_cancelled")
    assert len(attempts(tmp_path)) == 1


def test_a_job_that_finishes_just_after_its_cancel_stores_nothing(client, tmp_path):
    job_id = start_probe(client, tmp_path, gated=True)
    eventually(lambda: attempts(tmp_path))
    client.post(f"/v1/jobs/{job_id}/cancel")
    (tmp_path / "gate").touch()
    run_job(client, "/probes/probe", {})
    assert wait_for_job(client, job_id)["status"] == "cancelled"
    assert job_id not in client.get("/probes/probe").json()["items"]


def test_tasks_delivered_again_do_not_run_a_job_again(client, stack, tmp_path):
    job_id = start_probe(client, tmp_path)
    with Celery(broker=stack.broker_url, set_as_current=False) as sender:
        for _ in range(5):
            sender.send_task(TASKS[JOBS], queue=JOBS)
    result_of(client, job_id)
    run_job(client, "/probes/probe", {})
    assert len(attempts(tmp_path)) == 1


def test_waiting_clients_hold_no_thread_or_connection(client, stack, database, tmp_path):
    job_id = start_probe(client, tmp_path, gated=True)
    api = psutil.Process(stack.pids()["api"])
    with ThreadPoolExecutor(80) as pool:
        waits = [pool.submit(client.get, f"/v1/jobs/{job_id}?wait=60") for _ in range(80)]
        try:
            eventually(lambda: len(api.net_connections("tcp")) > 80)
            assert client.get("/v1/jobs").status_code == 200
            busy = text("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'qed' AND state <> 'idle'")
            with transaction(database) as session:
                assert session.scalar(busy) < 10
            assert not any(wait.done() for wait in waits)
        finally:
            (tmp_path / "gate").touch()
        assert {wait.result().json()["status"] for wait in waits} == {"succeeded"}


def test_lists_are_paged_newest_first(client):
    base = upload(client)
    made = [run_job(client, "/probes/probe", {"rests_on": [base]})["id"] for _ in range(4)]
    first = client.get("/probes/probe", params={"rests_on": base, "limit": 2}).json()
    run_job(client, "/probes/probe", {"rests_on": [base]})
    rest = client.get("/probes/probe", params={"rests_on": base, "limit": 2, "cursor": first["next_cursor"]}).json()
    assert first["items"] + rest["items"] == made[::-1]
    assert rest["next_cursor"] is None
    jobs = client.get("/v1/jobs", params={"kind": "probe", "status": "succeeded", "limit": 5}).json()
    assert [job["id"] for job in jobs["items"][1:]] == made[::-1]


def test_what_a_result_rests_on_cannot_be_deleted(client, database):
    base = upload(client)
    first = run_job(client, "/probes/probe", {"rests_on": [base]})["id"]
    second = run_job(client, "/probes/probe", {"rests_on": [first]})["id"]
    problem = assert_problem(client.delete(f"/probes/uploads/{base}"), 409, "in_use")
    assert problem["dependents"] == [{"id": first, "kind": "probe"}]
    assert_problem(client.delete(f"/probes/probe/{first}"), 409, "in_use")
    with pytest.raises(IntegrityError), transaction(database) as session:
        session.execute(delete(Resource).where(Resource.id == base))
    for path in (f"/probes/probe/{second}", f"/probes/probe/{first}", f"/probes/uploads/{base}"):
        assert client.delete(path).status_code == 204
        assert_problem(client.get(path), 404, "not_found")
    assert_problem(client.post("/probes/probe", json={"rests_on": [str(uuid4())]}), 404, "not_found")


def test_only_an_unfinished_job_holds_what_it_rests_on(client, tmp_path):
    base = upload(client)
    job_id = start_probe(client, tmp_path, gated=True, action="refuse", rests_on=[base])
    assert_problem(client.delete(f"/probes/uploads/{base}"), 409, "in_use")
    (tmp_path / "gate").touch()
    assert wait_for_job(client, job_id)["status"] == "failed"
    assert client.delete(f"/probes/uploads/{base}").status_code == 204


def test_a_delete_that_races_a_new_job_has_one_winner(client):
    with ThreadPoolExecutor(2) as pool:
        for lead in range(12):
            base = upload(client)
            submitted = pool.submit(client.post, "/probes/probe", json={"rests_on": [base]})
            time.sleep(lead / 2000)
            deleted = pool.submit(client.delete, f"/probes/uploads/{base}")
            assert (submitted.result().status_code, deleted.result().status_code) in {(202, 409), (404, 204)}


@pytest.mark.parametrize("chunks", [0, 1, 25])
def test_chunks_are_each_run_once_and_combined_in_order(client, tmp_path, chunks):
    result = result_of(client, start_probe(client, tmp_path, chunks=chunks))
    assert result["squares"] == [[index, index**2] for index in range(chunks)]
    assert sorted(step for step, _ in attempts(tmp_path)) == sorted([*map(str, range(chunks)), "combine"])


def test_a_study_uses_every_chunk_process_lets_jobs_pass_and_can_be_cancelled(client, tmp_path):
    job_id = start_probe(client, tmp_path, chunks=9, gated=True, from_chunk=3)
    eventually(lambda: len(attempts(tmp_path)) == 5)
    assert len({pid for step, pid in attempts(tmp_path) if step in ("3", "4")}) == 2
    assert run_job(client, "/probes/probe", {"text": "passed"})["text"] == "passed"
    job = client.get(f"/v1/jobs/{job_id}").json()
    assert (job["status"], job["progress"]) == ("running", 0.3)

    families = text_string_to_metric_families(client.get("/metrics").text)
    metrics = {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}
    assert metrics["qed_queue_depth", "chunks"] == 4
    assert metrics["qed_job_duration_seconds", "0.5", "probe"] > 0
    assert metrics["qed_http_requests_total", "/v1/jobs/{job_id}", "200", "GET"] > 0

    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    (tmp_path / "gate").touch()
    assert run_job(client, "/probes/chunked_probe", {"chunks": 1})["squares"] == [[0, 0]]
    assert len(attempts(tmp_path)) == 5


def test_a_failing_chunk_fails_its_job(client, tmp_path):
    job = wait_for_job(client, start_probe(client, tmp_path, chunks=6, action="refuse", from_chunk=2))
    assert (job["status"], job["error"]["code"]) == ("failed", "probe_refused")


def test_chunks_of_another_release_are_not_combined(client, database, tmp_path):
    job_id = start_probe(client, tmp_path, chunks=1, gated=True)
    eventually(lambda: attempts(tmp_path))
    with database.begin() as connection:
        older = "replace(spec::text, :version, '0.0.1')::json"
        change = text(f"UPDATE job_chunks SET spec = {older} WHERE job_id = :id")
        connection.execute(change, {"version": SOFTWARE_VERSION, "id": job_id})
    (tmp_path / "gate").touch()
    assert wait_for_job(client, job_id)["error"]["code"] == "release_changed"
