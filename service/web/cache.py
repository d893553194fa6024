"""Recently used values, up to a number of bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class ByteCache(Generic[T]):
    """Drops what was used longest ago. A value larger than the cache is not kept. Safe for threads."""

    def __init__(self, max_bytes: int, size_of: Callable[[T], int]) -> None:
        self._max_bytes, self._size_of = max_bytes, size_of
        self._entries: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = Lock()
        self._loading: WeakValueDictionary[Hashable, Lock] = WeakValueDictionary()
        self.held_bytes = 0

    def get(self, key: Hashable, load: Callable[[], T]) -> T:
        """Threads that want the same missing value load it once, and those that want another do not wait."""
        with self._lock:
            loading = self._loading.setdefault(key, Lock())
        with loading:
            if (value := self.find(key)) is None:
                self.keep(key, value := load())
            return value

    def find(self, key: Hashable) -> T | None:
        """The value, if it is kept. Never waits for a load."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def keep(self, key: Hashable, value: T) -> None:
        """Replaces any value of that key."""
        size = self._size_of(value)
        with self._lock:
            self._drop(key)
            if size <= self._max_bytes:
                self._entries[key] = (value, size)
                self.held_bytes += size
            while self.held_bytes > self._max_bytes:
                self._drop(next(iter(self._entries)))

    def discard(self, key: Hashable) -> None:
        """Does nothing if the key is not kept."""
        with self._lock:
            self._drop(key)

    def _drop(self, key: Hashable) -> None:
        if key in self._entries:
            self.held_bytes -= self._entries.pop(key)[1]
