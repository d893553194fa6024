"""Frozen dataclasses of arrays as bytes, and back.

The bytes are a ZIP file of `structure.json` and Parquet columns. Classes are not named in it: each comes from the
annotation of the field that holds it, so stored data cannot choose what is run, and a class may be renamed or
moved. A field that was not stored takes its default. A field may not be renamed or dropped.
"""

import io
import json
import math
from collections import defaultdict
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_type_hints
from zipfile import ZipFile, ZipInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

T = TypeVar("T")

_STRUCTURE = "structure.json"
_OWN_COLUMN = 50_000  # shorter arrays share a column with others of their type
_SHARED_VALUES = 1_000_000  # up to about so many, since a column is copied to be written


class LayoutError(ValueError):
    """The stored fields are not those of the classes."""


def encode(value: object) -> bytes:
    """Raises `TypeError` for a value that `decode` could not give back."""
    encoder, buffer = _Encoder(), io.BytesIO()
    structure = json.dumps(encoder.node(value, type(value)), allow_nan=False)
    with ZipFile(buffer, "w") as archive:
        archive.writestr(ZipInfo(_STRUCTURE), structure)
        for name, parts in encoder.columns.items():
            column, packed = parts[0] if len(parts) == 1 else np.concatenate(parts), io.BytesIO()
            pl.DataFrame({"values": column}).write_parquet(packed, compression_level=1, statistics=False)
            archive.writestr(ZipInfo(name), packed.getbuffer())
    return buffer.getvalue()


def decode(data: bytes, kind: type[T]) -> T:
    """Arrays come back read-only, so that threads can share the result."""
    with ZipFile(io.BytesIO(data)) as archive:
        columns = {
            name: pl.read_parquet(archive.read(name)).to_series().to_numpy()
            for name in archive.namelist()
            if name != _STRUCTURE
        }
        return cast(T, _value(json.loads(archive.read(_STRUCTURE)), kind, columns))


def array_bytes(value: object) -> int:
    """The memory that the arrays in `value` take."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if is_dataclass(value):
        return sum(array_bytes(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, dict):
        return sum(map(array_bytes, value.values()))
    return sum(map(array_bytes, value)) if isinstance(value, tuple | list) else 0


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _classes(hint: Any) -> set[type]:
    """The dataclasses that an annotation such as `tuple[Stratum, ...] | None` names."""
    if isinstance(hint, type) and is_dataclass(hint):
        return {hint}
    return {kind for argument in get_args(hint) for kind in _classes(argument)}


class _Encoder:
    def __init__(self) -> None:
        self.columns: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self._lengths: dict[str, int] = defaultdict(int)
        self._shared: dict[str, int] = defaultdict(int)

    def node(self, value: Any, hint: Any) -> Any:
        """JSON's own values stand for themselves, and a tuple is a list. All else is `{tag: content}`."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, tuple):
            return [self.node(item, hint) for item in value]
        if isinstance(value, list):
            return {"list": self.node(tuple(value), hint)}
        if isinstance(value, dict):
            return {"dict": self.node(tuple(value.items()), hint)}
        if type(value) is date:
            return {"date": value.isoformat()}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return {"array": self._array(value)}
        kind: type = type(value)
        if _classes(hint) == {kind}:
            hints, names = _hints(kind), [field.name for field in fields(value) if field.init]
            return {"fields": {name: self.node(getattr(value, name), hints[name]) for name in names}}
        raise TypeError(f"A {kind.__name__} cannot be stored in a field of type {hint}.")

    def _array(self, array: NDArray[Any]) -> dict[str, Any]:
        # The order in memory decides the order of sums, and so their last digits.
        by_column = array.ndim > 1 and abs(array.strides[0]) < abs(array.strides[-1])
        name, kind = f"{len(self.columns)}.parquet", array.dtype.name
        if array.size < _OWN_COLUMN:
            name = f"{kind}-{self._shared[kind] // _SHARED_VALUES}.parquet"
            self._shared[kind] += array.size
        start = self._lengths[name]
        self.columns[name].append(array.ravel("F" if by_column else "C"))
        self._lengths[name] += array.size
        return {"column": name, "start": start, "shape": array.shape, "order": "F" if by_column else "C"}


def _value(node: Any, hint: Any, columns: dict[str, NDArray[Any]]) -> Any:
    match node:
        case list():
            return tuple(_value(item, hint, columns) for item in node)
        case {"list": items}:
            return list(_value(items, hint, columns))
        case {"dict": items}:
            return dict(_value(items, hint, columns))
        case {"float": text}:
            return float(text)
        case {"date": text}:
            return date.fromisoformat(text)
        case {"array": {"column": name, "start": start, "shape": shape, "order": order}}:
            array = columns[name][start : start + math.prod(shape)].reshape(shape, order=order)
            array.flags.writeable = False
            return array
        case {"fields": stored}:
            return _instance(stored, hint, columns)
        case dict():
            raise LayoutError(f"Unknown kind of value: {list(node)}.")
    return node


def _instance(stored: dict[str, Any], hint: Any, columns: dict[str, NDArray[Any]]) -> Any:
    if len(kinds := _classes(hint)) != 1:
        raise LayoutError(f"{hint} does not name one dataclass.")
    kind = kinds.pop()
    hints = _hints(kind)
    if unknown := sorted(stored.keys() - hints.keys()):
        raise LayoutError(f"{kind.__name__} has no field {unknown[0]}.")
    values = {name: _value(node, hints[name], columns) for name, node in stored.items()}
    try:
        return kind(**values)
    except TypeError as error:
        raise LayoutError(str(error)) from error
