"""Serving the refresh on a cron."""

from zoneinfo import ZoneInfo

from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ..core.errors import UsageError
from ..core.files import digest
from ..core.home import Home
from .refresh import refresh


def checked_cron(cron: str, timezone: str) -> Schedule:
    try:
        ZoneInfo(timezone)
        return Cron(cron, timezone=timezone)
    except (ValueError, KeyError, OSError) as error:
        raise UsageError(f'"{cron}" in "{timezone}" is not a schedule: {error}') from None


def serve(home: Home, schedule: Schedule, sources: list[str] | None, from_dir: str | None) -> None:
    """Until interrupted. The home's lock keeps runs apart, since the system frees it when a process dies.

    Prefect's own concurrency limit is not used: a run that is killed keeps its slot, and every later one is cancelled.
    """
    refresh.serve(
        name=f"daily-{digest(home.root)[:6]}",
        limit=1,
        description=f"Refreshes {home.warehouse}.",
        schedule=schedule,
        parameters={"home": str(home.root), "sources": sources, "from_dir": from_dir},
        entrypoint_type=EntrypointType.MODULE_PATH,
        print_starting_message=False,
    )
