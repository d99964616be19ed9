"""Each series' levels of intensity and usual weeks, from the stored counts."""

from collections import defaultdict
from itertools import groupby

import numpy as np
import pyarrow as pa

from ...core.days import to_date, to_day
from ...core.series import Floats, Ints
from ...methods.indicators import intensity
from ..releases.catalog import Catalog, SeriesKey

_THRESHOLDS = pa.schema(
    {"series_id": pa.int32(), "first_date": pa.date32(), "last_date": pa.date32(), "weeks": pa.int32()}
    | dict.fromkeys(intensity.LEVELS[1:], pa.float64())
    | {"population": pa.int64()}
)


def scales(catalog: Catalog) -> tuple[pa.Table, pa.Table]:
    """The rows of `store.thresholds` and `store.usual_weeks`. Counts are at the latest population."""
    query = "select series_id from store.series_states where cases_total >= ?"
    large = {k for (k,) in catalog.db.execute(query, [intensity.MIN_WEEKS * intensity.MIN_WEEKLY_CASES]).fetchall()}
    people, estimates = catalog.populations(catalog.releases[-1]), _estimates(catalog)
    limits, ids, ranges = [], [], [np.zeros((0, 3))]
    is_long = catalog.span[1] - catalog.span[0] >= 7 * intensity.MIN_WEEKS
    for disease, group in groupby(
        (k for k in catalog.series if is_long and k.is_current and k.series_id in large), lambda k: k.disease
    ):
        keys = list(group)
        first, weekly = catalog.weekly_counts(keys)
        saturdays = first + 7 * np.arange(weekly["cases"].shape[1])
        is_earlier = intensity.earlier_seasons(saturdays, catalog.span[1], disease)
        is_earlier &= saturdays > first  # which may be only a part of a week
        saturdays, numbers = saturdays[is_earlier], intensity.weeks_of_year(saturdays[is_earlier])
        for key, counts in zip(keys, weekly["cases"][:, is_earlier], strict=True):
            population = None if key.age_group else people.get(key.region_id)
            found = intensity.scale(
                saturdays, numbers, counts * _growth(key, population, estimates, saturdays), disease
            )
            if found:
                span = (
                    key.series_id,
                    to_date(found.saturdays[0] - 6),
                    to_date(found.saturdays[-1]),
                    len(found.saturdays),
                )
                limits.append(dict(zip(_THRESHOLDS.names, (*span, *found.limits.round(2), population), strict=True)))
                ids += [] if key.age_group else [key.series_id]
                ranges += [] if key.age_group else [found.usual.round(2)]
    usual = {
        "series_id": np.repeat(np.array(ids, np.int32), 53),
        "epi_week": np.tile(np.arange(1, 54, dtype=np.int32), len(ids)),
    }
    values = np.concatenate(ranges)
    table = pa.table(usual | dict(zip(("lower", "median", "upper"), values.T, strict=True)))
    return pa.Table.from_pylist(limits, _THRESHOLDS), table.filter(np.isfinite(values).all(axis=1))


def _estimates(catalog: Catalog) -> dict[str, list[tuple[int, int]]]:
    """By region, each estimate's day and population. A region whose own file gives a population has none."""
    query = """select region_id, make_date(year, 7, 1), population from store.people anti join
        (from store.regions where source = ? and population is not null) using (region_id) order by all"""
    found = defaultdict(list)
    for region, day, population in catalog.db.execute(query, [catalog.source]).fetchall():
        found[region].append((to_day(day), population))
    return found


def _growth(key: SeriesKey, now: int | None, estimates: dict[str, list[tuple[int, int]]], days: Ints) -> Floats:
    """By day, the latest population over the estimate nearest to that day."""
    if not now or len(own := np.array(estimates.get(key.region_id, ()))) < 2:
        return np.ones(len(days))
    return np.asarray(now / own[np.abs(own[:, :1] - days).argmin(axis=0), 1])
