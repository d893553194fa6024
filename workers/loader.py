"""Keeps the current folder out of a worker's imports."""

from importlib import import_module
from types import ModuleType

from celery.loaders.app import AppLoader


class InstalledOnly(AppLoader):  # type: ignore[misc]
    """Celery's own loader looks in the current folder first, where a user's `workers` or `service` would hide ours."""

    def import_from_cwd(self, module: str, imp: object = None, package: str | None = None) -> ModuleType:
        """An ordinary import."""
        return import_module(module, package)
