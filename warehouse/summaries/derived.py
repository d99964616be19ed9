"""What follows from observations and results together: scores, summaries and alerts. All are versioned."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...core.days import to_date
from ...core.settings import Alerts
from ...methods.probability.scoring import score
from ...sources.registry import SOURCES
from ..published import registered, scalar
from ..releases.catalog import Catalog
from ..results.currency import OF_SOURCE, OF_SOURCE_RESULTS
from ..schema import OPEN
from .scales import scales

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


def update_trend_scores(catalog: Catalog, run_id: int) -> None:
    keys = {"source": catalog.source, "is_line_list": catalog.line_list_end is not None}
    keep_current(catalog, run_id, "trend_scores", sql.staging("trend_outcomes"), keys, OF_SOURCE_RESULTS)


def update_summary(catalog: Catalog, run_id: int) -> None:
    limits, usual = scales(catalog)
    with registered(catalog.db, new_limits=limits, new_usual=usual):
        keep_current(catalog, run_id, "thresholds", "from new_limits", {})
        keep_current(catalog, run_id, "usual_weeks", "from new_usual", {})
    kinds = {"is_weekly": catalog.is_weekly(), "is_line_list": catalog.line_list_end is not None}
    keys = catalog.population_keys(catalog.releases[-1]) | kinds
    keep_current(catalog, run_id, "summaries", sql.staging("summaries", populations="populations"), keys)


def update_alerts(catalog: Catalog, run_id: int, rule: Alerts) -> None:
    """For the latest release, once its own results are in. Earlier releases' alerts stay, while those are in force."""
    db, as_of = catalog.db, to_date(catalog.releases[-1])
    keys = {"source": catalog.source, "as_of": as_of}
    db.execute(
        f"""update store.conditions set to_run = $run where to_run = {OPEN} and {OF_SOURCE}
        and as_of not in (select as_of from store.parts where source = $source)""",
        {"source": catalog.source, "run": run_id},
    )
    shown = f"select result_id from store.publications where role in ('estimate', 'forecast') and to_run = {OPEN}"
    if scalar(
        db, f"select count(*) from store.results where as_of = $as_of and {OF_SOURCE} and result_id in ({shown})", keys
    ):
        keys |= {"states": rule.states, "below_state": rule.below_state, "min_cases": rule.min_cases}
        keep_current(
            catalog, run_id, "conditions", sql.staging("conditions"), keys, f"{OF_SOURCE} and as_of = '{as_of}'"
        )


def clear(db: DuckDBPyConnection, run_id: int, source: str) -> None:
    """For a source that has no release left."""
    for table in ("summaries", "thresholds", "usual_weeks", "conditions"):
        db.execute(
            f"update store.{table} set to_run = $run where to_run = {OPEN} and {OF_SOURCE}",
            {"run": run_id, "source": source},
        )
    db.execute("delete from store.sources where source = ?", [source])


def keep_current(
    catalog: Catalog, run_id: int, table: str, query: str, keys: Mapping[str, object], of_source: str = OF_SOURCE
) -> None:
    """Make a source's current rows in a versioned table those of a query. Rows that stay as they are are kept."""
    db = catalog.db
    db.execute(f"create or replace temp table wanted_rows as {query}", dict(keys))
    names = [name for name, *_ in db.execute("describe wanted_rows").fetchall()]
    same = " and ".join(f"wanted_rows.{name} is not distinct from {table}.{name}" for name in names)
    db.execute(
        f"""update store.{table} set to_run = $run
        where to_run = {OPEN} and {of_source} and not exists (from wanted_rows where {same})""",
        {"run": run_id, "source": catalog.source},
    )
    current = f"select {', '.join(names)} from store.{table} where to_run = {OPEN}"
    db.execute(
        f"insert into store.{table} by name select *, ? as from_run from (from wanted_rows except {current})", [run_id]
    )
    db.execute("drop table wanted_rows")
