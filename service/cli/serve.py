"""qed serve"""

from pathlib import Path
from typing import Annotated

import typer

from service.cli._operating import DEFAULT_DATA_DIR, Host, Port, operating, require_embedded_servers


def command(
    port: Port = 8000,
    data_dir: Annotated[Path, typer.Option(help="Where the data is kept.")] = DEFAULT_DATA_DIR,
    host: Host = "127.0.0.1",
    require_keys: Annotated[
        bool, typer.Option("--require-keys", help="Ask for API keys on loopback too, as behind a proxy.")
    ] = False,
) -> None:
    """Run the API, the workers, Postgres and the broker in one, until Ctrl-C."""

    def announce(url: str) -> None:
        typer.echo(f"Ready at {url} (the console; the API is at /docs). Data is in {data_dir}. Ctrl-C stops it.")

    require_embedded_servers()
    with operating():
        from service.embedded.launcher import serve

        serve(data_dir, host, port, require_keys, announce)
