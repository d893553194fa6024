"""The database in a data folder."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sqlalchemy import Engine

from service.db.migrate import migrate
from service.db.sessions import connect
from service.embedded.folder import START_SECONDS, DataFolder, FolderInUse, locked_folder, read_record
from service.embedded.postgres import running_postgres
from service.processes import Child


@contextmanager
def running_database(folder: DataFolder, *, migrated: bool = True) -> Iterator[tuple[Child, Engine]]:
    """Start the folder's Postgres for the block. The caller holds the folder's lock."""
    with running_postgres(folder) as (server, url):
        engine = connect(url)
        try:
            if migrated:
                migrate(engine)
            folder.record.database_url = url
            folder.save()
            yield server, engine
        finally:
            engine.dispose()


@contextmanager
def folder_database(data_dir: Path, *, migrated: bool = True) -> Iterator[Engine]:
    """The database of the `qed serve` that runs on a data folder, or else one started for the block."""
    deadline = time.monotonic() + START_SECONDS
    with ExitStack() as stack:
        while True:
            try:
                folder = stack.enter_context(locked_folder(data_dir))
            except FolderInUse:
                record = read_record(data_dir.expanduser())
                if record is None or not record.database_url:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.1)
                    continue
                engine = connect(record.database_url)
                stack.callback(engine.dispose)
            else:
                _, engine = stack.enter_context(running_database(folder, migrated=migrated))
            yield engine
            return
