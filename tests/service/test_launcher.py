"""`qed serve` as its users meet it."""

import os
import signal
import socket
import stat
import subprocess

import psutil
import pytest

from service.embedded.folder import read_record
from service.processes import is_running, python_module
from tests.support.probes import attempts, start_probe
from tests.support.service import assert_problem, client_of, eventually, own_service, qed, result_of, run_job


def family(service):
    launcher = psutil.Process(service.pid)
    return [launcher, *launcher.children(recursive=True)]


@pytest.mark.slow
def test_data_and_jobs_survive_kill_9_and_ctrl_c_leaves_nothing(tmp_path):
    home = tmp_path / "private home"
    home.mkdir(mode=0o700)
    data_dir = home / ("long " * 30) / "it's 100% données"

    with own_service(data_dir, chunk_processes=1) as service, client_of(service) as client:
        kept = run_job(client, "/probes/probe", {"text": "kept"})["id"]
        interrupted = start_probe(client, tmp_path, gated=True)
        eventually(lambda: attempts(tmp_path))
        killed, old_sockets = family(service), read_record(data_dir).runtime_dir
        os.kill(service.pid, signal.SIGKILL)
    (tmp_path / "gate").touch()

    made = qed("keys", "create", "--name", "ledger", "--role", "read", "--data-dir", data_dir)
    assert made.returncode == 0, made.stderr
    assert not old_sockets.exists()
    eventually(lambda: not any(map(is_running, killed)))

    with own_service(data_dir, chunk_processes=1, lease_seconds=600) as service:
        with client_of(service) as anonymous, client_of(service, made.stdout.strip()) as client:
            assert_problem(anonymous.get("/v1/jobs"), 401, "key_required")
            assert result_of(client, kept)["text"] == "kept"
            assert result_of(client, interrupted)["id"] == interrupted
        stopped, sockets = family(service), read_record(data_dir).runtime_dir
        os.killpg(service.pid, signal.SIGINT)
        eventually(lambda: not is_running(stopped[0]))
        assert not any(map(is_running, stopped))
        assert not sockets.exists()
        assert "Traceback" not in service.log_path.read_text()
    assert stat.S_IMODE(home.stat().st_mode) == stat.S_IMODE(data_dir.stat().st_mode) == 0o700


def test_a_second_serve_on_the_same_folder_is_refused(stack, client):
    second = qed("serve", "--port", 0, "--data-dir", stack.data_dir)
    assert second.returncode == 1
    assert f"(process {stack.pid}) is already using" in second.stderr
    assert client.get("/readyz").status_code == 200


def test_a_taken_port_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = qed("serve", "--port", taken.getsockname()[1], "--data-dir", tmp_path)
    assert refused.returncode == 1
    assert "already in use" in refused.stderr
    assert not (tmp_path / "postgres").exists()


def test_a_keyless_service_refuses_other_sites(client, stack):
    for host in ("example.test", "127.0.0.1.example.test", "localhost@example.test"):
        assert_problem(client.get("/v1/jobs", headers={"Host": host}), 403, "foreign_host")
    for origin in ("https://example.test", "null", "http://127.0.0.1:1"):
        assert_problem(client.post("/probes/probe", json={}, headers={"Origin": origin}), 403, "foreign_origin")
    assert client.get("/v1/jobs", headers={"Origin": stack.url}).status_code == 200
    assert client.get("/v1/jobs", headers={"Host": "localhost:8000"}).status_code == 200


@pytest.mark.parametrize(
    ("command", "variable"),
    [
        (("service.cli", "worker"), "QED_MAX_ROWS"),
        (("service.cli", "api", "--port", "0"), "QED_FIT_CACHE_BYTES"),
        (("workers", "qed.chunks"), "QED_STUDY_CHUNK_WORK"),
    ],
)
def test_a_faulty_setting_stops_a_process_at_its_start(command, variable):
    ended = subprocess.run(
        python_module(*command), env=os.environ | {variable: "-1"}, capture_output=True, text=True, timeout=60
    )
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"Error: {variable}: ") and ended.stderr.count("\n") == 1
