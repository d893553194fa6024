"""A snapshot's arrays as Parquet blobs, and the hash of what they hold."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any, get_args, get_type_hints
from uuid import UUID

import numpy as np
import polars as pl
from sqlalchemy.orm import Session

from reserving.arrays import Ints
from reserving.errors import Notice
from reserving.frames import Registers
from reserving.frames.rows import PROBLEM_SCHEMA, as_array
from reserving.portfolio import NO_EVENT, Feature, Grouped, GroupedPortfolio, Portfolio, Segments, Table
from service.db.blobs import Blob, blob_names, read_blob, write_blob
from service.db.models import Snapshot
from service.db.resources import get_resource

FORMAT_VERSION = 1
_ROW_GROUP = 256 * 1024
_OF_THE_MONEY = ("column_not_read", "mixed_date_formats", "totals_row_differs")
TABLE_KINDS: dict[str, type[Table]] = {"grouped": Grouped} | {
    name: kind
    for name, hint in get_type_hints(Portfolio).items()
    for kind in (hint, *get_args(hint))
    if isinstance(kind, type) and issubclass(kind, Table)
}


def _tables(content: Registers | GroupedPortfolio) -> dict[str, Table]:
    return {"grouped": content.sample} if isinstance(content, GroupedPortfolio) else content.portfolio.tables()


def _ids(content: Registers | GroupedPortfolio) -> dict[str, pl.DataFrame]:
    if isinstance(content, GroupedPortfolio):
        return {}
    ids = {"claim_ids": content.claim_ids, "policy_ids": content.policy_ids}
    return {name: frame for name, frame in ids.items() if frame is not None}


def _arrays(table: Table) -> dict[str, Any]:
    """The columns to store. A stored row's `row` is its position, and a matrix is stored as `name.0`, `name.1`, …

    What the files did not give is left out, here and in `_facts`, so that a new column or option does not change
    the hash of files that do without it.
    """
    arrays: dict[str, Any] = {}
    for name, values in table.columns().items():
        if values.ndim == 2:
            arrays |= {f"{name}.{place}": column for place, column in enumerate(values.T)}
        elif name != "row" and not (name == "event" and (values == NO_EVENT).all()):
            arrays[name] = values
    return arrays


def _table(kind: type[Table], frame: pl.DataFrame) -> Table:
    """The reverse of `_arrays`."""
    arrays: dict[str, Any] = {}
    for name in (column.name for column in fields(kind)):
        if name == "row":
            arrays[name] = np.arange(frame.height, dtype=np.int32)
        elif name in frame.columns:
            arrays[name] = as_array(frame[name])
        elif matrix := [column for column in frame.columns if column.startswith(f"{name}.")]:
            arrays[name] = frame.select(matrix).to_numpy(order="c")
    return kind(**arrays)


def _facts(content: Registers | GroupedPortfolio) -> dict[str, Any]:
    if isinstance(content, GroupedPortfolio):
        return {"valuation_day": content.valuation_day}
    portfolio = content.portfolio
    optional = {
        "events": portfolio.events or None,
        "features": [asdict(feature) for feature in portfolio.features] or None,
        "closed_from": portfolio.closed_from,
        "reported_from": portfolio.reported_from,
    }
    return {
        "valuation_day": portfolio.valuation_day,
        "deductible_type": portfolio.deductible_type,
        "segments": asdict(portfolio.segments),
        **{name: value for name, value in optional.items() if value is not None},
    }


def content_hash(content: Registers | GroupedPortfolio, currency: str | None) -> str:
    """SHA-256 of the figures and ids in their order, whatever the format and dialect that they came in."""
    digest = hashlib.sha256(json.dumps([_facts(content), currency], sort_keys=True).encode())
    for name, table in _tables(content).items():
        for column, values in _arrays(table).items():
            digest.update(f"\n{name}.{column} {len(values)}\n".encode())
            digest.update(np.ascontiguousarray(values, "<f8" if values.dtype.kind == "f" else "<i4").data)
    for frame in _ids(content).values():
        for ids in (column for column in frame if column.name != "line"):
            for start in range(0, len(ids), _ROW_GROUP):
                joined = ids.slice(start, _ROW_GROUP).fill_null("").str.join("\0")
                digest.update(joined.cast(pl.Binary).item() + b"\0")
    return digest.hexdigest()


def _parquet(name: str, frame: pl.DataFrame) -> Blob:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1, statistics=False, row_group_size=_ROW_GROUP)
    return Blob(name, FORMAT_VERSION, buffer.getvalue())


def to_blobs(content: Registers | GroupedPortfolio, skipped: pl.DataFrame) -> Iterator[Blob]:
    """A head in JSON, each table, the ids, and the problems of skipped rows."""
    tables = _tables(content)
    portfolio = content.portfolio if isinstance(content, Registers) else content
    # What was concluded from the content is no part of its hash.
    concluded = {"notices": list(map(asdict, portfolio.notices)), "drawn_day": getattr(portfolio, "drawn_day", None)}
    head = {**_facts(content), "tables": list(tables), **concluded}
    yield Blob("portfolio", FORMAT_VERSION, json.dumps(head).encode())
    for name, table in tables.items():
        yield _parquet(name, pl.DataFrame(_arrays(table)))
    for name, frame in _ids(content).items():
        yield _parquet(name, frame)
    if skipped.height:
        yield _parquet("skipped", skipped)


def store(session: Session, snapshot_id: UUID, content: Registers | GroupedPortfolio, skipped: pl.DataFrame) -> None:
    """Write a snapshot's blobs."""
    for blob in to_blobs(content, skipped):
        write_blob(session, snapshot_id, blob)


def _read(session: Session, snapshot_id: UUID, name: str) -> bytes:
    return read_blob(session, snapshot_id, name, newest_version=FORMAT_VERSION).data


def load_portfolio(session: Session, snapshot_id: UUID) -> Portfolio | GroupedPortfolio:
    """The snapshot as it was stored, later events included. Raises 404."""
    snapshot = get_resource(session, Snapshot, snapshot_id)
    head = json.loads(_read(session, snapshot_id, "portfolio"))
    tables: dict[str, Any] = {
        name: _table(TABLE_KINDS[name], pl.read_parquet(_read(session, snapshot_id, name))) for name in head["tables"]
    }
    notices = tuple(Notice(**notice) for notice in head["notices"])
    # The first release kept these on the snapshot alone.
    kept_apart = (Notice(**warning) for warning in snapshot.summary["warnings"] if warning["code"] in _OF_THE_MONEY)
    notices = tuple(dict.fromkeys((*notices, *kept_apart)))
    if "grouped" in tables:
        return GroupedPortfolio(head["valuation_day"], tables["grouped"], notices)
    return Portfolio(
        valuation_day=head["valuation_day"],
        segments=Segments(tuple(head["segments"]["names"]), tuple(map(tuple, head["segments"]["labels"]))),
        deductible_type=head["deductible_type"],
        notices=notices,
        events=tuple(head.get("events", ())),
        features=tuple(
            Feature(feature["name"], None if feature["labels"] is None else tuple(feature["labels"]))
            for feature in head.get("features", ())
        ),
        closed_from=head.get("closed_from"),
        reported_from=head.get("reported_from"),
        drawn_day=head.get("drawn_day"),
        **tables,
    )


def load_claim_ids(session: Session, snapshot_id: UUID, rows: Ints) -> pl.DataFrame:
    """`claim_id`, `policy_id` (null where none was given) and `line` for these values of `Claims.row`."""
    return _gather(_read(session, snapshot_id, "claim_ids"), rows)


def find_claim_rows(session: Session, snapshot_id: UUID, claim_id: str) -> Ints:
    """The values of `Claims.row` that have this id."""
    ids = pl.read_parquet(io.BytesIO(_read(session, snapshot_id, "claim_ids")), columns=["claim_id"]).to_series()
    return (ids == claim_id).arg_true().to_numpy()


def load_policy_ids(session: Session, snapshot_id: UUID, rows: Ints) -> pl.DataFrame:
    """`policy_id` and `line`, the row's number in the file, for these values of `Policies.row`."""
    return _gather(_read(session, snapshot_id, "policy_ids"), rows)


def _gather(data: bytes, rows: Ints) -> pl.DataFrame:
    first, last = (int(rows.min()), int(rows.max())) if len(rows) else (0, -1)
    return _slice(data, first, last - first + 1)[rows - first]


def _slice(data: bytes, start: int, count: int) -> pl.DataFrame:
    return pl.scan_parquet(io.BytesIO(data)).slice(start, count).collect()


def load_skipped(session: Session, snapshot_id: UUID, start: int, count: int) -> pl.DataFrame:
    """A page of the problems for which rows were skipped."""
    if "skipped" not in blob_names(session, snapshot_id) or start >= 2**31:
        return PROBLEM_SCHEMA.to_frame()
    return _slice(_read(session, snapshot_id, "skipped"), start, count)
