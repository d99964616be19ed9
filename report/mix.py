"""Who is ill and with what, for Brazil and the states: the source's other diseases, and this one's age groups."""

from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from ..core.ages import AGE_GROUPS
from ..core.days import to_date
from ..warehouse.published import records
from ..warehouse.releases.catalog import Catalog

WEEKS = 30
SMALLEST_SHOWN = 5
"""A count by age under this is left out of the report's files, since it could point to a person."""
_FIGURES = """region_id, disease, round(coalesce(corrected_last_week, cases_last_week)) as last_week, trend, intensity,
    corrected_last_week is not null as is_corrected"""


def by_region(catalog: Catalog, disease: str) -> dict[str, dict[str, list[dict[str, Any]]]]:
    """Each row has last week's figures, and the weekly counts up to `last_saturday`, the latest nowcast."""
    db, keys = catalog.db, {"source": catalog.source}
    wide = "source = $source and level in ('country', 'state') and region_id like 'BR%'"
    rows = records(db, f"select {_FIGURES}, null as age_group from region_summary where {wide} order by disease", keys)
    ages = records(
        db,
        f"select {_FIGURES}, age_group from summary_by_age where {wide} and disease = $disease",
        keys | {"disease": disease},
    )
    rows += sorted(ages, key=lambda row: AGE_GROUPS.index(row["age_group"]))
    by_key = {(row["region_id"], row["disease"], row["age_group"]): row for row in rows}
    medians = """select region_id, disease, age_group, target_date, value
        from (from forecasts union all by name from forecasts_by_age)
        where source = $source and method = 'nowcast' and measure = 'cases' and quantile = 0.5
            and length(region_id) <= 5"""
    nowcasts = {tuple(row[:4]): row[4] for row in db.execute(medians, keys).fetchall()}
    series = [key for key in catalog.series if (key.region_id, key.disease, key.age_group) in by_key]
    for _, group in groupby(series, lambda key: key.disease):
        first, weekly = catalog.weekly_counts(own := list(group))
        weeks = min((catalog.span[1] - first) // 7 + 1, weekly["cases"].shape[1])  # only whole ones
        days = [to_date(first + 7 * week) for week in range(max(weeks - WEEKS, 0), weeks)]
        for key, counts in zip(own, weekly["cases"][:, max(weeks - WEEKS, 0) : weeks], strict=True):
            name, least = (key.region_id, key.disease, key.age_group), SMALLEST_SHOWN if key.age_group else -np.inf
            values = [nowcasts.get((*name, day), count) for day, count in zip(days, counts.tolist(), strict=True)]
            row = by_key[name]
            row |= {
                "last_saturday": days[-1] if days else None,
                "weeks": [round(v) if v >= least else None for v in values],
            }
            if (row["last_week"] or 0) < least:
                row |= {"last_week": None, "is_masked": True, "intensity": None}
    found: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: {"diseases": [], "ages": []})
    for row in rows:
        found[row.pop("region_id")]["ages" if row["age_group"] else "diseases"].append(row)
    return found
