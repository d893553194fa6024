"""Wakes workers through Celery.

A task carries no id: it tells a worker to lease the next job or chunk from Postgres. So a task that is
delivered twice is harmless, and lost ones are made good by counting.
"""

from functools import cache

from celery import Celery
from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry

from service.queues import Queue
from service.settings import get_settings

JOBS, CHUNKS = Queue.JOBS.in_broker, Queue.CHUNKS.in_broker
TASKS = {JOBS: "qed.run_job", CHUNKS: "qed.run_chunk"}
MOST_TASKS_WAITING = 1000


def new_celery(**transport_options: object) -> Celery:
    """The configuration that senders and workers share."""
    settings = get_settings()
    app = Celery("qed", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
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
def _sender() -> Celery:
    return new_celery(max_retries=0)


@cache
def _redis() -> Redis:
    settings = get_settings()
    return Redis.from_url(
        settings.broker_url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db="),
        socket_timeout=settings.broker_timeout_seconds,
        socket_connect_timeout=settings.broker_timeout_seconds,
        # Once more on a connection that the broker has closed, but not on one that is frozen.
        retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
    )


def tasks_waiting(queue: str) -> int:
    """Raises `redis.RedisError` if the broker is away."""
    return _redis().llen(queue)


def top_up(queue: str, wanted: int) -> None:
    """Publish until `queue` holds a task for each of `wanted` pieces of work."""
    missing = min(wanted, MOST_TASKS_WAITING) - tasks_waiting(queue) if wanted else 0
    if missing > 0:
        with _sender().connection_for_write() as connection:
            producer = _sender().amqp.Producer(connection)
            for _ in range(missing):
                _sender().send_task(TASKS[queue], queue=queue, producer=producer, ignore_result=True)
