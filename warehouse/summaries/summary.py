"""Each series' headline figures, and the scales that they are read against."""

import pyarrow as pa

from ... import sql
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
    kinds = {"is_weekly": catalog.is_weekly(), "is_line_list": catalog.is_line_list, "unsound": UNSOUND}
    kinds["are_apart"] = len(catalog.lists) > 1
    query = sql.staging("summaries", populations="populations", in_force="in_force")
    rows.put(db, run_id, source, "summaries", query, catalog.population_keys(catalog.releases[-1]) | kinds)
