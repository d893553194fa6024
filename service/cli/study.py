"""qed study"""

import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli._operating import fail

if TYPE_CHECKING:
    import httpx


def command(
    url: Annotated[str | None, typer.Option(help="A running service. Without it, a temporary one is started.")] = None,
    key: Annotated[str | None, typer.Option(envvar="QED_API_KEY", help="A write key of that service.")] = None,
    size: Annotated[list[int] | None, typer.Option(help="Policies in a portfolio. May repeat.")] = None,
    frequency: Annotated[list[float] | None, typer.Option(help="Losses a policy-year. May repeat.")] = None,
    method: Annotated[list[str] | None, typer.Option(help="Such as qed or chain_ladder. May repeat.")] = None,
    replications: Annotated[int | None, typer.Option(help="Portfolios for each size; 1,000 by default.")] = None,
    seed: Annotated[int | None, typer.Option(help="0 by default.")] = None,
    draws: Annotated[int | None, typer.Option(help="To measure the coverage of the predictive law too.")] = None,
    fit_id: Annotated[str | None, typer.Option(help="Take the model from this fit of the service at --url.")] = None,
    request: Annotated[
        typer.FileBinaryRead | None,
        typer.Option(help="A JSON body for POST /v1/studies, or - to read one. Other options override it."),
    ] = None,
    output: Annotated[Path | None, typer.Option(dir_okay=False, help="Save the whole result here as JSON.")] = None,
) -> None:
    """Measure the accuracy of the reserve on simulated portfolios. By default, this is the paper's study."""
    import httpx
    from rich.console import Console
    from rich.progress import Progress

    from service.embedded.background import running_service
    from service.processes import LaunchError
    from service.studies.printing import printed
    from service.studies.schemas import StudyView

    given: dict[str, Any] = {"sizes": size, "frequencies": frequency, "methods": method, "fit_id": fit_id}
    given |= {"replications": replications, "seed": seed, "draws": draws}
    body = _read_body(request.read() if request else b"{}") | {k: v for k, v in given.items() if v is not None}
    if body.get("fit_id") and not url:
        fail("A study of a fit needs the service that holds it. Give --url.")
    if output and not output.parent.is_dir():
        fail(f"There is no folder {output.parent}.")
    with ExitStack() as stack:
        bar = stack.enter_context(Progress(console=Console(stderr=True)))
        task = bar.add_task("Running the study", total=1.0)
        try:
            client = httpx.Client(
                base_url=url or stack.enter_context(running_service()).url,
                headers={"Authorization": f"Bearer {key}"} if key and url else {},
                timeout=120,
                trust_env=bool(url),
            )
            result = _run(stack.enter_context(client), body, lambda share: bar.update(task, completed=share))
            study = StudyView.model_validate(result)
        except (LaunchError, httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            bar.update(task, visible=False)
            fail(f"The study did not finish: {error}")
    console = Console(highlight=False)
    for part in printed(study):
        console.print(part)
    if url:
        typer.echo(f"The study is stored at /v1/studies/{study.id}.")
    if output:
        try:
            output.write_text(json.dumps(result, indent=1) + "\n")
        except OSError as error:
            fail(f"{output} cannot be written: {error.strerror}.")


def _read_body(content: bytes) -> dict[str, Any]:
    try:
        body = json.loads(content)
    except ValueError as error:
        fail(f"--request is not JSON: {error}.")
    if not isinstance(body, dict):
        fail("--request must hold a JSON object.")
    return body


def _run(client: "httpx.Client", body: dict[str, Any], progress: Callable[[float], None]) -> Any:
    """Post the study, wait for it and fetch it. Ctrl-C cancels it. A refusal or a failure raises ValueError."""
    job = _answer(client.post("/v1/studies", json=body))
    try:
        while job["status"] in ("queued", "running"):
            job = _answer(client.get(f"/v1/jobs/{job['id']}", params={"wait": 1}))
            progress(job["progress"])
    except KeyboardInterrupt:
        with suppress(Exception):
            client.post(f"/v1/jobs/{job['id']}/cancel", timeout=5)
        raise
    if job["status"] != "succeeded":
        raise ValueError(job["error"]["detail"] if job["error"] else "It was cancelled.")
    return _answer(client.get(job["result_url"]))


def _answer(response: "httpx.Response") -> Any:
    if response.headers.get("content-type") == "application/problem+json":
        raise ValueError(response.json()["detail"])
    return response.raise_for_status().json()
