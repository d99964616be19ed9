"""The backtest's forecasts and trend calls, each against its outcome in the latest release."""

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ... import sql
from ...methods.indicators import recent
from ...methods.probability.scoring import score
from ..published import registered, scalar
from ..releases.catalog import Catalog
from ..versions import rows

BATCH_ROWS = 500_000
"""The targets that are scored at a time. Their quantiles take about 100 MB."""
_TARGET = "result_id, measure, target, horizon"


def update(catalog: Catalog, run_id: int, is_anew: bool) -> int:
    """A score is kept while its outcome stays the same, unless `is_anew`. Returns how many were worked out."""
    db, source = catalog.db, catalog.source
    keys = {"source": source, "is_line_list": catalog.is_line_list}
    db.execute(f"create or replace temp table outcomes as {sql.staging('outcomes')}", keys)
    db.execute(
        f"""create or replace temp table scored as from ({rows.current("scores")})
        semi join (from outcomes where is_scored and not $is_anew) using ({_TARGET}, observed, is_provisional)""",
        {"source": source, "is_anew": is_anew},
    )
    due = _score_the_rest(db)
    rows.put(db, run_id, source, "scores", "from scored")
    rows.put(db, run_id, source, "trend_scores", sql.staging("trend_outcomes"))
    with registered(db, changes=_settled_changes(db)):
        rows.put(db, run_id, source, "recent_scores", "from changes")
    db.execute("drop table outcomes; drop table scored")
    return due


def _settled_changes(db: DuckDBPyConnection) -> pa.Table:
    """For each recent trend whose six weeks have all settled."""
    found = db.sql(
        f"""select result_id, list(greatest(observed, 0) order by horizon desc) as weeks from outcomes
        where target = 'recent' and not is_provisional group by all having count(*) = {recent.LONG} order by all"""
    ).to_arrow_table()
    weeks = found["weeks"].combine_chunks().flatten().to_numpy().reshape(-1, recent.LONG)
    changes = {f"change_{n}w": np.exp(recent.change(weeks[:, :n])).round(6) for n in (recent.LONG, recent.SHORT)}
    return pa.table({"result_id": found["result_id"], **changes})


def _score_the_rest(db: DuckDBPyConnection) -> int:
    db.execute(
        f"""create or replace temp table due as
        select {_TARGET}, is_provisional, observed, row_number() over (order by {_TARGET}) - 1 as position
        from outcomes anti join scored using ({_TARGET}) where is_scored"""
    )
    total = int(scalar(db, "select count(*) from due"))
    for first in range(0, total, BATCH_ROWS):
        batch = db.sql(
            f"""select {_TARGET}, target_date, flag, is_provisional, observed, quantiles from due
            inner join store.quantiles using ({_TARGET})
            where position between {first} and {first + BATCH_ROWS - 1} order by position"""
        ).to_arrow_table()
        quantiles = batch["quantiles"].combine_chunks().flatten().to_numpy().reshape(len(batch), -1)
        columns = {name: batch[name] for name in batch.column_names if name != "quantiles"}
        with registered(db, batch=pa.table(columns | score(quantiles, batch["observed"].to_numpy()))):
            db.execute("insert into scored by name from batch")
    db.execute("drop table due")
    return total
