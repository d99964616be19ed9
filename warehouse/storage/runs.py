"""A run: it holds the lock, works on a draft, and ends on record whatever happens."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from duckdb import DuckDBPyConnection

from ...core.checks import Outcome
from ...core.errors import UsageError, explain_failure
from ...core.home import Home
from ...core.settings import Settings, load_settings
from .. import schema
from ..published import scalar
from . import journal
from .draft import Draft, HeldOpen
from .lock import locked

_SECRETS: dict[str, Any] = {
    "addresses": True,
    "run": {"webhook_url"},
    "export": {"postgres"},
    "datasets": {"__all__": {"path"}},
}
"""The settings that may hold a password or a token, and so stay out of the table `runs`."""


class Run:
    """`problems` are failures that did not stop it, and `notices` what else the user should know. `lines` sum it up."""

    def __init__(self, home: Home, entry: journal.Entry, earlier: list[journal.Entry], settings: Settings) -> None:
        self.home, self.entry, self.earlier, self.settings = home, entry, earlier, settings
        self.options: dict[str, object] = {}
        self.code_digest: str | None = None
        self.lines: list[str] = []
        self.problems: list[str] = []
        self.notices: list[str] = []
        self.is_published = False
        self.draft = Draft(home)
        for lost in earlier:
            _record(self.db, lost)
        self.id = _record(self.db, entry)

    @property
    def db(self) -> DuckDBPyConnection:
        return self.draft.db

    @property
    def is_simulated(self) -> bool:
        return schema.read_meta(self.db, "simulated") is not None

    def fail(self, message: str) -> None:
        """Note a failure that the rest of the run survives."""
        self.problems.append(message)
        logging.getLogger("epiduck").error(message)

    def take_data(self, simulated: bool) -> None:
        """Real and simulated data never share a warehouse."""
        if simulated and not self.is_simulated:
            if scalar(self.db, "select count(*) from store.releases"):
                raise UsageError(f"{self.home.root} holds real data, and these are simulated. Choose another --home.")
            schema.write_meta(self.db, "simulated", "true")
        elif self.is_simulated and not simulated:
            raise UsageError(f"{self.home.root} holds the demo's simulated data. Choose another --home for real data.")

    def record_quality(
        self, source: str, stage: str, outcomes: Iterable[Outcome], release_id: int | None = None
    ) -> None:
        rows = [
            (self.id, release_id, source, stage, o.check, o.severity, o.passed, o.count, o.example) for o in outcomes
        ]
        if rows:
            self.db.execute(
                f"insert into store.quality values {', '.join(['(?, ?, ?, ?, ?, ?, ?, ?, ?)'] * len(rows))}",
                [value for row in rows for value in row],
            )

    def is_held_back(self, source: str, stage: str) -> bool:
        query = "select count(*) from data_quality where is_open and severity = 'error' and (source, stage) = (?, ?)"
        return bool(scalar(self.db, query, [source, stage]))

    def publish(self) -> None:
        self.entry.end("partial" if self.problems else "ok", "\n".join(self.problems) or None)
        _record(self.db, self.entry)
        settings = self.settings.model_dump(mode="json", exclude=_SECRETS)
        self.db.execute(
            """update store.runs set settings = ?, code_digest = ?, releases_read =
            (select list(release_id order by release_id) from store.releases where status = 'accepted')
            where run_id = ?""",
            [json.dumps({"options": self.options, **settings}, default=str), self.code_digest, self.id],
        )
        self.draft.publish()
        self.is_published = True


def _record(db: DuckDBPyConnection, entry: journal.Entry) -> int:
    """Add the run's row, or bring it up to date. Returns its id."""
    if known := db.execute("select run_id from store.runs where token = ?", [entry.token]).fetchall():
        if entry.status not in ("crashed", "waiting"):  # such a run, if it is in the file, has said how it ended
            db.execute(
                "update store.runs set status = ?, message = ?, finished_at = ? where token = ?",
                [entry.status, entry.message, entry.finished_at, entry.token],
            )
        return int(known[0][0])
    run_id = int(scalar(db, "select coalesce(max(run_id), 0) + 1 from store.runs"))
    names = (
        "token",
        "command",
        "status",
        "started_at",
        "finished_at",
        "package_version",
        "prefect_flow_run_id",
        "message",
    )
    db.execute(
        f"insert into store.runs (run_id, {', '.join(names)}) values (?{', ?' * len(names)})",
        [run_id, *(getattr(entry, name) for name in names)],
    )
    return run_id


@contextmanager
def running(
    home: Home, command: str, options: Mapping[str, object] | None = None, flow_run_id: str | None = None
) -> Iterator[Run]:
    """The block calls `publish`. If it raises first, nothing of its work is published, only the fact that it failed."""
    settings = load_settings(home.settings)
    with locked(home):
        earlier, entry = journal.read(home), journal.Entry(command, prefect_flow_run_id=flow_run_id)
        for lost in (other for other in earlier if other.status == "running"):
            lost.mark_crashed()
        journal.write(home, [*earlier, entry])
        run = None
        try:
            run = Run(home, entry, earlier, settings)
            run.options = dict(options or {})
            yield run
        except BaseException as error:
            is_finished = isinstance(error, HeldOpen) or (run is not None and run.is_published)
            if run:
                run.draft.discard()
            status = "waiting" if isinstance(error, HeldOpen) else "partial" if is_finished else "failed"
            entry.end(status, explain_failure(error))
            with suppress(OSError):
                # A mistyped command is no failed run. A refresh may be unattended, so each failure of one counts.
                is_slip = isinstance(error, UsageError) and command != "refresh"
                journal.write(home, earlier if is_slip else [*earlier, entry])
            if run and not is_finished and not isinstance(error, UsageError | KeyboardInterrupt):
                _publish_failure(home, [*earlier, entry])
            raise
        run.draft.discard()
        journal.write(home, [] if run.is_published else earlier)


def _publish_failure(home: Home, entries: list[journal.Entry]) -> None:
    """Add the runs' rows to the last good version. If even that fails, the journal keeps them for the next run."""
    with suppress(Exception):
        draft = Draft(home)
        try:
            for entry in entries:
                _record(draft.db, entry)
            draft.publish()
            journal.write(home, [])
        finally:
            draft.discard()
