"""Whether a scheduled refresh has failed to come."""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from ...core.errors import UsageError
from ...core.files import write_text
from ...core.home import Home
from ...core.settings import load_settings

GRACE = timedelta(hours=1)
"""How late a refresh may start. On a more frequent schedule, until the next one is due."""


def path(home: Home) -> Path:
    return home.root / "schedule.json"


def expect(home: Home, cron: str, timezone: str) -> None:
    """The note outlasts the scheduler, since one that has stopped is just what `status` has to tell."""
    write_text(path(home), json.dumps({"cron": cron, "timezone": timezone, "since": datetime.now(UTC).isoformat()}))


def missed(home: Home, last_refresh: datetime | None) -> datetime | None:
    """When the first refresh was due that did not start: by the scheduler's last cron, or the settings' own."""
    with suppress(OSError, ValueError, KeyError, CronSimError, UsageError, StopIteration):
        if path(home).exists():
            note = json.loads(path(home).read_text("utf-8"))
        elif "cron" in (stated := load_settings(home.settings).schedule).model_fields_set:
            note = stated.model_dump()
        else:
            return None
        starts = [datetime.fromisoformat(note["since"])] if "since" in note else []
        since = max(starts + ([last_refresh.replace(tzinfo=UTC)] if last_refresh else []))
        times = CronSim(note["cron"], since.astimezone(ZoneInfo(note["timezone"])))
        due = next(times)
        return due if datetime.now(UTC) > min(due + GRACE, next(times)) else None
    return None
