"""A snapshot's arrays as Parquet blobs, and the hash of what they hold."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any, TypeVar
from uuid import UUID

import numpy as np
import polars as pl
from sqlalchemy.orm import Session

from reserving.arrays import Ints
from reserving.errors import Notice
from reserving.frames import Registers
from reserving.frames.rows import PROBLEM_SCHEMA
from reserving.portfolio import Claims, Grouped, GroupedPortfolio, Payments, Policies, Portfolio, Segments, Table
from service.db.blobs import Blob, blob_names, read_blob, write_blob
from service.db.models import Snapshot
from service.db.resources import get_resource

FORMAT_VERSION = 1
_ROW_GROUP = 256 * 1024

T = TypeVar("T", bound=Table)


def _tables(content: Registers | GroupedPortfolio) -> dict[str, Table]:
    if isinstance(content, GroupedPortfolio):
        return {"grouped": content.sample}
    portfolio = content.portfolio
    tables = {"claims": portfolio.claims, "policies": portfolio.policies, "payments": portfolio.payments}
    return {name: table for name, table in tables.items() if table is not None}


def _ids(content: Registers | GroupedPortfolio) -> dict[str, pl.DataFrame]:
    if isinstance(content, GroupedPortfolio):
        return {}
    ids = {"claim_ids": content.claim_ids, "policy_ids": content.policy_ids}
    return {name: frame for name, frame in ids.items() if frame is not None}


def _arrays(table: Table) -> dict[str, Any]:
    """The columns to store. A stored row's `row` is its position."""
    return {column.name: getattr(table, column.name) for column in fields(table) if column.name != "row"}


def _facts(content: Registers | GroupedPortfolio) -> dict[str, Any]:
    if isinstance(content, GroupedPortfolio):
        return {"valuation_day": content.valuation_day}
    portfolio = content.portfolio
    return {
        "valuation_day": portfolio.valuation_day,
        "deductible_type": portfolio.deductible_type,
        "segments": asdict(portfolio.segments),
    }


def content_hash(content: Registers | GroupedPortfolio, currency: str | None) -> str:
    """SHA-256 of the figures and ids in their order, whatever the format and dialect that they came in."""
    digest = hashlib.sha256(json.dumps([_facts(content), currency], sort_keys=True).encode())
    for name, table in _tables(content).items():
        for column, values in _arrays(table).items():
            digest.update(f"\n{name}.{column} {len(values)}\n".encode())
            digest.update(np.ascontiguousarray(values, "<f8" if values.dtype.kind == "f" else "<i4").data)
    for frame in _ids(content).values():
        for ids in frame.drop("line"):
            for start in range(0, len(ids), _ROW_GROUP):
                joined = ids.slice(start, _ROW_GROUP).fill_null("").str.join("\0")
                digest.update(joined.cast(pl.Binary).item() + b"\0")
    return digest.hexdigest()


def _parquet(name: str, frame: pl.DataFrame) -> Blob:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1, statistics=False, row_group_size=_ROW_GROUP)
    return Blob(name, FORMAT_VERSION, buffer.getvalue())


def to_blobs(content: Registers | GroupedPortfolio, skipped: pl.DataFrame) -> Iterator[Blob]:
    tables = _tables(content)
    notices = content.portfolio.notices if isinstance(content, Registers) else ()
    head = {**_facts(content), "tables": list(tables), "notices": [asdict(notice) for notice in notices]}
    yield Blob("portfolio", FORMAT_VERSION, json.dumps(head).encode())
    for name, table in tables.items():
        yield _parquet(name, pl.DataFrame(_arrays(table)))
    for name, frame in _ids(content).items():
        yield _parquet(name, frame)
    if skipped.height:
        yield _parquet("skipped", skipped)


def store(session: Session, snapshot_id: UUID, content: Registers | GroupedPortfolio, skipped: pl.DataFrame) -> None:
    for blob in to_blobs(content, skipped):
        write_blob(session, snapshot_id, blob)


def _read(session: Session, snapshot_id: UUID, name: str) -> bytes:
    return read_blob(session, snapshot_id, name, newest_version=FORMAT_VERSION).data


def load_portfolio(session: Session, snapshot_id: UUID) -> Portfolio | GroupedPortfolio:
    """The snapshot as it was stored, later events included. Its arrays may be read-only. Raises 404."""
    get_resource(session, Snapshot, snapshot_id)
    head = json.loads(_read(session, snapshot_id, "portfolio"))

    def load(name: str, kind: type[T]) -> T:
        frame = pl.read_parquet(_read(session, snapshot_id, name))
        arrays = {"row": np.arange(frame.height, dtype=np.int32)} if kind in (Claims, Policies) else {}
        return kind(**arrays, **{column: frame.drop_in_place(column).to_numpy() for column in frame.columns})

    if "grouped" in head["tables"]:
        return GroupedPortfolio(head["valuation_day"], load("grouped", Grouped))
    return Portfolio(
        head["valuation_day"],
        load("claims", Claims),
        load("policies", Policies) if "policies" in head["tables"] else None,
        load("payments", Payments) if "payments" in head["tables"] else None,
        Segments(tuple(head["segments"]["names"]), tuple(map(tuple, head["segments"]["labels"]))),
        head["deductible_type"],
        tuple(Notice(**notice) for notice in head["notices"]),
    )


def load_claim_ids(session: Session, snapshot_id: UUID, rows: Ints) -> pl.DataFrame:
    """`claim_id`, `policy_id` (null where none was given) and `line` for these values of `Claims.row`."""
    return _gather(_read(session, snapshot_id, "claim_ids"), rows)


def load_policy_ids(session: Session, snapshot_id: UUID, rows: Ints) -> pl.DataFrame:
    """`policy_id` and `line`, the row's number in the file, for these values of `Policies.row`."""
    return _gather(_read(session, snapshot_id, "policy_ids"), rows)


def _gather(data: bytes, rows: Ints) -> pl.DataFrame:
    first, last = (int(rows.min()), int(rows.max())) if len(rows) else (0, -1)
    return _slice(data, first, last - first + 1)[rows - first]


def _slice(data: bytes, start: int, count: int) -> pl.DataFrame:
    return pl.scan_parquet(io.BytesIO(data)).slice(start, count).collect()


def load_skipped(session: Session, snapshot_id: UUID, start: int, count: int) -> pl.DataFrame:
    if "skipped" not in blob_names(session, snapshot_id) or start >= 2**31:
        return PROBLEM_SCHEMA.to_frame()
    return _slice(_read(session, snapshot_id, "skipped"), start, count)
