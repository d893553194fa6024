"""Requests to any route, with the key, retries, errors and the wait for a job."""

import json
import re
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self
from uuid import uuid4

import httpx

from qed_client.arguments import OnProgress, Reference, path_to
from qed_client.errors import JobFailed, ServiceError, Unreachable
from qed_client.models import JobView
from qed_client.tables import TableSource, named_parts, opened

_PASSING = (502, 503, 504)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_LONGEST_PAUSE = 30.0


class Connection:
    """Paths start with `/v1`. A 502, 503, 504 or dropped connection is tried again, up to `retries` times."""

    def __init__(self, url: str, key: str | None = None, *, timeout: float = 300, retries: int = 5) -> None:
        address = _address(url)
        if key and not re.fullmatch(r"[!-~]+", key):
            raise ServiceError("invalid_key", "The key holds spaces or other characters that no key has.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        self._has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            # Loading the authorities takes longer than a call. Plain HTTP needs none, so its context trusts nobody.
            verify=address.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            trust_env=address.host not in _LOOPBACK,  # A proxy cannot reach this machine's loopback.
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give up the open connections."""
        self._http.close()

    def get(self, path: str, **parameters: Any) -> Any:
        """The JSON answer. A parameter that is None is left out, and a list repeats its name."""
        return self._json(self._send("GET", path, params=_given(parameters)))

    def download(self, path: str, **parameters: Any) -> bytes:
        """The answer as it is: a report, or a table with `format="csv"` or `"xlsx"`."""
        return self._send("GET", path, params=_given(parameters)).content

    def items(self, path: str, **parameters: Any) -> Iterator[Any]:
        """Every item of a list, page by page."""
        while True:
            page = self.get(path, **parameters)
            yield from page["items"]
            if page["next_cursor"] is None:
                return
            parameters["cursor"] = page["next_cursor"]

    def post(self, path: str, body: Mapping[str, Any] | None = None, *, idempotency_key: str | None = None) -> Any:
        """Send JSON, in which dates and UUIDs become text."""
        headers = {"Content-Type": "application/json"} | _once(idempotency_key)
        return self._json(self._send("POST", path, content=json.dumps(body or {}, default=str), headers=headers))

    def post_tables(
        self,
        path: str,
        tables: Mapping[str, TableSource | None],
        fields: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
    ) -> Any:
        """Send a form. Files are streamed, and a field that is a mapping goes as JSON."""
        data = {
            name: json.dumps(dict(value), default=str) if isinstance(value, Mapping) else str(value)
            for name, value in _given(fields).items()
        }
        with ExitStack() as stack:
            files = [
                (field, (name, stack.enter_context(opened(part))))
                for field, table in _given(tables).items()
                for name, part in named_parts(field, table)
            ]
            if not files:
                raise TypeError("Give at least one table.")
            return self._json(self._send("POST", path, data=data, files=files, headers=_once(idempotency_key)))

    def delete(self, path: str) -> None:
        """Delete the resource at `path`."""
        self._send("DELETE", path)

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
        deadline = time.monotonic() + timeout
        while True:
            seconds = max(0.0, min(0.5 if progress else 30.0, deadline - time.monotonic()))
            state: JobView = self.get(path_to("/v1/jobs/{}", job), wait=round(seconds, 3))
            if progress:
                progress(state["progress"])
            if state["result_url"]:
                return self.get(state["result_url"])
            if state["status"] not in ("queued", "running"):
                error = state["error"] or {"code": "job_cancelled", "detail": "The job was cancelled."}
                raise JobFailed(error["code"], error["detail"])
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The job {state['id']} is still {state['status']} after {timeout:g} seconds.")

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        if not path.startswith("/"):
            raise ValueError("Give a path such as /v1/fits. The key is sent to no other address.")
        attempt = 0
        while True:
            pause, is_last = 0.25 * 2**attempt, attempt >= self._retries
            try:
                response = self._http.request(method, path, **request)
            except httpx.RequestError as error:
                # An address that has never answered is more likely wrong than restarting.
                is_wrong = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout) and not self._has_answered
                if is_last or is_wrong:
                    cause = str(error).rstrip(".") or type(error).__name__
                    raise Unreachable("unreachable", f"No answer from {self.url}: {cause}.") from error
            else:
                self._has_answered = True
                already_deleted = method == "DELETE" and attempt > 0 and response.status_code == 404
                if response.is_success or already_deleted:
                    return response
                if is_last or response.status_code not in _PASSING:
                    raise self._refusal(response)
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    pause = float(asked)
            time.sleep(min(pause, _LONGEST_PAUSE))
            attempt += 1

    def _json(self, response: httpx.Response) -> Any:
        try:
            return response.json()
        except ValueError:
            raise self._refusal(response) from None

    def _refusal(self, response: httpx.Response) -> ServiceError:
        status = response.status_code
        with suppress(ValueError, KeyError, TypeError):
            body = response.json()
            return ServiceError(
                body["code"], body["detail"], status, body.get("errors", ()), body.get("error_count", 0)
            )
        kind = response.headers.get("content-type", "no content type")
        detail = f"{self.url} answered {status} {response.reason_phrase} ({kind}), which is not the API's JSON."
        return ServiceError("unexpected_answer", detail, status)


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url)
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise ServiceError("invalid_url", "Give the service's URL in full, as in http://127.0.0.1:8000.")


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _once(idempotency_key: str | None) -> dict[str, str]:
    return {"Idempotency-Key": idempotency_key or str(uuid4())}
