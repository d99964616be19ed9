"""What is still to be sent.

An alert enters the table `store.outbox` in the version that publishes it, so that no kill can come between the two.
It is sent after that version is in place, and its receipt goes to a file until the next run strikes it off the table.
Word of a failed run waits in that file, since such a run may have no warehouse to write to.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection
from filelock import FileLock
from pydantic import BaseModel

from ...core.files import write_text
from ...core.home import Home
from ...core.settings import Settings
from ..published import records, scalar
from ..schema import is_outdated

LOCK_SECONDS = 300
"""Longer than a delivery takes when every address times out."""
_ALERTS = """(select alerts.*, series_id from main.alerts inner join store.series using (source, disease, region_id)
    where age_group is null)"""


class Notice(BaseModel):
    item: str
    queued_at: str
    body: dict[str, str]


class Ledger(BaseModel):
    """`receipts` lists, by item, the digests of the addresses that have it. `done` are the items that all have."""

    notices: list[Notice] = []
    receipts: dict[str, list[str]] = {}
    done: list[str] = []
    errors: list[str] = []


def _path(home: Home) -> Path:
    return home.root / "outbox.json"


def read(home: Home) -> Ledger:
    try:
        return Ledger.model_validate_json(_path(home).read_bytes())
    except (OSError, ValueError):
        return Ledger()


def write(home: Home, ledger: Ledger) -> None:
    """A full disk must not keep word of itself from being sent."""
    with suppress(OSError):
        if ledger == Ledger():
            _path(home).unlink(missing_ok=True)
        else:
            write_text(_path(home), ledger.model_dump_json(indent=2))


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """One sender at a time. If the lock cannot be had, a message twice is better than none."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(FileLock(home.root / "outbox.lock", timeout=LOCK_SECONDS))
        yield


def is_posting(settings: Settings) -> bool:
    return settings.alerts.post and bool(settings.run.webhooks)


def fill(db: DuckDBPyConnection, settings: Settings) -> None:
    """Add the alerts of each live source's latest release that have never been in the outbox."""
    if is_posting(settings):
        db.execute(
            f"""insert into store.outbox select concat_ws(' ', source, as_of, disease, region_id, kind),
                series_id, as_of, kind, false from {_ALERTS}
            semi join (select source, last_release as as_of from main.sources where not has_ended) using (source, as_of)
            anti join store.outbox using (series_id, as_of, kind)""",
        )


def strike_off(db: DuckDBPyConnection, home: Home, settings: Settings) -> None:
    """Mark what every address has. Once posting is switched off, nothing is waiting."""
    db.execute("update store.outbox set is_sent = true where item in (select unnest(?::varchar[]))", [read(home).done])
    if not is_posting(settings):
        db.execute("delete from store.outbox where not is_sent")


def unstruck(db: DuckDBPyConnection) -> dict[str, dict[str, Any] | None]:
    """By item, the row of `alerts`. It is None while the alert is not published, as after a retraction."""
    query = f"""select item, found.* exclude (series_id) from store.outbox
        left join {_ALERTS} as found using (series_id, as_of, kind)
        where not is_sent order by source, outbox.as_of, rank"""
    is_empty = is_outdated(db) or not scalar(db, "select count(*) from store.outbox where not is_sent")
    rows = [] if is_empty else records(db, query)
    return {row.pop("item"): row if row["source"] else None for row in rows}
