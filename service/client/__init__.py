"""`qed_client` under its released name."""

from qed_client import Client, JobFailed, ServiceError, Unreachable

__all__ = ["Client", "JobFailed", "ServiceError", "Unreachable"]
