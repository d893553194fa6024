"""Settings, read from environment variables that start with QED_."""

import os
from functools import cache
from importlib.metadata import version
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

SOFTWARE_VERSION = version("qed-reserving")
MEBIBYTE = 1024**2


def _default_processes() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 4)


class Settings(BaseSettings):
    """docs/operations.md describes each of these."""

    model_config = SettingsConfigDict(env_prefix="QED_", env_ignore_empty=True, hide_input_in_errors=True)

    database_url: str = Field(default="", repr=False)
    broker_url: str = Field(default="", repr=False)
    database_connections: PositiveInt = 10
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    extra_modules: str = ""

    max_body_bytes: PositiveInt = MEBIBYTE
    max_upload_bytes: PositiveInt = 4096 * MEBIBYTE
    max_json_upload_bytes: PositiveInt = 256 * MEBIBYTE
    concurrent_uploads: PositiveInt = 2
    idempotency_seconds: PositiveFloat = 7 * 24 * 3600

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
    retry_after_seconds: PositiveInt = 2
    restart_seconds: PositiveFloat = 1

    @model_validator(mode="after")
    def _lease_outlasts_heartbeats(self) -> "Settings":
        if self.lease_seconds < 2 * self.heartbeat_seconds:
            raise ValueError("QED_LEASE_SECONDS must be at least twice QED_HEARTBEAT_SECONDS.")
        return self


@cache
def get_settings() -> Settings:
    return Settings()


def describe_fault(error: ValidationError) -> str:
    """The first fault of some settings, under the name of its variable."""
    first = error.errors()[0]
    return "".join(f"QED_{str(name).upper()}: " for name in first["loc"]) + first["msg"]
