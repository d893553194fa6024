"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)


def _required(name: str, kind: Any, *extras: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *extras, nullable=False, **options)


def _part_of(name: str, parent: str) -> sa.Column[Any]:
    return sa.Column(name, sa.Uuid, sa.ForeignKey(parent, ondelete="CASCADE"), primary_key=True)


def _now(name: str) -> sa.Column[Any]:
    return _required(name, MOMENT, server_default=sa.func.now())


def _claimable() -> list[sa.Column[Any]]:
    return [sa.Column("claim", sa.Uuid), sa.Column("heartbeat_at", MOMENT), _required("attempts", sa.Integer)]


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Uuid, primary_key=True),
        _required("name", sa.Text),
        _required("role", sa.Text),
        _required("secret_hash", sa.Text, unique=True),
        _now("created_at"),
        sa.Column("revoked_at", MOMENT),
    )
    op.create_table(
        "resources",
        sa.Column("id", sa.Uuid, primary_key=True),
        _required("type", sa.Text),
        _required("serial", sa.BigInteger, sa.Identity(), unique=True),
        _now("created_at"),
        sa.Column("created_by", sa.Uuid, sa.ForeignKey("api_keys.id")),
    )
    op.create_table(
        "snapshots",
        _part_of("id", "resources.id"),
        sa.Column("name", sa.Text),
        sa.Column("currency", sa.Text),
        _required("valuation_date", sa.Date),
        _required("content_hash", sa.Text),
        _required("summary", sa.JSON),
        _required("reading", sa.JSON),
    )
    op.create_table("curves", _part_of("id", "resources.id"), _required("body", sa.JSON))
    op.create_table(
        "jobs",
        _part_of("id", "resources.id"),
        _required("kind", sa.Text),
        _required("status", sa.Text, index=True),
        _required("request", sa.JSON),
        sa.Column("request_id", sa.Text),
        _required("result_url", sa.Text),
        _required("progress", sa.Double),
        sa.Column("chunks_planned", sa.Integer),
        _required("chunks_left", sa.Integer),
        sa.Column("error_code", sa.Text),
        sa.Column("error_detail", sa.Text),
        sa.Column("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
        *_claimable(),
    )
    op.create_table(
        "job_chunks",
        _part_of("job_id", "jobs.id"),
        sa.Column("position", sa.Integer, primary_key=True),
        _required("spec", sa.JSON),
        sa.Column("output", sa.LargeBinary),
        *_claimable(),
    )
    op.create_index(
        "ix_job_chunks_position",
        "job_chunks",
        ["position"],
        postgresql_where=sa.text("claim IS NULL AND output IS NULL"),
    )
    op.create_table(
        "results",
        _part_of("id", "jobs.id"),
        _required("kind", sa.Text),
        _required("request", sa.JSON),
        _required("body", sa.JSON),
        _required("software_version", sa.Text),
        _now("created_at"),
    )
    op.create_table(
        "blobs",
        _part_of("owner_id", "resources.id"),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        _required("format_version", sa.Integer),
        _required("data", sa.LargeBinary),
    )
    # Blobs arrive compressed, so Postgres should not try again.
    op.execute("ALTER TABLE blobs ALTER COLUMN data SET STORAGE EXTERNAL")
    op.create_table(
        "dependencies",
        _part_of("dependent_id", "resources.id"),
        sa.Column("required_id", sa.Uuid, sa.ForeignKey("resources.id"), primary_key=True, index=True),
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("caller", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        _required("fingerprint", sa.Text),
        _required("status", sa.Integer),
        _required("headers", sa.JSON),
        _required("body", sa.LargeBinary),
        _now("created_at"),
    )
    op.create_index("ix_idempotency_keys_created_at", "idempotency_keys", ["created_at"])
    op.create_table(
        "writes",
        sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
        _now("made_at"),
        sa.Column("key_id", sa.Uuid, sa.ForeignKey("api_keys.id")),
        sa.Column("request_id", sa.Text),
        _required("method", sa.Text),
        _required("path", sa.Text),
        sa.Column("location", sa.Text),
    )
