"""What the commands that operate the service share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 for any free one.")]

DEFAULT_DATA_DIR = Path("~/.local/share/qed")
URL_SCHEMES = {
    "database_url": ("postgresql://", "postgresql+psycopg://", "postgres://"),
    "broker_url": ("redis://", "rediss://", "redis+socket://"),
}


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


@contextmanager
def operating(*needed_urls: str) -> Iterator[None]:
    """Check the settings, set up logging, and report expected failures in a sentence."""
    from pydantic import ValidationError

    from service.db.migrate import NewerDatabase
    from service.db.sessions import DATABASE_AWAY
    from service.logs import configure_logging
    from service.problems import Problem
    from service.processes import LaunchError
    from service.settings import describe_fault, get_settings

    try:
        settings = get_settings()
    except ValidationError as error:
        fail(describe_fault(error))
    for name in needed_urls:
        if not getattr(settings, name).startswith(URL_SCHEMES[name]):
            fail(f"Set QED_{name.upper()} to a URL that starts with {URL_SCHEMES[name][0]}.")
    configure_logging(settings.log_level)
    try:
        yield
    except (LaunchError, NewerDatabase, Problem) as error:
        fail(str(error))
    except DATABASE_AWAY as error:
        fail(f"The database cannot be reached: {str(getattr(error, 'orig', error)).splitlines()[0]}")
