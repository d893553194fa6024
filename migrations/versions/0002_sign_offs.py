"""Sign-offs of valuations."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "sign_offs",
        sa.Column("valuation_id", sa.Uuid, sa.ForeignKey("results.id"), primary_key=True),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("signed_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
        sa.Column("key_id", sa.Uuid, sa.ForeignKey("api_keys.id")),
    )
