"""A study as chunks of replications."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache
from itertools import groupby
from uuid import UUID

import numpy as np

from reserving.study import Chunk, OwnBook, Point, Study, book_of_fit, replicate, study_notices, summarise
from service.db.models import Document, Snapshot
from service.db.resources import get_resource
from service.db.sessions import transaction
from service.fits.storage import fits, load_fit
from service.jobs.handlers import ChunkedHandler, JobContext, Outcome
from service.settings import get_settings
from service.studies.design import study_of
from service.studies.requests import StudyRequest
from service.studies.schemas import StudyBody
from service.studies.storage import studies


@lru_cache(maxsize=4)
def _own_book(fit_id: UUID, stratum: tuple[tuple[str, str], ...]) -> OwnBook:
    """Kept between chunks. A fit never changes, and cannot be deleted while a study rests on it."""
    with transaction() as db:
        fit = load_fit(db, fit_id)
    return book_of_fit(fit, dict(stratum))


def _design(job: JobContext) -> tuple[Study, OwnBook | None]:
    request = StudyRequest.model_validate(job.request)
    book = _own_book(request.fit_id, tuple((request.stratum or {}).items())) if request.fit_id else None
    return study_of(request, book), book


def _caveats(job: JobContext) -> list[Document]:
    """The warnings of the snapshot that the study's fit repeats."""
    if (fit_id := StudyRequest.model_validate(job.request).fit_id) is None:
        return []
    with transaction() as db:
        fit = fits.get(db, fit_id).body
        of_snapshot = get_resource(db, Snapshot, UUID(fit["snapshot_id"])).summary["warnings"]
        return [warning for warning in fit["warnings"] if warning in of_snapshot]


def _chunk(spec: Document) -> Chunk:
    return Chunk(Point(**spec["point"]), spec["start"], spec["stop"])


def plan(job: JobContext) -> list[Document]:
    return [asdict(chunk) for chunk in _design(job)[0].chunks(get_settings().study_chunk_work)]


def run_chunk(job: JobContext, spec: Document) -> bytes:
    file = io.BytesIO()
    np.save(file, replicate(_design(job)[0], _chunk(spec), job.progress), allow_pickle=False)
    return file.getvalue()


def combine(job: JobContext, chunks: Iterator[tuple[Document, bytes]]) -> Outcome:
    (study, book), points = _design(job), []
    for point, own in groupby(chunks, lambda chunk: _chunk(chunk[0]).point):
        records = np.concatenate([np.load(io.BytesIO(data), allow_pickle=False) for _, data in own])
        points.append(summarise(study, point, records))
        job.progress(len(points) / len(study.points))
    body = {
        "compared": "ibnr" if study.model.pays_on_report else "reserve",
        "work": study.work,
        "source": book,
        "warnings": [*study_notices(study, points), *_caveats(job)],
        "points": points,
    }
    return Outcome(StudyBody.model_validate(body).model_dump(mode="json"))


handlers = [ChunkedHandler(studies.kind, plan, run_chunk, combine)]
