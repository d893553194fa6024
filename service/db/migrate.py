"""Brings a database to the schema of this release."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, inspect, select, text

MIGRATION_LOCK = 0x7165_6401


class NewerDatabase(Exception):
    """The database has had a migration that this release does not know."""


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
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
    return _current_revision(connection) in [None, *_revisions()[1:]]


def migrate(engine: Engine) -> None:
    """All or nothing, and safe to run from several machines at once."""
    with engine.begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if _current_revision(connection) not in [None, *_revisions()]:
            raise NewerDatabase("This database was migrated by a later release. Upgrade qed to open it.")
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
