"""What the benchmarks of the running service share."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import httpx

from reserving.arrays import to_date
from reserving.simulation import PAPER_SIZED, Model, simulate, to_frames

Json = dict[str, Any]


def connect(url: str, key: str | None = None) -> httpx.Client:
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=url, headers=headers, timeout=900, trust_env=False)


def checkouts(against: Path | None) -> dict[str, dict[str, str]]:
    """The environment that makes a process run `this` checkout of the project, and the `other` if there is one."""
    if against is not None and not (against / "service").is_dir():
        raise SystemExit(f"{against} is not a checkout of this project.")
    found = {"this": Path(__file__).parents[1], "other": against}
    return {name: {"PYTHONPATH": str(path.resolve())} for name, path in found.items() if path}


def _write(folder: Path, policies: int, model: Model) -> None:
    for name, frame in to_frames(simulate(model, policies, seed=1).as_of()).items():
        frame.write_csv(folder / f"{name}.csv")


def write_registers(parent: Path, policies: int, model: Model = PAPER_SIZED) -> list[Path]:
    """CSV files of a simulated book. Another process makes them, so that this one does not keep the memory."""
    folder = parent / str(policies)
    folder.mkdir(exist_ok=True)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(_write, folder, policies, model).result()
    return sorted(folder.iterdir())


def upload(client: httpx.Client, paths: list[Path]) -> Json:
    with ExitStack() as stack:
        files = {path.stem: stack.enter_context(path.open("rb")) for path in paths}
        fields = {"valuation_date": str(to_date(PAPER_SIZED.valuation_day))}
        return client.post("/v1/snapshots", files=files, data=fields).raise_for_status().json()


def submit(client: httpx.Client, path: str, body: Json) -> Json:
    return client.post(path, json=body).raise_for_status().json()


def finish(client: httpx.Client, job: Json) -> Json:
    """The job, once it has succeeded."""
    while job["status"] in ("queued", "running"):
        job = client.get(f"/v1/jobs/{job['id']}?wait=60").raise_for_status().json()
    if job["status"] != "succeeded":
        raise SystemExit(f"The {job['kind']} failed: {job['error']}")
    return job
