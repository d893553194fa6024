"""Finds the routes and job handlers of each resource, so that no file has to list them."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from service.imports import lasting_imports
from service.settings import get_settings


def resource_modules(name: str) -> list[ModuleType]:
    """Every `service/<resource>/<name>.py`, followed by the modules in QED_EXTRA_MODULES."""
    own = [f"service.{path.parent.name}.{name}" for path in sorted(Path(__file__).parent.glob(f"*/{name}.py"))]
    extra = get_settings().extra_modules.replace(",", " ").split()
    with lasting_imports():
        return [import_module(module) for module in own + extra]
