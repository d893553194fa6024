"""A Python client of the HTTP API. Importing it loads httpx, and nothing of the service itself."""

from service.client.client import Client
from service.client.errors import JobFailed, ServiceError, Unreachable

__all__ = ["Client", "JobFailed", "ServiceError", "Unreachable"]
