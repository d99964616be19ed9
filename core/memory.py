"""Sparing the collector what is never freed."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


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
