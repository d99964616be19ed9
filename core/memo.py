"""Results that several threads need, computed once."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Keeps the `size` results that were last used. A copy sent to another process starts empty."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size
        self._lock = threading.Lock()
        self._slots: dict[Hashable, tuple[threading.Lock, list[Any]]] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result for the key. If another thread is making it, wait for that one."""
        with self._lock:
            lock, slot = self._slots[key] = self._slots.pop(key, (threading.Lock(), []))
            if self.size and len(self._slots) > self.size:
                del self._slots[next(iter(self._slots))]
        with lock:
            if not slot:
                slot.append(make())
        return slot[0]

    def __reduce__(self) -> tuple[type["Memo"], tuple[int | None]]:
        return Memo, (self.size,)
