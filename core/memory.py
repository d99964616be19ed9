"""Freeing the arrays of finished work, and sparing the collector what is never freed."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

GROWTH_BYTES = 150e6
"""Small beside a national refresh's memory, and large enough that a small one never stops to sweep."""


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


class Sweeper:
    """What a job learns refers back to its counts, so only the cycle collector frees them.

    That collector goes by the number of objects and not by their size, and would let gigabytes pile up.
    """

    def __init__(self) -> None:
        self._process = psutil.Process()
        self._lowest = self._process.memory_info().rss

    def sweep(self) -> None:
        """If the process has grown since the last time."""
        now = self._process.memory_info().rss
        if now > self._lowest + GROWTH_BYTES:
            gc.collect()
            self._lowest = self._process.memory_info().rss
        else:
            self._lowest = min(self._lowest, now)
