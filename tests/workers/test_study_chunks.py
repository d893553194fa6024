"""Studies on real workers."""

import psutil
from sqlalchemy import func, select

from reserving.simulation import Model, simulate
from service.db.models import JobChunk
from service.db.sessions import transaction
from service.embedded.launcher import folder_database
from tests.support.fits import post_fit, post_portfolio
from tests.support.service import assert_problem, client_of, eventually, own_service, result_of, run_job

PATH = "/v1/studies"
STUDY = {"sizes": [100, 200, 500, 2000], "replications": 40, "seed": 9, "methods": ["qed", "chain_ladder"]}


def job_of(client, accepted):
    return client.get(accepted.headers["location"]).json()


def count_chunks(database, accepted, condition):
    with transaction(database) as db:
        return db.scalar(select(func.count()).where(JobChunk.job_id == accepted.json()["id"], condition))


def test_one_worker_that_is_killed_half_way_gives_the_figures_of_two(client):
    by_two = run_job(client, PATH, STUDY)["points"]
    settings = {"chunk_processes": 1, "study_chunk_work": 600_000, "lease_seconds": 1.5, "sweep_seconds": 0.1}
    with own_service(**settings) as service, client_of(service) as own, folder_database(service.data_dir) as database:
        accepted = own.post(PATH, json=STUDY)
        eventually(lambda: job_of(own, accepted)["progress"] > 0.4)
        processes = psutil.Process(service.pids()["chunks"]).children()

        def killed_in_a_chunk():
            for process in processes:
                process.suspend()
            busy = count_chunks(database, accepted, JobChunk.claim.is_not(None))
            for process in processes:
                process.kill() if busy else process.resume()
            return busy

        eventually(killed_in_a_chunk)
        finished = count_chunks(database, accepted, JobChunk.output.is_not(None))
        assert 0.4 < job_of(own, accepted)["progress"] < 1 and finished > 8
        assert count_chunks(database, accepted, JobChunk.attempts > 1) == 0
        assert result_of(own, accepted)["points"] == by_two
        assert "work taken back" in service.log_path.read_text()


def test_a_long_study_shows_progress_lets_a_fit_pass_and_can_be_cancelled(client, database):
    snapshot = post_portfolio(client, simulate(Model(), 500, 0))
    accepted = client.post(PATH, json={"sizes": [1000], "replications": 100_000})
    try:
        eventually(lambda: count_chunks(database, accepted, JobChunk.claim.is_not(None)) == 2)
        assert post_fit(client, snapshot, "qed")["reserves"]["ibnr"]["mean"] > 0
        assert eventually(lambda: job_of(client, accepted)["progress"]) < 0.5
        assert_problem(client.get(f"{PATH}/{accepted.json()['id']}"), 409, "job_unfinished")
    finally:
        assert client.post(f"{accepted.headers['location']}/cancel").json()["status"] == "cancelled"
    assert_problem(client.get(f"{PATH}/{accepted.json()['id']}"), 409, "job_cancelled")
    assert count_chunks(database, accepted, JobChunk.output.is_(None)) == 0
    assert run_job(client, PATH, {"sizes": [100], "replications": 2})["points"][0]["methods"][0]["fitted"] == 2
