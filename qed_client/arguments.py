"""What the methods take, and how it is written into a path or a query."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any
from urllib.parse import quote
from uuid import UUID

Json = dict[str, Any]

Reference = str | UUID | Mapping[str, Any]
"""A resource's id, or the answer that holds it."""

Names = str | Sequence[str]
Listed = str | float | date | Sequence[str | float | date]
"""A value, or where the API takes a comma list, several."""

Where = Mapping[str, str | int | Sequence[str | int]]
"""The values that each segment or period may have, such as `{"region": ["north", "south"]}`."""

OnProgress = Callable[[float], object]


def id_of(resource: Reference) -> str:
    """The id, from an answer or as it is."""
    return str(resource["id"] if isinstance(resource, Mapping) else resource)


def path_to(template: str, *resources: Reference) -> str:
    """The path with an id in place of each `{}`."""
    return template.format(*(quote(id_of(resource), safe="") for resource in resources))


def query(where: Where | None = None, **parameters: Any) -> Json:
    """Lists become comma lists, and `where` a condition for each value. What is None or empty is left out."""
    if empty := [name for name, values in (where or {}).items() if not texts(values)]:
        raise ValueError(f"where gives no value for {empty[0]}.")
    given = {name: ",".join(texts(value)) for name, value in parameters.items() if texts(value)}
    conditions = [f"{name}:{value}" for name, values in (where or {}).items() for value in texts(values)]
    return given | {"where": conditions}


def texts(value: Any) -> list[str]:
    """One value or several as text. An answer stands for its id."""
    if isinstance(value, Mapping):
        return [id_of(value)]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(str, value))
    return [] if value is None else [str(value)]
