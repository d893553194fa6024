"""One JSON object for each log line, with nothing from a register in it."""

import json
import logging
import sys
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def _describe(error: BaseException | None) -> list[dict[str, Any]]:
    """The type and stack of an exception and its causes. Never its text, which may quote a register."""
    chain: list[dict[str, Any]] = []
    while error is not None and len(chain) < 5:
        frames = traceback.extract_tb(error.__traceback__)
        entry: dict[str, Any] = {
            "type": f"{type(error).__module__}.{type(error).__qualname__}",
            "stack": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames[-12:]],
        }
        if isinstance(error, ImportError | NameError):  # These speak only of code.
            entry["text"] = str(error)
        chain.append(entry)
        error = error.__cause__ or error.__context__
    return chain


class JsonFormatter(logging.Formatter):
    """Add members with `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        """The record as one line of JSON."""
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = _describe(record.exc_info[1])
        return json.dumps(line, default=str)


def configure_logging(level: str) -> None:
    """Send all logs to standard error as JSON."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    # Libraries log statements and payloads at their lower levels, so `level` applies to our own loggers only.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in ("service", "workers"):
        logging.getLogger(name).setLevel(level)
    # These quote the bytes or cells that they could not read.
    for name in ("python_multipart", "fastexcel"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.captureWarnings(True)
