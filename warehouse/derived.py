"""What follows from observations and results together: scores and the dashboard's summary. Both are versioned."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from .. import sql
from ..core.days import to_date
from ..methods.forecasting.scoring import score
from ..sources.registry import SOURCES
from .catalog import Catalog
from .releases import registered
from .schema import OPEN

_TARGET = "result_id, measure, target, horizon"


def update_sources(db: DuckDBPyConnection, stale_after_days: Mapping[str, int], is_simulated: bool) -> list[str]:
    """Record when each source counts as stale. Returns those for which that changed."""
    known = {row[0]: row for row in db.execute("from store.sources").fetchall()}
    changed = []
    for (name,) in db.execute("select distinct source from store.parts").fetchall():
        source = SOURCES.get(name, SOURCES["csv"])
        has_ended, days = (
            source.has_ended and name not in stale_after_days,
            stale_after_days.get(name, source.stale_after_days),
        )
        row = (name, False, None) if is_simulated else (name, has_ended, days)
        if known.get(name) != row:
            db.execute("delete from store.sources where source = ?", [name])
            db.execute("insert into store.sources values (?, ?, ?)", row)
            changed.append(name)
    return changed


def update_scores(catalog: Catalog, run_id: int) -> int:
    """Score the forecasts whose outcome is new or revised. Returns how many."""
    db, keys = catalog.db, {"source": catalog.source, "is_line_list": catalog.line_list_end is not None}
    db.execute(
        f"create or replace temp table outcomes as {sql.staging('outcomes')}",
        keys,
    )
    db.execute(
        f"""update store.scores set to_run = $run where to_run = {OPEN} and rowid in (
            select scores.rowid from store.scores as scores
            inner join store.results using (result_id) inner join store.series using (series_id)
            anti join outcomes using ({_TARGET}, observed, is_provisional) where source = $source)""",
        {"run": run_id, "source": catalog.source},
    )
    due = db.sql(
        f"""select {_TARGET}, target_date, flag, is_provisional, observed, quantiles
        from outcomes anti join (from store.scores where to_run = {OPEN}) using ({_TARGET})
        inner join store.quantiles using ({_TARGET}) order by {_TARGET}"""
    ).to_arrow_table()
    db.execute("drop table outcomes")
    if len(due):
        quantiles = due["quantiles"].combine_chunks().flatten().to_numpy().reshape(len(due), -1)
        columns = {name: due[name] for name in due.column_names if name != "quantiles"}
        scores = pa.table(
            columns | score(quantiles, due["observed"].to_numpy()) | {"from_run": np.full(len(due), run_id)}
        )
        with registered(db, scored=scores):
            db.execute("insert into store.scores by name from scored")
    return len(due)


def update_summary(catalog: Catalog, run_id: int) -> None:
    db = catalog.db
    keys = {"source": catalog.source, "as_of": to_date(catalog.releases[-1]), "is_weekly": catalog.is_weekly()}
    query = sql.staging("summaries", populations="populations")
    db.execute(f"create or replace temp table wanted_summary as {query}", keys)
    current = f"(select * exclude (from_run, to_run) from store.summaries where to_run = {OPEN})"
    db.execute(
        f"""update store.summaries set to_run = $run where to_run = {OPEN} and series_id in (
            select series_id from ({current} except from wanted_summary) inner join store.series using (series_id)
            where source = $source)""",
        {"run": run_id, "source": catalog.source},
    )
    db.execute(f"insert into store.summaries select *, ?, {OPEN} from (from wanted_summary except {current})", [run_id])
    db.execute("drop table wanted_summary")
