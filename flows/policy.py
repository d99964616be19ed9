"""What every flow does about failure: record it, tell of it, and never wait for ever."""

import logging
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run

from ..core.errors import BusyError, EpiduckError, Hung, UsageError, explain_failure
from ..core.home import Home
from ..core.settings import Settings, load_settings
from ..warehouse.storage import journal
from ..warehouse.storage.runs import Run, running
from .delivery import deliver, failed_to_start, notice

log = logging.getLogger("epiduck")


class PartlyFailed(EpiduckError):
    """The run published what it could. Its problems have been logged, and `lines` sums up the rest."""

    def __init__(self, problems: list[str], lines: list[str]) -> None:
        super().__init__(" ".join(problems))
        self.lines = lines


@contextmanager
def guarded(home: str, command: str, options: Mapping[str, object] | None = None) -> Iterator[Run]:
    """A run whose flow fails in Prefect's eyes too if any part of it did. It ends by sending what is waiting."""
    place = Home.at(home)
    try:
        settings = load_settings(place.settings)
    except UsageError as error:
        if command == "refresh":
            failed_to_start(place, error)
        raise
    if settings.alerts.post and not settings.run.webhooks:
        log.warning("alerts.post is on, but run.webhook_url names no address, so no alert is sent.")
    deadline = _timer(settings.run.timeout_seconds, _abandon, place, settings)
    try:
        with running(place, command, options, flow_run.id) as run:
            for lost in (entry for entry in run.earlier if entry.status == "crashed"):
                log.warning(
                    f"The {lost.command} begun at {lost.started_at[:19]} UTC never finished. Going on without it."
                )
                deliver(place, settings, notice(place, lost.command, "crashed", str(lost.message)))
            yield run
    except Exception as error:
        if isinstance(error, BusyError) or (isinstance(error, UsageError) and command != "refresh"):
            raise
        deliver(place, settings, notice(place, command, "failed", explain_failure(error)))
        if isinstance(error, Hung):
            _timer(20, os._exit, 1)
        raise
    finally:
        deadline.cancel()
    unsent = deliver(
        place, settings, notice(place, command, "partial", "\n".join(run.problems)) if run.problems else None
    )
    if run.problems or unsent:
        raise PartlyFailed([*run.problems, *unsent], run.lines)


def flush_records() -> None:
    """Send Prefect the task states and logs that are still queued, before its server stops."""
    with suppress(Exception):
        EventsWorker.drain_all(timeout=5)
        APILogWorker.drain_all(timeout=5)


def _timer(seconds: float, action: object, *arguments: object) -> threading.Timer:
    timer = threading.Timer(seconds, action, arguments)  # type: ignore[arg-type]
    timer.daemon = True
    timer.start()
    return timer


def _abandon(home: Home, settings: Settings) -> None:
    """End a run that hangs anywhere, so that it cannot hold the lock against tomorrow's."""
    message = f"The run was stopped after {settings.run.timeout_seconds:g} s (run.timeout_seconds)."
    log.error(message)
    entries = journal.read(home)
    for entry in (entry for entry in entries if entry.pid == os.getpid() and entry.status == "running"):
        entry.end("failed", message)
        with suppress(OSError):
            journal.write(home, entries)
        deliver(home, settings, notice(home, entry.command, "failed", message))
    os._exit(1)
