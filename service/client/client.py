"""The way from registers to reserves, call by call."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from time import monotonic
from typing import Any, Literal, cast
from urllib.parse import quote
from uuid import UUID

import httpx

from service.client.answers import Comparison, Fit, Job, Json, Quantiles, Reserves, Schedule, Snapshot
from service.client.connection import Connection
from service.client.errors import JobFailed
from service.client.tables import TableSource, is_table

Reference = str | UUID | Mapping[str, Any]
"""A resource's id, or the answer that holds it."""

Names = str | Sequence[str]
Where = Mapping[str, str | int | Sequence[str | int]]
OnProgress = Callable[[float], object]


class Client(Connection):
    """`Client(url, key)`. Answers are the API's JSON, and further keywords are its parameters."""

    def upload(
        self,
        claims: TableSource | None = None,
        policies: TableSource | None = None,
        payments: TableSource | None = None,
        *,
        valuation_date: date | str,
        grouped: TableSource | None = None,
        currency: str | None = None,
        name: str | None = None,
        idempotency_key: str | None = None,
        case_reserves: TableSource | None = None,
        exposure: TableSource | None = None,
        **options: Any,
    ) -> Snapshot:
        """Store registers. `options` are the snapshot's, such as `date_order="dmy"`.

        A table is a path, bytes, a binary file or a data frame, or a list of those, or a dict of them by name. Any
        further keyword whose value is a `Path`, bytes, a file or a frame is sent as the table of that name.
        """
        tables = {"claims": claims, "policies": policies, "payments": payments, "grouped": grouped}
        tables |= {"case_reserves": case_reserves, "exposure": exposure}
        tables |= {name: options.pop(name) for name in list(options) if is_table(options[name])}
        fields = {"valuation_date": valuation_date, "currency": currency, "name": name, "options": options}
        return cast(Snapshot, self.post_tables("/v1/snapshots", tables, fields, idempotency_key=idempotency_key))

    def dry_run(self, *tables: TableSource | None, **arguments: Any) -> Json:
        """How `upload` would read the same arguments. Nothing is stored, and bad rows are in the answer."""
        upload: Callable[..., Any] = self.upload
        return cast(Json, upload(*tables, **arguments, dry_run=True))

    def fit(
        self,
        snapshot: Reference,
        method: str = "qed_runoff",
        *,
        progress: OnProgress | None = None,
        idempotency_key: str | None = None,
        **settings: Any,
    ) -> Fit:
        """Fit a snapshot and wait for it."""
        body = {"snapshot_id": _id(snapshot), "method": method, **settings}
        return cast(Fit, self.run("/v1/fits", body, progress=progress, idempotency_key=idempotency_key))

    def run(
        self,
        path: str,
        body: Mapping[str, Any],
        *,
        progress: OnProgress | None = None,
        idempotency_key: str | None = None,
    ) -> Any:
        """Post any request that makes a job, and wait for its result. Ctrl-C cancels the job."""
        job = self.post(path, body, idempotency_key=idempotency_key)
        try:
            return self.wait(job, progress=progress)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"/v1/jobs/{job['id']}/cancel", timeout=5)
            raise

    def wait(self, job: Reference, *, progress: OnProgress | None = None, timeout: float = float("inf")) -> Any:
        """A job's result. `progress` gets the share that is done. After a TimeoutError the job goes on."""
        deadline = monotonic() + timeout
        while True:
            seconds = max(0.0, min(0.5 if progress else 30.0, deadline - monotonic()))
            state: Job = self.get(f"/v1/jobs/{_id(job)}", wait=round(seconds, 3))
            if progress:
                progress(state["progress"])
            if state["result_url"]:
                return self.get(state["result_url"])
            if state["status"] not in ("queued", "running"):
                error = state["error"] or {"code": "job_cancelled", "detail": "The job was cancelled."}
                raise JobFailed(error["code"], error["detail"])
            if monotonic() >= deadline:
                raise TimeoutError(f"The job {state['id']} is still {state['status']} after {timeout:g} seconds.")

    def reserves(self, fit: Reference, by: Names = (), where: Where | None = None, **parameters: Any) -> Reserves:
        """Paid, IBNR and outstanding amounts, split `by` segments or periods and limited to `where`."""
        return cast(Reserves, self.get(_under(fit, "reserves"), **_query(where, by=by, **parameters)))

    def schedule(
        self,
        fit: Reference,
        basis: Literal["report", "payment"] = "report",
        by: Names = (),
        where: Where | None = None,
        **parameters: Any,
    ) -> Schedule:
        """The reserve over time: IBNR by the date of report, or all of it by the date of payment."""
        return cast(Schedule, self.get(_under(fit, "schedule"), **_query(where, basis=basis, by=by, **parameters)))

    def quantiles(
        self, fit: Reference, p: float | Sequence[float] | None = None, where: Where | None = None, **parameters: Any
    ) -> Quantiles:
        """Quantiles of the run-off at the levels `p`. `of` and `law` choose the amount and its distribution."""
        return cast(Quantiles, self.get(_under(fit, "quantiles"), **_query(where, p=p, **parameters)))

    def comparison(self, fit: Reference, where: Where | None = None, **parameters: Any) -> Comparison:
        """The fit beside the triangle methods. `step` is the triangle's period."""
        return cast(Comparison, self.get(_under(fit, "comparison"), **_query(where, **parameters)))

    def report(self, fit: Reference, **parameters: Any) -> bytes:
        """The fit's report, as HTML in UTF-8."""
        return self.download(_under(fit, "report"), **_query(**parameters))


def _id(resource: Reference) -> str:
    return quote(str(resource["id"] if isinstance(resource, Mapping) else resource), safe="")


def _under(fit: Reference, route: str) -> str:
    return f"/v1/fits/{_id(fit)}/{route}"


def _query(where: Where | None = None, **parameters: Any) -> Json:
    """Lists become comma lists, and `where` a condition for each value."""
    if empty := [name for name, values in (where or {}).items() if not _texts(values)]:
        raise ValueError(f"where gives no value for {empty[0]}.")
    query = {name: ",".join(_texts(value)) for name, value in parameters.items() if value is not None}
    conditions = [f"{name}:{value}" for name, values in (where or {}).items() for value in _texts(values)]
    return {name: value for name, value in query.items() if value} | {"where": conditions}


def _texts(value: Any) -> list[str]:
    return list(map(str, value if isinstance(value, Iterable) and not isinstance(value, str) else [value]))
