"""qed migrate"""

import typer

from service.cli._operating import operating


def command() -> None:
    """Bring the database at QED_DATABASE_URL to this release's schema."""
    with operating("database_url"):
        from service.db.migrate import migrate
        from service.db.sessions import get_engine

        migrate(get_engine())
    typer.echo("The database is up to date.")
