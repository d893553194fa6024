"""A Python client of the qED reserving API. It needs httpx, and nothing of the service itself."""

from qed_client.client import Client
from qed_client.errors import JobFailed, ServiceError, Unreachable

__all__ = ["Client", "JobFailed", "ServiceError", "Unreachable"]
