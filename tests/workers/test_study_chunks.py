"""Studies on two real worker processes. `test_faults` runs the same study on one, and kills it."""

from reserving.simulation import Model, simulate
from service.db.models import JobChunk
from tests.support.fits import post_fit, post_portfolio
from tests.support.service import assert_problem, eventually, run_job
from tests.support.studies import STUDY, count_chunks, job_of, points_in_one_piece

PATH = "/v1/studies"


def test_two_workers_give_the_figures_of_one(client):
    assert run_job(client, PATH, STUDY)["points"] == points_in_one_piece()


def test_a_long_study_shows_progress_lets_a_fit_pass_and_can_be_cancelled(client, database):
    snapshot = post_portfolio(client, simulate(Model(), 500, 0))
    accepted = client.post(PATH, json={"sizes": [1000], "replications": 100_000})
    try:
        eventually(lambda: count_chunks(database, accepted, JobChunk.lease.is_not(None)) == 2)
        assert post_fit(client, snapshot, "qed")["reserves"]["ibnr"]["mean"] > 0
        assert eventually(lambda: job_of(client, accepted)["progress"]) < 0.5
        assert_problem(client.get(f"{PATH}/{accepted.json()['id']}"), 409, "job_unfinished")
    finally:
        assert client.post(f"{accepted.headers['location']}/cancel").json()["status"] == "cancelled"
    assert_problem(client.get(f"{PATH}/{accepted.json()['id']}"), 409, "job_cancelled")
    assert count_chunks(database, accepted, JobChunk.output.is_(None)) == 0
    assert run_job(client, PATH, {"sizes": [100], "replications": 2})["points"][0]["methods"][0]["fitted"] == 2
