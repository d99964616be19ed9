"""All that is worked out from the releases in force before any method runs."""

from collections.abc import Mapping

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...sources.registry import SOURCES
from ..published import registered
from . import territory
from .observations import Observations


def settle_reference(db: DuckDBPyConnection, stale_after_days: Mapping[str, int], is_simulated: bool) -> None:
    """Populations, health regions, and when each source counts as stale."""
    territory.update_reference(db)
    rows = []
    for (name,) in db.execute("select distinct source from store.exports where is_live order by all").fetchall():
        known = SOURCES.get(name, SOURCES["csv"])
        has_ended = known.has_ended and name not in stale_after_days and not is_simulated
        days = None if is_simulated else stale_after_days.get(name, known.stale_after_days)
        rows.append({"source": name, "has_ended": has_ended, "stale_after_days": days})
    columns = pa.schema({"source": pa.string(), "has_ended": pa.bool_(), "stale_after_days": pa.int32()})
    with registered(db, wanted=pa.Table.from_pylist(rows, columns)):
        db.execute("delete from store.sources; insert into store.sources by name from wanted")


def settle_counts(db: DuckDBPyConnection, source: str) -> None:
    """A source's observations: its own, and then the health regions' that are summed from them."""
    Observations(db, source, is_summed=False).update()
    if territory.update_sums(db, source):
        Observations(db, source, is_summed=True).update()
