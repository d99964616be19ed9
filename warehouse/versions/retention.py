"""The retention rule, and the runs that are pinned against it."""

from duckdb import DuckDBPyConnection

from ...core.errors import UsageError
from ...core.settings import Retention
from ..published import scalar
from ..results import blocks
from ..results.writer import result_tables
from ..schema import OPEN
from .rows import VERSIONED

WASTE_TO_COMPACT = 0.4


def require_kept(db: DuckDBPyConnection, run_id: int, this_run: int) -> None:
    found = db.execute(
        "select is_pruned from store.runs where run_id = ? and run_id < ?", [run_id, this_run]
    ).fetchall()
    if not found or found[0][0]:
        why = "was pruned" if found else "does not exist"
        raise UsageError(f'Run {run_id} {why}. List the runs with: epiduck sql "from runs where not is_pruned"')


def pin(db: DuckDBPyConnection, run_id: int, this_run: int, is_pinned: bool) -> None:
    require_kept(db, run_id, this_run)
    db.execute("update store.runs set is_pinned = ? where run_id = ?", [is_pinned, run_id])


def prune(db: DuckDBPyConnection, this_run: int, rule: Retention) -> int:
    """Drop results that no kept run shows. Kept are pinned runs and the last few that changed anything.

    Releases and observations are never dropped. Returns the number of results removed.
    """
    _thin_live_forecasts(db, this_run, rule)
    db.execute(
        f"""create or replace temp table kept as
        (select distinct run_id from (select unnest([from_run, to_run]) as run_id from store.publications)
            where run_id < {OPEN} order by run_id desc limit $keep)
        union select run_id from store.runs where is_pinned or run_id = $now""",
        {"keep": rule.keep_runs, "now": this_run},
    )
    unseen = f"to_run < {OPEN} and not exists (from kept where kept.run_id >= from_run and kept.run_id < to_run)"
    for table in VERSIONED:
        db.execute(
            f"""update store.runs as runs set is_pruned = true where not is_pruned and exists (
            from (select distinct from_run, to_run from store.{table} where {unseen})
            where runs.run_id >= from_run and runs.run_id < to_run)"""
        )
        db.execute(f"delete from store.{table} where {unseen}")
    db.execute(
        """create or replace temp table orphans as
        select result_id from store.results anti join store.publications using (result_id)"""
    )
    removed = int(scalar(db, "select count(*) from orphans"))
    blocks.drop_unused(db, "from orphans")
    for table in result_tables(db) if removed else []:
        db.execute(f"delete from store.{table} where result_id in (from orphans)")
    db.execute("drop table kept; drop table orphans")
    return removed


def _thin_live_forecasts(db: DuckDBPyConnection, this_run: int, rule: Retention) -> None:
    """Once their four weeks are scored, daily live forecasts are thinned to each week's first.

    Municipalities' go altogether in time: there are thousands, and they would add gigabytes a year.
    """
    age = "max(shown.origin_date) over (partition by shown.series_id) - shown.origin_date"
    db.execute(
        f"""update store.publications set to_run = $now where role in ('backtest', 'record') and to_run = {OPEN}
        and result_id in (select result_id from store.publications as shown
            inner join store.results as results using (result_id)
            inner join store.series as series on shown.series_id = series.series_id
            inner join main.regions using (region_id)
            where role = 'record' and to_run = {OPEN} and is_live
            qualify (level = 'municipality' and {age} > $municipal) or ({age} > $daily
                and shown.origin_date > min(shown.origin_date) over (partition by shown.series_id, shown.method,
                    shown.origin_date - dayofweek(shown.origin_date)::integer)))""",
        {"now": this_run, "daily": rule.daily_forecast_days, "municipal": rule.municipal_forecast_days},
    )


def is_wasteful(db: DuckDBPyConnection) -> bool:
    """Whether deleted rows and free blocks take enough of the file to be worth a rewrite."""
    tables = db.execute(
        """select table_name, estimated_size, column_count from duckdb_tables()
        where schema_name = 'store' and database_name = current_database()"""
    ).fetchall()
    held = sum(rows * columns for _, rows, columns in tables)
    live = sum(scalar(db, f"select count(*) from store.{name}") * columns for name, _, columns in tables)
    free = scalar(
        db,
        """select free_blocks / greatest(total_blocks, 1) from pragma_database_size()
        where database_name = current_database()""",
    )
    return bool(max(1 - live / max(held, 1), free) > WASTE_TO_COMPACT)
