"""Each series' headline figures, and the scales that they are read against."""

import pyarrow as pa

from ... import sql
from ...core.regions import CAPITALS
from ...core.settings import Thin
from ...methods.nowcasting.quiet import BUSY_WEEK
from ..published import registered
from ..releases.catalog import Catalog
from ..versions import rows
from .scales import scales

_THIN = pa.schema({"series_id": pa.int32(), "reason": pa.string()})


def update(catalog: Catalog, run_id: int, rule: Thin) -> None:
    db, source = catalog.db, catalog.source
    limits, usual = map(pa.concat_tables, zip(*map(scales, catalog.lists), strict=True))
    with registered(db, new_limits=limits, new_usual=usual):
        rows.put(db, run_id, source, "thresholds", "from new_limits")
        rows.put(db, run_id, source, "usual_weeks", "from new_usual")
    reasons = (
        f"under {rule.weekly_cases:g} cases a week (thin.weekly_cases); --region runs it",
        f"no case in {rule.dormant_weeks} weeks (thin.dormant_weeks); --region runs it",
    )
    thin = {key: reasons[own] for each in catalog.lists for key, own in each.thinness(rule, each.span[1]).items()}
    own = {"source": source, "is_line_list": catalog.is_line_list}
    steps = {
        "current_results": (sql.staging("current_results", in_force="in_force"), {"source": source}),
        "week_counts": (sql.staging("week_counts"), own | {"capitals": sorted(CAPITALS), "busy": BUSY_WEEK}),
    }
    for name, (query, keys) in steps.items():
        db.execute(f"create or replace temp table {name} as {query}", keys)
    keys = own | {"are_apart": len(catalog.lists) > 1} | catalog.population_keys(catalog.releases[-1])
    with registered(db, thin=pa.table([list(thin), list(thin.values())], schema=_THIN)):
        rows.put(db, run_id, source, "summaries", sql.staging("summaries", populations="populations"), keys)
    db.execute(";".join(f"drop table {name}" for name in steps))
