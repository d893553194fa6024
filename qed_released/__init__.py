"""Keeps what has moved or been renamed importable under its released name.

`reserving`, `service` and `workers` import this first. It gives each module in `names.MOVED` a `__getattr__` (PEP 562)
that looks the old names up, and stands in for those modules that are gone. Our own code uses none of the old names,
since mypy does not know them.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from qed_released.names import MOVED


def _moved(module: str, name: str) -> Any:
    place = None if name.startswith("_") else MOVED[module].get(name, MOVED[module].get("*"))
    if place is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new_module, _, new_name = place.partition(":")
    return getattr(import_module(new_module), new_name or name)


class _WithOldNames(Loader):
    def __init__(self, source: Loader | None) -> None:
        self._source = source

    def exec_module(self, module: ModuleType) -> None:
        if self._source is not None:
            self._source.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved, module.__name__)

    def __getattr__(self, name: str) -> Any:
        """What else a loader offers, such as the source for a traceback."""
        return getattr(self._source, name)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _WithOldNames(spec.loader)
        return spec


sys.meta_path.insert(0, _Finder())
