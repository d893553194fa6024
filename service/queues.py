"""The two queues of work."""

from enum import StrEnum


class Queue(StrEnum):
    """Chunks have a queue and processes of their own, so that a long study never holds up a fit."""

    JOBS = "jobs"
    CHUNKS = "chunks"

    @property
    def in_broker(self) -> str:
        """Its name in the broker, which other applications may share."""
        return f"qed.{self}"
