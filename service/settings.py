"""Settings, read from environment variables that start with QED_."""

import os
from functools import cache
from importlib.metadata import version
from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

SOFTWARE_VERSION = version("qed-reserving")
MEBIBYTE = 1024**2


def _default_processes() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 4)


class Settings(BaseSettings):
    """Every setting of the service. docs/operations.md describes them, or names the page that does."""

    model_config = SettingsConfigDict(env_prefix="QED_", env_ignore_empty=True, hide_input_in_errors=True)

    database_url: str = Field(default="", repr=False)
    broker_url: str = Field(default="", repr=False)
    database_connections: PositiveInt = 10
    database_folder: str = ""
    postgres_programs: str = ""
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    extra_modules: str = ""

    max_body_bytes: PositiveInt = MEBIBYTE
    max_upload_bytes: PositiveInt = 4096 * MEBIBYTE
    max_json_upload_bytes: PositiveInt = 256 * MEBIBYTE
    concurrent_uploads: PositiveInt = 2
    idempotency_seconds: PositiveFloat = 7 * 24 * 3600
    fit_cache_bytes: NonNegativeInt = 1024 * MEBIBYTE
    answer_cache_bytes: NonNegativeInt = 256 * MEBIBYTE
    concurrent_questions: PositiveInt = 16
    request_wait_seconds: PositiveFloat = 300

    # What the reader takes.
    max_unpacked_bytes: PositiveInt = 2048 * MEBIBYTE
    max_packing_ratio: PositiveInt = 200
    max_rows: PositiveInt = 20_000_000
    max_columns: PositiveInt = 1_000
    max_sheet_cells: PositiveInt = 30_000_000

    # In the units of `Study.rows` and `Study.work`.
    max_study_rows: PositiveInt = 5_000_000
    max_study_work: PositiveInt = 200_000_000_000
    study_chunk_work: PositiveInt = 30_000_000

    job_processes: PositiveInt = Field(default_factory=_default_processes)
    chunk_processes: PositiveInt = Field(default_factory=_default_processes)
    max_attempts: PositiveInt = 3
    heartbeat_seconds: PositiveFloat = 1
    lease_seconds: PositiveFloat = 30
    sweep_seconds: PositiveFloat = 2
    cancel_grace_seconds: PositiveFloat = 1
    job_timeout_seconds: PositiveFloat = 6 * 3600
    poll_seconds: PositiveFloat = 0.05
    broker_timeout_seconds: PositiveFloat = 2
    database_timeout_seconds: PositiveInt = 5
    statement_timeout_seconds: PositiveFloat = 30
    stop_seconds: PositiveInt = 25
    retry_after_seconds: PositiveInt = 2
    restart_seconds: PositiveFloat = 1

    @model_validator(mode="after")
    def _lease_outlasts_heartbeats(self) -> "Settings":
        if self.lease_seconds < 2 * self.heartbeat_seconds:
            raise ValueError("QED_LEASE_SECONDS must be at least twice QED_HEARTBEAT_SECONDS.")
        return self


@cache
def get_settings() -> Settings:
    """The settings of this process, read once. Raises `ValidationError`."""
    return Settings()


def settings_or_exit() -> Settings:
    """For the start of a process: a faulty setting ends it with one sentence, before it takes any work."""
    try:
        return get_settings()
    except ValidationError as error:
        raise SystemExit(f"Error: {describe_fault(error)}") from None


def describe_fault(error: ValidationError) -> str:
    """The first fault of some settings, under the name of its variable."""
    first = error.errors()[0]
    return "".join(f"QED_{str(name).upper()}: " for name in first["loc"]) + first["msg"]
