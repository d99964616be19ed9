"""The leaderboards, worked out when their scores change. As views they took seconds, and longer each week."""

from duckdb import DuckDBPyConnection

from ...core.files import digest
from ..schema import OPEN, mart_query, read_meta, write_meta

_TABLES = ("skill", "skill_by_size")
_INPUTS = """select
    (select sum(hash(result_id, measure, target, horizon, observed, is_provisional)) from store.scores
        where from_run <= $run and to_run > $run),
    (select sum(hash(result_id)) from store.publications
        where role = 'backtest' and from_run <= $run and to_run > $run),
    (select sum(hash(region_id, level, population)) from main.regions)"""


def update(db: DuckDBPyConnection) -> None:
    """For the newest run, and for any kept run before it that has none, as after an upgrade."""
    done, _, inputs = (read_meta(db, "leaderboards") or "0").partition(" ")
    query = """select run_id from store.runs where not is_pruned
        and (run_id > ? or run_id = (select max(run_id) from store.runs)) order by run_id"""
    for (run,) in db.execute(query, [int(done)]).fetchall():
        found = digest(db.execute(_INPUTS, {"run": run}).fetchall(), [mart_query(name) for name in _TABLES])
        for name in _TABLES if found != inputs else ():
            db.execute(f"update store.{name} set to_run = ? where to_run = {OPEN}", [run])
            db.execute(
                f"insert into store.{name} by name select *, $run as from_run from ({mart_query(name)})", {"run": run}
            )
        inputs = found
        write_meta(db, "leaderboards", f"{run} {inputs}")
    for name in _TABLES:
        db.execute(
            f"""delete from store.{name} where to_run < {OPEN}
            and not exists (from store.runs where not is_pruned and run_id >= from_run and run_id < to_run)"""
        )
