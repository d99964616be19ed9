"""What a run needs before it writes: the home's lock, and the version to start from. It is quick to import."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...core.errors import BusyError
from ...core.home import Home
from . import journal


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """Hold the home's lock. The same thread may take it again. The system frees it if the process dies."""
    home.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.root / "epiduck.lock", is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        running = [entry for entry in journal.read(home) if entry.status == "running"]
        which = f" ({running[-1].command}, process {running[-1].pid})" if running else ""
        raise BusyError(f"Another run is already writing to {home.root}{which}. Try again when it has ended.") from None
    try:
        yield
    finally:
        lock.release()


def pending_path(home: Home) -> Path:
    """Where a finished version waits while a reader keeps the published file from being replaced."""
    return home.root / "epiduck.pending.duckdb"


def newest_version(home: Home) -> Path | None:
    return next((path for path in (pending_path(home), home.warehouse) if path.exists()), None)
