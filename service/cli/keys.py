"""qed keys"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from uuid import UUID

import typer

from service.cli._operating import DEFAULT_DATA_DIR, fail, operating

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

command = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)

DataDir = Annotated[
    Path | None, typer.Option(help="The folder of a `qed serve`, running or not. Otherwise QED_DATABASE_URL.")
]


@contextmanager
def _session(data_dir: Path | None, *, may_create: bool = False) -> Iterator["Session"]:
    if not data_dir and not os.environ.get("QED_DATABASE_URL"):
        fail(f"Give the --data-dir of a `qed serve` ({DEFAULT_DATA_DIR} by default), or set QED_DATABASE_URL.")
    with operating(*([] if data_dir else ["database_url"])):
        from service.db.migrate import needs_migration
        from service.db.sessions import get_engine, transaction
        from service.embedded.database import folder_database
        from service.embedded.folder import require_database

        if data_dir and not may_create:
            require_database(data_dir)
        database = folder_database(data_dir) if data_dir else nullcontext(get_engine())
        with database as engine, transaction(engine) as session:
            if needs_migration(session.connection()):
                fail("The database is older than this release. Run `qed migrate` first.")
            yield session


@command.command("create")
def create(
    name: Annotated[str, typer.Option(help="Who or what will use the key.")],
    role: Annotated[Literal["read", "write"], typer.Option(help="A write key may also read.")],
    data_dir: DataDir = None,
) -> None:
    """Make a key and print its secret, which is shown only once."""
    from service.access.keys import create_key

    if not name.strip() or not name.isprintable():
        fail("Give the key a --name of printable characters.")
    with _session(data_dir, may_create=True) as session:
        key, secret = create_key(session, name, role)
    typer.echo(f"Made the {role} key {key.id}. Keep its secret now; it is not stored.", err=True)
    typer.echo(secret)


@command.command("list")
def list_all(data_dir: DataDir = None) -> None:
    """Print each key's id, role, state, date and name."""
    from service.access.keys import list_keys

    with _session(data_dir) as session:
        for key in list_keys(session):
            state = "revoked" if key.revoked_at else "active"
            typer.echo(f"{key.id}  {key.role:5}  {state:7}  {key.created_at:%Y-%m-%d}  {key.name}")


@command.command("revoke")
def revoke(
    key_id: Annotated[UUID, typer.Argument(help="The id that `qed keys list` shows.")],
    data_dir: DataDir = None,
) -> None:
    """Refuse a key from the next request on."""
    from service.access.keys import revoke_key

    with _session(data_dir) as session:
        revoke_key(session, key_id)
    typer.echo(f"Revoked the key {key_id}.")
