"""What makes the public interface at home in a notebook. Each public package ends with a call of `publish`.

Its functions and options then take what the API takes, by their annotations, and its results show themselves. The
modules beneath keep their strict types.
"""

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, isfunction, signature
from typing import Any, get_args, get_origin

from reserving.errors import Notice
from reserving.natural.calls import natural, natural_options
from reserving.natural.showing import Results, show
from reserving.natural.values import GROUPS, stands_for

__all__ = ["natural", "publish", "stands_for"]


def publish(package: dict[str, Any], options: Iterable[type] = (), results: Iterable[type] = ()) -> None:
    """Dress the functions in a package's `__all__`, its `options`, what the functions return, and further `results`."""
    for kind in options:
        natural_options(kind)
    for kind in results:
        show(kind)
    returned: list[Any] = []
    for name in package["__all__"]:
        item = package[name]
        if isfunction(item):
            declared = signature(item)
            if all(each.kind is not Parameter.VAR_POSITIONAL for each in declared.parameters.values()):
                is_list = get_origin(declared.return_annotation) is list
                package[name] = _listing(natural(item)) if is_list else natural(item)
                package[name].__module__ = package["__name__"]  # where pickle looks for it
            returned += [declared.return_annotation, *get_args(declared.return_annotation)]
    for kind in returned:
        if isinstance(kind, type) and is_dataclass(kind) and kind not in GROUPS and kind is not Notice:
            show(kind)


def _listing(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*positional: Any, **keywords: Any) -> Results:
        return Results(function(*positional, **keywords))

    return call
