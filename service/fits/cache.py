"""Recently used values, up to a number of bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")

_LOADING_LOCKS = 64


class ByteCache(Generic[T]):
    """Threads that want the same missing value load it once. A value larger than the cache is not kept."""

    def __init__(self, max_bytes: int, size_of: Callable[[T], int]) -> None:
        self._max_bytes, self._size_of = max_bytes, size_of
        self._entries: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = Lock()
        self._loading = [Lock() for _ in range(_LOADING_LOCKS)]

    def get(self, key: Hashable, load: Callable[[], T]) -> T:
        with self._loading[hash(key) % _LOADING_LOCKS]:
            with self._lock:
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
            value = load()
            self._keep(key, value, self._size_of(value))
            return value

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._entries.pop(key, None)

    def _keep(self, key: Hashable, value: T, size: int) -> None:
        if size > self._max_bytes:
            return
        with self._lock:
            self._entries[key] = (value, size)
            held = sum(size for _, size in self._entries.values())
            while held > self._max_bytes:
                held -= self._entries.popitem(last=False)[1][1]
