"""Writing: one run at a time changes a private copy, which then takes the published file's place in one step."""

import os
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ...core.errors import EpiduckError
from ...core.files import replacing, sync
from ...core.home import Home
from .. import schema
from ..published import attached
from ..releases import coverage, observations
from ..summaries import leaderboards
from .lock import newest_version, pending_path


class Draft:
    """A copy of the newest version, in the current format. Make one only while holding the lock."""

    def __init__(self, home: Home) -> None:
        self.home, self.path = home, home.work / home.warehouse.name
        shutil.rmtree(home.work, ignore_errors=True)
        home.work.mkdir(parents=True)
        done = 0
        if base := newest_version(home):
            with attached(base) as db:
                done = schema.checked_format(db, base)
            if done < schema.latest_format():
                backup = home.root / "backups" / f"epiduck-format-{done}-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb"
                with replacing(backup) as copy:
                    shutil.copyfile(base, copy)
            shutil.copyfile(base, self.path)
        self.db = schema.connect_for_writing(self.path)
        try:
            schema.migrate(self.db, done)
            schema.build_views(self.db)
            if done < schema.latest_format():  # a migration leaves empty what is worked out from the rest
                for (source,) in self.db.execute("select distinct source from store.exports").fetchall():
                    coverage.update(self.db, source)
                observations.update(self.db)
                leaderboards.update(self.db)
        except BaseException:
            self.discard()
            raise

    def compact(self) -> None:
        """Copy the live rows to a new file. DuckDB reuses the space of deleted rows, but seldom gives it back."""
        self.db.execute("checkpoint")
        self.db.close()
        old = self.path.rename(self.path.with_name("before.duckdb"))
        self.db = schema.connect_for_writing(self.path)
        schema.migrate(self.db, 0)
        tables = self.db.execute("select table_name from duckdb_tables() where schema_name = 'store'").fetchall()
        self.db.execute(f"attach {schema.literal(old)} as before (read_only); delete from store.meta")
        for (table,) in tables:
            self.db.execute(f"insert into store.{table} by name select * from before.store.{table}")
        self.db.execute("detach before; delete from store.meta where key = 'views'")
        schema.build_views(self.db)
        old.unlink()

    def publish(self) -> None:
        leaderboards.update(self.db)
        self.db.execute("checkpoint")
        self.db.close()
        sync(self.path)
        self.path.chmod(self.path.stat().st_mode & 0o555)
        target, pending = self.home.warehouse, pending_path(self.home)
        _replace(self.path, pending)  # from here on the version survives a kill: the next run starts from it
        shutil.rmtree(self.home.work, ignore_errors=True)
        try:
            Path(f"{target}.wal").unlink(missing_ok=True)  # another file's log must not be replayed onto this one
            _replace(pending, target)
        except PermissionError:
            raise HeldOpen(
                f"{target} is held open by another program, so it cannot be replaced. The finished version is kept as "
                f"{pending.name}. Close that program and run `epiduck publish`; the next run also publishes it."
            ) from None

    def discard(self) -> None:
        with suppress(Exception):  # after a full disk, closing can fail too
            self.db.close()
        shutil.rmtree(self.home.work, ignore_errors=True)


class HeldOpen(EpiduckError):
    """The new version is finished and kept, but could not take the old one's place."""


def _replace(source: Path, target: Path) -> None:
    if os.name == "nt" and target.exists():  # Windows will not replace a read-only file
        target.chmod(0o666)
    try:
        os.replace(source, target)
    finally:
        if os.name == "nt" and target.exists():
            target.chmod(0o444)
