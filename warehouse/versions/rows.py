"""Tables whose rows say which runs show them. `put` is the one way to change what such a table shows."""

from collections.abc import Mapping

from duckdb import DuckDBPyConnection

from ..published import scalar
from ..schema import OPEN

OF_SOURCE = "series_id in (select series_id from store.series where source = $source)"
_OF_RESULTS = f"result_id in (select result_id from store.results where {OF_SOURCE})"
VERSIONED = {
    "publications": OF_SOURCE,
    "scores": _OF_RESULTS,
    "trend_scores": _OF_RESULTS,
    "recent_scores": _OF_RESULTS,
    "summaries": OF_SOURCE,
    "thresholds": OF_SOURCE,
    "usual_weeks": OF_SOURCE,
    "findings": OF_SOURCE,
    "conditions": OF_SOURCE,
}
"""Each such table, with the condition for the rows of $source."""


def put(
    db: DuckDBPyConnection, run_id: int, source: str, table: str, query: str, keys: Mapping[str, object] | None = None
) -> None:
    """Make a source's current rows those of a query. Only the difference from the run before is written."""
    db.execute(f"create or replace temp table wanted_rows as {query}", dict(keys or {}))
    own, both = VERSIONED[table], {"run": run_id, "source": source}
    if scalar(db, f"select exists (from store.{table} where from_run = $1 or to_run = $1)", [run_id]):
        db.execute(f"delete from store.{table} where from_run = $run and {own}", both)
        db.execute(f"update store.{table} set to_run = {OPEN} where to_run = $run and {own}", both)
    same = " and ".join(f"wanted.{name} is not distinct from held.{name}" for name in db.table("wanted_rows").columns)
    differing = f"""select held.row_id as held_id, wanted.row_id as wanted_id
        from (select rowid as row_id, * from store.{table} where to_run = {OPEN} and {own}) as held
        full join (select rowid as row_id, * from wanted_rows) as wanted on {same}
        where held.row_id is null or wanted.row_id is null"""
    if scalar(db, f"create or replace temp table differing_rows as {differing}", {"source": source}):
        db.execute(
            f"""update store.{table} set to_run = {run_id} where rowid in (select held_id from differing_rows);
            insert into store.{table} by name select *, {run_id} as from_run from wanted_rows
            where rowid in (select wanted_id from differing_rows) order by rowid"""
        )
    db.execute("drop table wanted_rows; drop table differing_rows")


def shown_by(table: str, run: str) -> str:
    """A query of the rows of $source that a run, given in SQL, showed."""
    return f"""select * exclude (from_run, to_run) from store.{table}
        where from_run <= {run} and to_run > {run} and {VERSIONED[table]}"""


def current(table: str) -> str:
    return shown_by(table, str(OPEN - 1))
