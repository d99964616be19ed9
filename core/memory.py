"""Sparing the collector what is never freed, and giving the system back what has been."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def lasting() -> Iterator[None]:
    """For large imports. They make millions of objects that all stay, which every later sweep would go over."""
    was_enabled = gc.isenabled()
    gc.collect()  # garbage that is frozen is never freed
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


def give_back() -> None:
    """After a step that has freed much. Arrow and glibc each keep it, so the steps' peaks would add up."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)
