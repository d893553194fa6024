"""API keys, on `qed migrate`, `qed api` and `qed worker` with a database and a broker of their own."""

import json
import os
import re
from contextlib import ExitStack
from types import SimpleNamespace
from uuid import UUID, uuid4

import pytest
from sqlalchemy import select, text

from service.access.keys import create_key
from service.db.models import ApiKey, Write
from service.db.sessions import connect, transaction
from service.processes import Child, python_module
from tests.support.service import ROOT, assert_problem, client_of, eventually, qed, result_of


@pytest.fixture(scope="module")
def parts(stack, database, tmp_path_factory):
    with database.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("CREATE DATABASE keyed"))
    environment = {
        "QED_DATABASE_URL": stack.database_url.replace("/postgres?", "/keyed?"),
        "QED_BROKER_URL": f"{stack.broker_url}?virtual_host=1",
        "QED_EXTRA_MODULES": "tests.support.probes",
        "QED_MAX_UPLOAD_BYTES": "1000",
        "PYTHONPATH": str(ROOT),
    }
    log_path = tmp_path_factory.mktemp("parts") / "log"
    with ExitStack() as cleanup:
        log = cleanup.enter_context(log_path.open("ab"))

        def start(*arguments):
            command = python_module("service.cli", *arguments)
            cleanup.callback(Child("part", command, env=os.environ | environment, stderr=log, patience=30).stop)

        start("api", "--port", "0")
        url = eventually(lambda: re.search(r'"url": "(.*?)"', log_path.read_text()))[1]
        engine = connect(environment["QED_DATABASE_URL"])
        cleanup.callback(engine.dispose)
        service = SimpleNamespace(url=url, engine=engine, environment=environment, log_path=log_path)
        start("worker", "--processes", "1", "--queue", "jobs", "--health-dir", str(log_path.parent / "health"))
        with client_of(service) as client:
            assert_problem(client.get("/readyz"), 503, "migration_needed")
            assert qed("migrate", **environment).returncode == 0
            assert client.get("/readyz").status_code == 200
        yield service


def make_key(parts, role):
    with transaction(parts.engine) as session:
        key, secret = create_key(session, "test", role)
    return key.id, secret


def test_every_route_but_health_and_docs_needs_a_key(parts):
    with client_of(parts) as anonymous, client_of(parts, "qed_wrong") as stranger:
        for path in ("/healthz", "/readyz", "/docs"):
            assert anonymous.get(path).status_code == 200
        paths = anonymous.get("/openapi.json").json()["paths"]
        for path in paths.keys() - {"/healthz", "/readyz"}:
            for method in paths[path]:
                address = re.sub(r"\{\w+\}", str(uuid4()), path)
                refused = anonymous.request(method, address)
                assert_problem(refused, 401, "key_required")
                assert refused.headers["www-authenticate"] == "Bearer"
                assert_problem(stranger.request(method, address), 401, "invalid_key")


def test_a_read_key_cannot_write(parts):
    with client_of(parts, make_key(parts, "read")[1]) as reader:
        assert reader.get("/v1/jobs").status_code == reader.get("/metrics").status_code == 200
        assert_problem(reader.post("/probes/probe", json={}), 403, "read_only_key")
        assert_problem(reader.delete(f"/probes/probe/{uuid4()}"), 403, "read_only_key")


def test_each_write_records_its_key(parts):
    key_id, secret = make_key(parts, "write")
    with client_of(parts, secret) as writer:
        result = result_of(writer, writer.post("/probes/probe", json={}))
        upload = writer.post("/probes/uploads", files={"file": b"x"}).json()
        assert UUID(result["created_by"]) == UUID(upload["created_by"]) == key_id
        assert writer.delete(f"/probes/probe/{result['id']}").status_code == 204
        assert_problem(writer.post("/probes/uploads", files={"file": b"x" * 1000}), 413, "body_too_large")
    with transaction(parts.engine) as session:
        writes = session.scalars(select(Write).filter_by(key_id=key_id).order_by(Write.id))
        assert [(write.method, write.path) for write in writes] == [
            ("POST", "/probes/probe"),
            ("POST", "/probes/uploads"),
            ("DELETE", f"/probes/probe/{result['id']}"),
        ]
    log = parts.log_path.read_text()
    assert secret not in log
    assert str(key_id) in {json.loads(line).get("key_id") for line in log.splitlines()}


def test_callers_do_not_share_idempotency_keys(parts):
    jobs = set()
    for _ in range(2):
        with client_of(parts, make_key(parts, "write")[1]) as writer:
            jobs.add(writer.post("/probes/probe", json={}, headers={"Idempotency-Key": "1"}).json()["id"])
    assert len(jobs) == 2


def test_a_key_is_stored_hashed_and_can_be_revoked(parts):
    key_id, secret = make_key(parts, "write")
    with transaction(parts.engine) as session:
        assert secret[4:] not in str(session.execute(select(ApiKey.__table__)).all())
    with client_of(parts, secret) as client:
        assert client.get("/v1/jobs").status_code == 200
        assert qed("keys", "revoke", key_id, **parts.environment).returncode == 0
        assert_problem(client.get("/v1/jobs"), 401, "invalid_key")
    assert f"{key_id}  write  revoked" in qed("keys", "list", **parts.environment).stdout


def test_a_worker_keeps_its_health_file_fresh(parts):
    file = parts.log_path.parent / "health/qed.jobs"
    eventually(file.exists)
    file.unlink()
    eventually(file.exists)


def test_keys_reach_the_database_of_a_running_serve(stack):
    unknown = qed("keys", "revoke", uuid4(), "--data-dir", stack.data_dir)
    assert unknown.returncode == 1
    assert "There is no key" in unknown.stderr
