"""/v1/snapshots"""

from concurrent.futures import ThreadPoolExecutor
from typing import Annotated
from uuid import UUID

from fastapi import Query, Response
from fastapi.responses import JSONResponse
from sqlalchemy import select

from reserving.frames.rows import InvalidRows
from service.db.finding import Finding
from service.db.models import Snapshot
from service.db.resources import delete_resource, get_resource
from service.registers.formats import Source
from service.registers.refusals import as_problem
from service.snapshots import storage
from service.snapshots.reading import TABLES, Reading
from service.snapshots.requests import FORM_FIELDS, parse_request, turn_to_read
from service.snapshots.schemas import DryRun, ReadingAccount, RowProblem, SnapshotFields, SnapshotView
from service.snapshots.specification import request_body
from service.snapshots.summary import summarise, try_reading
from service.web.bodies import Upload, accepts_upload
from service.web.paging import Page, Paging, cursor_at, paginate
from service.web.routing import resource_router
from service.web.transactions import Db

router = resource_router("/v1/snapshots", "Snapshots")


def view(row: Snapshot) -> SnapshotView:
    """A stored snapshot as the API shows it."""
    names = ("id", "name", "valuation_date", "currency", "content_hash", "created_at", "created_by", "reading")
    return SnapshotView.model_validate({name: getattr(row, name) for name in names} | row.summary)


@router.post(
    "",
    status_code=201,
    response_model=SnapshotView,
    responses={200: {"model": DryRun, "description": "With `dry_run`: how the files would be read."}},
    openapi_extra={"requestBody": request_body()},
)
@accepts_upload(*FORM_FIELDS, repeatable=TABLES)
def create_snapshot(
    db: Db,
    upload: Upload,
    response: Response,
    dry_run: Annotated[bool, Query(description="Show how the files would be read, and store nothing.")] = False,
) -> SnapshotView | Response:
    """Check and store registers. Bad rows give 422 with `errors` and `error_count`, and nothing is stored."""
    with turn_to_read(upload):
        fields, sources = parse_request(upload)
        reading = Reading(fields.valuation_date, fields.options, fields.currency)
        if dry_run or fields.dry_run or fields.options.dry_run:
            return JSONResponse(try_reading(reading, sources).model_dump(mode="json"))
        row = _store(db, fields, reading, sources)
    response.headers["Location"] = f"/v1/snapshots/{row.id}"
    return view(row)


def _store(db: Db, fields: SnapshotFields, reading: Reading, sources: dict[str, Source]) -> Snapshot:
    try:
        content = reading.read(sources)
    except InvalidRows as error:
        raise as_problem(error) from None
    row = Snapshot(
        name=fields.name,
        currency=fields.currency,
        valuation_date=fields.valuation_date,
        content_hash="",
        summary=summarise(content, reading).model_dump(mode="json"),
        reading=ReadingAccount(options=reading.options, tables=reading.accounts).model_dump(mode="json"),
    )
    with ThreadPoolExecutor(1) as pool:  # hashes while Postgres writes
        hashed = pool.submit(storage.content_hash, content, fields.currency)
        db.add(row)
        db.flush()
        storage.store(db, row.id, content, reading.skipped)
    row.content_hash = hashed.result()
    return row


@router.get("")
def list_snapshots(db: Db, paging: Paging, finding: Finding) -> Page[SnapshotView]:
    wanted = finding.conditions(Snapshot.name, Snapshot.valuation_date)
    return paginate(db, select(Snapshot).where(*wanted), paging, view)


@router.get("/{snapshot_id}")
def get_snapshot(db: Db, snapshot_id: UUID) -> SnapshotView:
    return view(get_resource(db, Snapshot, snapshot_id))


@router.get("/{snapshot_id}/reading")
def get_snapshot_reading(db: Db, snapshot_id: UUID) -> ReadingAccount:
    """How each file was read: its columns, formats, counts and totals."""
    return ReadingAccount.model_validate(get_resource(db, Snapshot, snapshot_id).reading)


@router.get("/{snapshot_id}/skipped")
def list_skipped_rows(db: Db, snapshot_id: UUID, paging: Paging) -> Page[RowProblem]:
    """Why rows were skipped, by table and row. A row with two faults is listed twice."""
    get_resource(db, Snapshot, snapshot_id)
    start = paging.position or 0
    found = storage.load_skipped(db, snapshot_id, start, paging.limit + 1)
    return Page(
        items=[RowProblem(**problem) for problem in found.head(paging.limit).iter_rows(named=True)],
        next_cursor=cursor_at(start + paging.limit) if found.height > paging.limit else None,
    )


@router.delete("/{snapshot_id}", status_code=204)
def delete_snapshot(db: Db, snapshot_id: UUID) -> None:
    """Refused with 409 while a fit or another result rests on the snapshot."""
    delete_resource(db, Snapshot, snapshot_id)
