"""What the client raises."""

from collections.abc import Mapping, Sequence
from typing import Any


class ServiceError(Exception):
    """A refusal. `code` is stable, `detail` says what to change, and `errors` has the first faulty rows or fields."""

    def __init__(
        self,
        code: str,
        detail: str,
        status: int | None = None,
        errors: Sequence[Mapping[str, Any]] = (),
        error_count: int = 0,
    ) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.status = status
        self.errors = [dict(error) for error in errors]
        self.error_count = max(error_count, len(errors))

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


class JobFailed(ServiceError):
    """A job ended without a result. The code is the job's own, or `job_cancelled`."""


class Unreachable(ServiceError):
    """No answer came, so a write may or may not have been stored."""
