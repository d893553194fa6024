"""The Celery app and its tasks."""

import qed_released  # noqa: F401
