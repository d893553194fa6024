"""What earlier releases stored still opens and gives the same figures, also after a backup and a restore."""

import stat

import pytest
from sqlalchemy import inspect, text

from service.embedded.database import folder_database
from tests.support import stored_formats
from tests.support.service import assert_problem, client_of, own_service, qed, run_job

PROSE = {"message", "detail", "note", "label"}


def codes(warnings):
    return {warning if isinstance(warning, str) else warning["code"] for warning in warnings}


def assert_kept(now, then, place):
    """Fields and warnings may be added, and sentences reworded. Figures must stay."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for name in then.keys() - PROSE:
            if name == "warnings":
                assert codes(then[name]) <= codes(now[name]), place
            else:
                assert_kept(now[name], then[name], f"{place}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for at, (new, old) in enumerate(zip(now, then, strict=True)):
            assert_kept(new, old, f"{place}[{at}]")
    else:
        assert now == (pytest.approx(then, rel=1e-6, abs=1e-6) if isinstance(then, float) else then), place


def assert_answers(client, answers):
    for path, then in answers.items():
        response = client.get(path)
        assert response.status_code == 200, response.text
        assert_kept(response.json(), then, path)


def rows_by_table(data_dir):
    with folder_database(data_dir) as engine, engine.connect() as connection:
        return {
            table: sorted(connection.scalars(text(f"SELECT md5(t::text) FROM {table} t")))
            for table in inspect(connection).get_table_names()
        }


@pytest.fixture(scope="module", params=stored_formats.names())
def old(request, tmp_path_factory):
    """A service that has migrated the old database, a client with the old key, and what is expected."""
    data_dir, expected = tmp_path_factory.mktemp("old"), stored_formats.expected(request.param)
    stored_formats.load(request.param, data_dir)
    with own_service(data_dir, chunk_processes=1) as service, client_of(service, expected["key"]) as client:
        yield service, client, expected


def test_there_is_a_stored_database():
    assert stored_formats.names()


def test_an_old_database_gives_the_same_answers(old):
    _, client, expected = old
    assert_answers(client, expected["answers"])
    assert_problem(client.get(f"/v1/fits/{expected['ids']['job'][1]}"), 409, "job_failed")
    assert_problem(client.delete(f"/v1/snapshots/{expected['ids']['snapshot'][0]}"), 409, "in_use")


def test_new_work_can_rest_on_an_old_database(old):
    _, client, expected = old
    ids, answers = expected["ids"], expected["answers"]
    for snapshot in ids["snapshot"][:4]:
        fit = run_job(client, "/v1/fits", {"snapshot_id": snapshot, "method": "qed", "draws": 0})
        assert fit["input_hash"] == answers[f"/v1/snapshots/{snapshot}"]["content_hash"]
    closing, opening = ids["measurement"][:2]
    movement = run_job(client, "/v1/ifrs17/movements", {"opening_id": opening, "closing_id": closing})
    assert_kept(movement["lines"], answers[f"/v1/ifrs17/movements/{ids['movement'][0]}"]["lines"], "movement")


@pytest.mark.slow
def test_a_backup_of_a_running_service_is_restored_whole_or_not_at_all(old, tmp_path):
    service, _, expected = old
    archive, damaged, data_dir = tmp_path / "qed.dump", tmp_path / "damaged.dump", tmp_path / "restored"
    made = qed("backup", archive, "--data-dir", service.data_dir)
    assert made.returncode == 0, made.stderr
    assert stat.S_IMODE(archive.stat().st_mode) == 0o600
    assert "exists already" in qed("backup", archive, "--data-dir", service.data_dir).stderr

    damaged.write_bytes(archive.read_bytes()[: archive.stat().st_size // 2])
    assert qed("restore", damaged, "--data-dir", data_dir).returncode == 1
    restored = qed("restore", archive, "--data-dir", data_dir)
    assert restored.returncode == 0, restored.stderr
    assert "holds a database already" in qed("restore", archive, "--data-dir", data_dir).stderr
    original, copy = rows_by_table(service.data_dir), rows_by_table(data_dir)
    assert all(original[table] for table in ("resources", "blobs", "results", "api_keys"))
    assert copy == original
    with own_service(data_dir, chunk_processes=1) as again, client_of(again, expected["key"]) as client:
        assert_answers(client, expected["answers"])
