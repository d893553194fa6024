"""Wakes workers through Celery.

A task carries no id: it tells a worker to lease the next job or chunk from Postgres. So a task that is
delivered twice is harmless, and lost ones are made good by counting.
"""

from functools import cache
from typing import TYPE_CHECKING

from service.jobs.broker_url import BrokerAddress, parse_broker_url
from service.queues import Queue
from service.settings import get_settings

if TYPE_CHECKING:  # They are imported on first use, since a temporary service has no broker.
    from celery import Celery
    from redis import Redis

JOBS, CHUNKS = Queue.JOBS.in_broker, Queue.CHUNKS.in_broker
TASKS = {JOBS: "qed.run_job", CHUNKS: "qed.run_chunk"}
MOST_TASKS_WAITING = 1000


@cache
def _address() -> BrokerAddress:
    return parse_broker_url(get_settings().broker_url)


def new_celery(*, loader: type | None = None, **transport_options: object) -> "Celery":
    """The configuration that senders and workers share."""
    from celery import Celery

    settings = get_settings()
    app = Celery("qed", broker=_address().url, loader=loader, set_as_current=False)
    app.conf.update(
        broker_use_ssl=_address().tls or False,
        task_ignore_result=True,
        task_publish_retry=False,
        task_default_queue=JOBS,
        broker_connection_timeout=settings.broker_timeout_seconds,
        broker_transport_options={
            "socket_timeout": settings.broker_timeout_seconds,
            "socket_connect_timeout": settings.broker_timeout_seconds,
            **transport_options,
        },
    )
    return app


@cache
def _sender() -> "Celery":
    return new_celery(max_retries=0)


@cache
def _redis() -> "Redis":
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.exceptions import ConnectionError as RedisConnectionError
    from redis.retry import Retry

    settings = get_settings()
    return Redis.from_url(
        _address().url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db="),
        socket_timeout=settings.broker_timeout_seconds,
        socket_connect_timeout=settings.broker_timeout_seconds,
        # Once more on a connection that the broker has closed, but not on one that is frozen.
        retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        **_address().tls,
    )


def tasks_waiting(queue: str) -> int:
    """Raises `redis.RedisError` if the broker is away."""
    return _redis().llen(queue)


def broker_fault() -> str | None:
    """Why the broker cannot be used, or None if it answers."""
    from redis.exceptions import AuthenticationError, RedisError

    try:
        tasks_waiting(JOBS)
    except AuthenticationError:
        return "The broker refuses the password in QED_BROKER_URL."
    except RedisError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return (
                "The broker's certificate is not trusted, or is for another host. "
                "Name a private authority with ssl_ca_certs in QED_BROKER_URL."
            )
        return "The broker does not answer."
    return None


def top_up(queue: str, wanted: int) -> None:
    """Publish until `queue` holds a task for each of `wanted` pieces of work."""
    missing = min(wanted, MOST_TASKS_WAITING) - tasks_waiting(queue) if wanted else 0
    if missing > 0:
        with _sender().connection_for_write() as connection:
            producer = _sender().amqp.Producer(connection)
            for _ in range(missing):
                _sender().send_task(TASKS[queue], queue=queue, producer=producer, ignore_result=True)
