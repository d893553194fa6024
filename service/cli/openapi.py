"""qed openapi"""

import json

import typer


def command() -> None:
    """Print the OpenAPI specification."""
    from service.app import create_app

    typer.echo(json.dumps(create_app().openapi(), indent=2))
