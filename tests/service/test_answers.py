"""Kept answers: ETags, gzip, their bound of memory, and what outdates them."""

import gzip
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from uuid import UUID

import pytest
from sqlalchemy import text

from reserving.simulation import PAPER_SIZED, simulate
from service.access.keys import create_key, revoke_key
from service.db.models import Job
from service.db.resources import delete_resource, get_resource
from service.db.sessions import connect, new_session, transaction
from service.fits.storage import fits, load_fit
from tests.support.faults import count
from tests.support.fits import post_fit, post_portfolio
from tests.support.service import assert_problem, client_of, eventually, own_service, run_job, wait_for_job, write_key

CACHE_BYTES = 400_000


@pytest.fixture(scope="module")
def service():
    sizes = {"answer_cache_bytes": CACHE_BYTES, "database_connections": 1, "concurrent_questions": 4}
    with own_service(chunk_processes=1, **sizes) as running:
        yield running


@pytest.fixture(scope="module")
def engine(service):
    engine = connect(service.database_url)
    yield engine
    engine.dispose()


@pytest.fixture(scope="module")
def client(service):
    with client_of(service, write_key(service)) as client:
        yield client


@pytest.fixture(scope="module")
def snapshot(client):
    return post_portfolio(client, simulate(PAPER_SIZED, 4000, 1).as_of())


@pytest.fixture(scope="module")
def fit(client, snapshot):
    return f"/v1/fits/{post_fit(client, snapshot)['id']}"


@contextmanager
def out_of_reach(engine, table):
    """Whatever reads the table waits."""
    with engine.begin() as connection:
        connection.execute(text("SET LOCAL application_name = 'psql'"))
        connection.execute(text(f"LOCK TABLE {table}"))
        yield


@pytest.mark.parametrize("question", ["", "/reserves?by=region", "/claims?format=csv", "/reserves?format=xlsx"])
def test_a_repeated_read_is_not_computed_again_and_has_an_etag(client, engine, fit, question):
    first = client.get(fit + question).raise_for_status()
    with out_of_reach(engine, "results"):
        again = client.get(fit + question)
    assert (again.content, again.headers["content-type"]) == (first.content, first.headers["content-type"])
    assert again.headers.get("content-disposition") == first.headers.get("content-disposition")
    assert again.headers["x-request-id"] != first.headers["x-request-id"]
    etag = first.headers["etag"]
    for held in etag, f'"other", {etag.removeprefix("W/")}', "*":
        unchanged = client.get(fit + question, headers={"If-None-Match": held})
        assert (unchanged.status_code, unchanged.content, unchanged.headers["etag"]) == (304, b"", etag)
    other = client.get(f"{fit}/reserves?by=product", headers={"If-None-Match": etag})
    assert other.status_code == 200 and other.headers["etag"] != etag


@pytest.mark.parametrize(
    ("accepted", "packed"),
    [("gzip", True), ("br, GZIP;q=0.5", True), ("*", True), ("identity", False), ("gzip;q=0, *", False), ("", False)],
)
def test_gzip_is_for_those_who_accept_it(client, fit, accepted, packed):
    plain = client.get(f"{fit}/claims", headers={"Accept-Encoding": "identity"}).content
    with client.stream("GET", f"{fit}/claims", headers={"Accept-Encoding": accepted}) as response:
        sent = b"".join(response.iter_raw())
    assert (response.headers.get("content-encoding"), response.headers["vary"]) == (
        "gzip" if packed else None,
        "Accept-Encoding",
    )
    assert (gzip.decompress(sent) if packed else sent) == plain
    assert int(response.headers["content-length"]) == len(sent)


def test_what_another_process_revokes_or_deletes_is_gone_at_once(service, client, engine, snapshot):
    fit_id = post_fit(client, snapshot)["id"]
    path = f"/v1/fits/{fit_id}/reserves"
    with transaction(engine) as session:
        key, secret = create_key(session, "reader", "read")
    with client_of(service, secret) as reader, client_of(service) as stranger:
        held = {"If-None-Match": reader.get(path).headers["etag"]}
        assert_problem(stranger.get(path, headers=held), 401, "key_required")
        with transaction(engine) as session:
            revoke_key(session, key.id)
        assert_problem(reader.get(path, headers=held), 401, "invalid_key")
    with transaction(engine) as session:
        delete_resource(session, Job, fit_id)
    assert_problem(client.get(path, headers=held), 404, "not_found")


def test_a_sign_off_and_a_correction_show_at_once(client, fit):
    request = {"lines": [{"name": "motor", "fit_id": fit.rpartition("/")[2]}]}
    valuation_id = run_job(client, "/v1/valuations", request)["id"]
    path = f"/v1/valuations/{valuation_id}"

    def standing():
        answer = client.get(path)
        assert client.get(path, headers={"If-None-Match": answer.headers["etag"]}).status_code == 304
        return answer.json()["sign_off"] is not None, answer.json()["replaced_by"]

    assert standing() == (False, [])
    client.post(f"{path}/sign-off", json={"by": "Chief actuary"}).raise_for_status()
    assert standing() == (True, [])
    correction = run_job(client, "/v1/valuations", request | {"replaces_id": valuation_id})["id"]
    assert standing() == (True, [correction])
    client.delete(f"/v1/valuations/{correction}").raise_for_status()
    assert standing() == (True, [])


def test_a_question_holds_no_connection_once_it_has_read(engine, fit):
    fit_id = UUID(fit.rpartition("/")[2])
    with new_session(engine) as session:
        session.info["reads_only"] = True
        for read in fits.get, load_fit, lambda db, job_id: get_resource(db, Job, job_id):
            assert read(session, fit_id) is not None
            assert engine.pool.checkedout() == 0


def test_unfinished_jobs_lists_and_refusals_are_not_kept(client, snapshot, engine):
    with out_of_reach(engine, "blobs"):
        job = client.post("/v1/fits", json={"snapshot_id": snapshot["id"], "method": "qed", "draws": 0}).json()
        assert_problem(client.get(f"/v1/fits/{job['id']}"), 409, "job_unfinished")
        assert "etag" not in client.get(f"/v1/jobs/{job['id']}").headers
        assert job["id"] not in client.get("/v1/fits").text
    assert wait_for_job(client, job["id"])["status"] == "succeeded"
    assert "etag" in client.get(f"/v1/jobs/{job['id']}").headers
    assert client.get(f"/v1/fits/{job['id']}").status_code == 200
    assert job["id"] in client.get("/v1/fits").text


def test_the_answers_stay_within_their_memory(client, fit):
    sent = sum(len(client.get(f"{fit}/claims?limit={limit}").content) for limit in range(100, 120))
    held = float(re.search(r"(?m)^qed_answer_cache_bytes (.*)", client.get("/metrics").text)[1])
    assert sent > CACHE_BYTES >= held > CACHE_BYTES / 2


def test_slow_questions_hold_up_no_other_kind_of_request(client, engine, snapshot, fit):
    client.get(f"{fit}/reserves").raise_for_status()  # The fit is in memory now, but its registers are never.
    slow = [f"{fit}/comparison?step={step}" for step in ("month", "quarter", "half_year", "year")] * 3
    with ThreadPoolExecutor(len(slow)) as pool:
        with out_of_reach(engine, "blobs"):
            waiting = [pool.submit(client.get, path) for path in slow]
            eventually(lambda: count(engine, "pg_locks WHERE NOT granted") == 2)
            for path in "/v1/fits", f"/v1/snapshots/{snapshot['id']}", f"{fit}/reserves?by=occurrence_year":
                assert client.get(path).status_code == 200
            assert not any(answer.done() for answer in waiting)
        assert {answer.result().status_code for answer in waiting} == {200}
