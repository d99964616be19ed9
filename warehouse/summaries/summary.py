"""Each series' headline figures, and the scales that they are read against."""

import pyarrow as pa

from ... import sql
from ...core.regions import CAPITALS
from ...methods.nowcasting.guard import UNSOUND
from ..published import registered
from ..releases.catalog import Catalog
from ..versions import rows
from .scales import scales


def update(catalog: Catalog, run_id: int) -> None:
    db, source = catalog.db, catalog.source
    limits, usual = map(pa.concat_tables, zip(*map(scales, catalog.lists), strict=True))
    with registered(db, new_limits=limits, new_usual=usual):
        rows.put(db, run_id, source, "thresholds", "from new_limits")
        rows.put(db, run_id, source, "usual_weeks", "from new_usual")
    own = {"source": source, "is_line_list": catalog.is_line_list}
    steps = {
        "current_results": (sql.staging("current_results", in_force="in_force"), {"source": source}),
        "week_counts": (sql.staging("week_counts"), own | {"capitals": sorted(CAPITALS)}),
        "seven_days": (sql.staging("judged_weeks"), own | {"unsound": UNSOUND, "is_epi_week": False}),
        "epi_week": (sql.staging("judged_weeks"), own | {"unsound": UNSOUND, "is_epi_week": True}),
    }
    for name, (query, keys) in steps.items():
        db.execute(f"create or replace temp table {name} as {query}", keys)
    keys = {"are_apart": len(catalog.lists) > 1, "unsound": UNSOUND}
    keys |= catalog.population_keys(catalog.releases[-1])
    rows.put(db, run_id, source, "summaries", sql.staging("summaries", populations="populations"), keys)
    db.execute(";".join(f"drop table {name}" for name in steps))
