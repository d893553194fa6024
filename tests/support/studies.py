"""A study of many chunks, and a view of their state."""

from dataclasses import asdict

from sqlalchemy import func, select

from reserving.study import Study, run_study
from service.db.models import JobChunk
from service.db.sessions import transaction

STUDY = {"sizes": (100, 200, 500, 2000), "replications": 40, "seed": 9, "methods": ("qed", "chain_ladder")}


def points_in_one_piece():
    return [asdict(point) for point in run_study(Study(**STUDY))]


def job_of(client, accepted):
    return client.get(accepted.headers["location"]).json()


def count_chunks(database, accepted, condition):
    with transaction(database) as db:
        return db.scalar(select(func.count()).where(JobChunk.job_id == accepted.json()["id"], condition))
