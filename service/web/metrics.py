"""Prometheus metrics of the requests that this process has answered."""

from prometheus_client import Counter, Histogram

REQUESTS = Counter("qed_http_requests", "Requests answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram(
    "qed_http_request_duration_seconds",
    "Time to answer a request.",
    ["method", "route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300),
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    """`route` is the pattern of the path, so that labels stay few."""
    REQUESTS.labels(method, route, status).inc()
    REQUEST_SECONDS.labels(method, route).observe(seconds)
