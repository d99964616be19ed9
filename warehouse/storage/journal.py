"""Runs whose end the warehouse does not yet tell. Written first, so that a kill or a full disk leaves a record."""

import json
import os
import uuid
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import psutil

from ...core import __version__
from ...core.files import write_text
from ...core.home import Home


def now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")


@dataclass
class Entry:
    command: str
    status: str = "running"
    message: str | None = None
    started_at: str = field(default_factory=now)
    finished_at: str | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    package_version: str = __version__
    prefect_flow_run_id: str | None = None
    pid: int = field(default_factory=os.getpid)
    process_started: float = field(default_factory=lambda: psutil.Process().create_time())

    def is_alive(self) -> bool:
        try:
            process = psutil.Process(self.pid)
            return abs(process.create_time() - self.process_started) < 5 and process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def end(self, status: str, message: str | None) -> None:
        self.status, self.message, self.finished_at = status, message, now()

    def mark_crashed(self) -> None:
        self.status, self.message = "crashed", "The process was killed or ran out of room before it could finish."


def _path(home: Home) -> Path:
    return home.root / "journal.json"


def read(home: Home) -> list[Entry]:
    try:
        entries = [Entry(**fields) for fields in json.loads(_path(home).read_text("utf-8"))]
    except (OSError, ValueError, TypeError):
        return []
    for entry in entries:
        if entry.status == "running" and not entry.is_alive():
            entry.mark_crashed()
    return entries


def write(home: Home, entries: list[Entry]) -> None:
    if entries:
        write_text(_path(home), json.dumps([asdict(entry) for entry in entries], indent=2))
    else:
        _path(home).unlink(missing_ok=True)
