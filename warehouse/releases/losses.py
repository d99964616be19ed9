"""Whether a newer export lacks cases that an older one has, beyond those that go in an ordinary week."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from ...core.days import to_date, week_end
from ...core.regions import BRAZIL, brazilian, is_covered
from ...core.series import DISCARDED
from ...core.settings import Settings
from ...sources.built_in import every_town
from ...sources.extent import Extent, common
from ...sources.quality import first_places

FEW = 4
"""So many cases may go from any place or weeks, as duplicates or by a corrected date or residence."""
CORRECTED_SHARE = 0.5
"""And this share of them, which is what a batch that was typed twice comes to."""
DISCARDED_SHARE, SWEPT_SHARE = 0.9, 1e-4
"""Where discarded cases vanish, the first share may. So may all of a town's, in one sweep, if they are under the second
share of the file: among thousands of towns, some do that every week."""
_CELL = ["disease", "measure", "region_id", "week"]


def by_week(db: DuckDBPyConnection, rows: str) -> pd.DataFrame:
    """Of a query of counts with their series: the count by cell, and `rows` with the discarded cases too."""
    query = f"""select disease, replace(measure, '{DISCARDED}', 'cases') as measure, region_id,
            (date - date '1970-01-01' - {week_end(0) + 1} + 700000) // 7 - 100000 as week,
            sum(count * (measure <> '{DISCARDED}')::integer)::bigint as count, sum(count)::bigint as rows
        from ({rows}) as own where age_group is null and (own.measure in ('cases', '{DISCARDED}') or part = 'all')
        group by 1, 2, 3, 4"""
    return db.execute(query).df()


def described(
    old: pd.DataFrame, new: pd.DataFrame, older: Extent, newer: Collection[Extent], settings: Settings
) -> Iterator[tuple[int, str]]:
    """Each loss that is not ordinary, with its size. `old` is what the newer exports have taken from the older one.

    A table's publisher may revise a count as it likes, so there only a week that is gone or zero is lost.
    """
    if settings.states:  # the home may have been kept to fewer since
        kept = [key for key in old.region_id.unique() if key[:2] != BRAZIL or is_covered(key, settings.states)]
        old = old[old.region_id.isin(kept)]
    drops = not older.span or any(export.drops_discarded for export in newer)
    had, has = (own.set_index(_CELL)["count" if drops else "rows"] for own in (old, new))
    cells = pd.DataFrame({"had": had, "lost": had.sub(has, fill_value=0)}).fillna(0).reset_index()
    if not older.span:
        cells = cells[cells.measure.isin(("cases", "deaths")) & (cells.had > 0)].eval("lost = had * (lost == had)")
    sizes = cells.groupby(["disease", "measure"]).had.sum()
    for (disease, measure), own in cells.groupby(["disease", "measure"]):
        # A list's smaller diseases are told by tests, which may be read again.
        is_main = not older.span or sizes[disease, measure] == sizes.max()
        share = CORRECTED_SHARE if is_main and not drops else DISCARDED_SHARE
        depth, what = own.region_id.str.count("-"), f"{measure} of {disease}"
        top, places = own[depth == depth.min()], own.groupby("region_id")[["had", "lost"]].sum()
        weeks = top.groupby("week")[["had", "lost"]].sum()
        total, few = weeks.sum(), FEW + SWEPT_SHARE * weeks.had.sum() * drops
        is_gone = (places.lost == places.had) & (share == CORRECTED_SHARE)
        if len(gone := places.lost[places.lost > share * places.had * ~is_gone + few].sort_values(ascending=False)):
            lost = int(gone.groupby(gone.index.str.count("-")).sum().max())
            yield lost, f"{lost:,} {what} in {first_places(gone.index, _name)}"
        is_filtered = is_main and not older.is_closed_only and all(export.is_closed_only for export in newer)
        is_plain = is_filtered and older.span and drops and DISCARDED not in older.lacks  # the discarded went too
        if run := _worst_run(weeks.lost - (0 if is_filtered else share) * weeks.had, 0 if is_plain else few):
            lost, (first, last) = int(weeks.lost.loc[run[0] : run[1]].sum()), (7 * k + week_end(0) + 1 for k in run)
            why = " (it has no open case, as if a filter was left on)" if is_filtered else ""
            yield lost, f"{lost:,} {what} in the weeks from {to_date(first)} to {to_date(last + 6)}{why}"
        most = CORRECTED_SHARE if older.span and drops else 1 - settings.validation.min_size_ratio
        if is_main and total.lost > max(most * total.had, 2 * FEW):
            yield int(total.lost), f"{total.lost:,.0f} of {total.had:,.0f} {what} (it may be truncated)"


def _worst_run(excess: pd.Series, few: float) -> tuple[int, int] | None:
    """The first and last of the consecutive weeks with the greatest sum, if that is more than a few."""
    totals = np.concatenate([[0], excess.cumsum()])
    gain = totals - np.minimum.accumulate(totals)
    if gain[end := int(gain.argmax())] <= few:
        return None
    return int(excess.index[end - totals[: end + 1][::-1].argmin()]), int(excess.index[end - 1])


def left_out(older: Extent, newer: Extent) -> list[str]:
    """The kinds of count, places and last days that a table lacks, and an older one of the same days has."""
    shared = set(older.kinds or ()) & set(newer.kinds or ())
    if not (shared and common(older.onsets, newer.onsets)):
        return []
    kinds = [kind for kind in older.kinds or () if kind not in shared]
    places = [key for key in set(older.places or ()) - set(newer.places or ()) if not newer.has_place(key)]
    is_short = newer.onsets[0] <= older.onsets[0] and newer.onsets[1] < older.onsets[1]
    return (
        kinds
        + [first_places(sorted(places), _name)] * bool(places)
        + [f"the days after {to_date(newer.last_day)}"] * is_short
    )


def _name(key: str) -> str:
    town, region = every_town().get(key), brazilian(key)
    return f"{town.names[0] if town else region.name} ({key})" if region else key
