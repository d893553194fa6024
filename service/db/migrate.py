"""Brings a database to the schema of this release."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, inspect, select, text

MIGRATION_LOCK = 0x7165_6401
MIGRATION_SECONDS = 3600
"""How long a step may take. Half of it is the wait for another machine's migration."""

# By its place beside this package. An import could find the user's own `migrations`.
_SCRIPTS = Path(__file__).parents[2] / "migrations"


class NewerDatabase(Exception):
    """The database has had a migration that this release does not know."""


def alembic_config() -> Config:
    """Alembic's settings, which need no alembic.ini."""
    config = Config()
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    return config


def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]


def _current_revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def needs_migration(connection: Connection) -> bool:
    """Whether the database is empty, or older than this release."""
    return _current_revision(connection) in [None, *_revisions()[1:]]


def migrate(engine: Engine) -> None:
    """All or nothing, and safe to run from several machines at once."""
    with engine.execution_options(patience=MIGRATION_SECONDS).begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if _current_revision(connection) not in [None, *_revisions()]:
            raise NewerDatabase("This database was migrated by a later release. Upgrade qed to open it.")
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
