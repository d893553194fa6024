"""Where a command keeps its results: nowhere, in a running service, or in the data folder of `qed serve`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from service.cli._operating import DEFAULT_DATA_DIR, fail, require_embedded_servers
from service.cli._session import FITS_ONLY, Session, session

Keep = Annotated[bool, typer.Option("--keep", help="Keep the results in the data folder of `qed serve`.")]
DataDir = Annotated[Path | None, typer.Option(help=f"Keep them in this data folder, and not in {DEFAULT_DATA_DIR}.")]


def data_folder(url: str | None, keep: bool, data_dir: Path | None) -> Path | None:
    """The folder that these flags ask for, if any."""
    if url and (keep or data_dir):
        fail("The service at --url keeps the results itself. Leave out --keep and --data-dir.")
    return data_dir or (DEFAULT_DATA_DIR if keep else None)


@contextmanager
def keeping_session(url: str | None, key: str | None, folder: Path | None) -> Iterator[Session]:
    """As `session`. With a `folder`, it is the `qed serve` that runs there, or one that is started for the time."""
    with ExitStack() as stack:
        if folder is not None:
            url, key = _served(stack, folder, key)
        yield stack.enter_context(session(url, key, solo=True))


def _served(stack: ExitStack, folder: Path, key: str | None) -> tuple[str, str | None]:
    require_embedded_servers()
    from service.embedded.background import running_service
    from service.embedded.folder import FolderInUse, locked_folder, read_record
    from service.processes import LaunchError

    try:
        with locked_folder(folder):
            pass
        return stack.enter_context(running_service(folder, settings=FITS_ONLY)).url, None
    except LaunchError as error:
        if isinstance(error, FolderInUse) and (record := read_record(folder.expanduser())) and record.url:
            return record.url, key
        fail(str(error))
