"""Frees the slot of a pool process that is frozen, which would otherwise hold it until the job's time limit."""

import logging
import time
from contextlib import suppress

import psutil

from service.settings import get_settings

log = logging.getLogger(__name__)


def _is_frozen(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.status() in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)
    return False


def end_frozen_children() -> None:
    """Runs for good in the pool's parent. The pool replaces a process that is killed."""
    settings, parent = get_settings(), psutil.Process()
    since: dict[psutil.Process, float] = {}
    while True:
        time.sleep(settings.sweep_seconds)
        now = time.monotonic()
        since = {child: since.get(child, now) for child in parent.children() if _is_frozen(child)}
        for child in (child for child, start in since.items() if now - start > settings.frozen_seconds):
            log.warning("ending a frozen process", extra={"fields": {"pid": child.pid}})
            with suppress(psutil.Error):
                child.kill()
