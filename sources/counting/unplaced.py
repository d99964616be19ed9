"""Beside towns, a state's code or another short number marks either totals, or cases of no known town."""

from collections.abc import Collection

import pandas as pd

from ...core.errors import FileError
from ...core.regions import BRAZIL, is_town
from ..reading.table import Note
from ..release import AGE
from .places import PIECE

MIN_TOTAL_SHARE, MAX_STRAY_SHARE = 0.5, 0.1
"""A total holds all that its towns do, or nearly, and the unplaced a few percent. Between lie subtotals."""
MIN_DATED_SHARE = 0.9
"""A state's own series replaces its towns' sum on every date, so it must have the dates of nearly all their cases."""
MIN_COMPARED_CASES = 5
"""With fewer cases than this on its dates, a stray row can pass for the total by chance."""
UNKNOWN = f"{PIECE}unknown "
"""Joins a state's id to a short number, or to a name that is none of its towns'."""


def with_strays_unplaced(frame: pd.DataFrame, doubtful: Collection[str]) -> tuple[pd.DataFrame, list[Note]]:
    """Rows that cannot be totals become a piece of the place above. A state's that plainly are stay. Else it asks."""
    towns, notes = [key for key in frame.region_id.unique() if is_town(key)], []
    states = {town[:5] for town in towns}
    suspects = [(state, [state]) for state in states if state in doubtful]
    suspects += [(state, [key for key in doubtful if key.startswith(state + UNKNOWN)]) for state in states]
    for state, own in sorted([*suspects, ("", [key for key in doubtful if key.isdigit()])]):
        if not (towns and own and len(rows := frame[frame.region_id.isin(own)])):
            continue
        below = frame[frame.region_id.isin([town for town in towns if town.startswith(state)])]
        cells = pd.DataFrame({"own": _by_day(rows), "every": _by_day(below)})
        sums = cells.assign(then=cells.every.where(cells.own.notna())).groupby(level=[0, 1]).sum(min_count=1)
        sums = sums.dropna(subset=["own", "every"]).fillna(0).query("own > 0 or every > 0")
        is_small = sums.own < MIN_TOTAL_SHARE * sums.then
        is_few = sums.own <= (MAX_STRAY_SHARE * sums.every).clip(lower=MIN_COMPARED_CASES)
        is_stray = is_few & (is_small | (sums.then < MIN_COMPARED_CASES))
        if own == [state] and (~is_small & (sums.then >= MIN_DATED_SHARE * sums.every)).all():
            continue
        above = state or (min(states) if len(states) == 1 else BRAZIL)
        said = f"In {above}, rows with the state's code, a short number or an unknown name hold {sums.own.sum():,.0f}"
        if not is_stray.all():
            raise FileError(
                f"{said} and the municipalities {sums.every.sum():,.0f}, so they may be totals, or cases of no known "
                "town. Leave totals out with --where, correct names, and write the others' place as Ignorado."
            )
        notes.append(Note("stray_codes", len(rows), f"{said}. They cannot be totals, so count as unplaced"))
        frame = frame.assign(region_id=frame.region_id.cat.rename_categories({k: f"{above}{PIECE}={k}" for k in own}))
    return frame, notes


def _by_day(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby([rows.disease.str.partition(AGE)[0], rows.measure.astype(object), "day"])["count"].sum()
