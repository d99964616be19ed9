"""Rows of a `group by` whose code is not simply a place's own: a second code for a town, or a stray for none."""

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ...core.regions import BRAZIL, from_ibge, health_id, is_town
from ..reading.table import Note
from ..release import AGE, KEY, stack
from .places import PIECE

MIN_TOTAL_SHARE = 0.5
"""A total holds all that its towns do, or nearly, and the unplaced a few percent. Half lies far from both."""
MATCHING_RATIOS = 0.9, 2.0
"""On their own dates, a few totals come this near their towns'. It is strict below, as strays cluster in time."""
MIN_COMPARED_CASES = 20
"""With fewer cases than this on its dates, a stray row can pass for the total by chance."""
MIN_TOTAL_DATES = 4
"""A state's own series replaces its towns' sum on every date, so fewer dates than a month's weeks do not earn that."""
SAME_PEOPLE = 1.25
"""Estimates of one town's population differ by less than this factor over ten years, censuses included."""

NUMBERED = f"{PIECE}code "
"""Joins a state's id to a short number that stood for one of its towns."""

Verdict = Literal["totals", "repeats", "unplaced"]
_SAID: dict[Verdict, str] = {
    "repeats": "They look like sums of the municipalities, so they are left out",
    "unplaced": "They cannot be totals, so they count as unplaced in {above}",
}


def town_of(key: str) -> str | None:
    """The municipality for which a key is one more code, as Brasília's districts are."""
    owner, piece, _ = key.partition(PIECE)
    return owner if piece and is_town(owner) else None


def with_codes_joined(frame: pd.DataFrame) -> pd.DataFrame:
    """Add up each municipality's codes. They come as new counts, so each code's running total has been its own."""
    keys = frame.region_id.cat.categories
    towns = {key: town for key in keys if (town := town_of(key))}
    if not towns:
        return frame
    is_joined = frame.region_id.isin([*towns, *towns.values()])
    rows = frame[is_joined].astype(dict.fromkeys(KEY, object))
    rows["region_id"] = rows.region_id.map(lambda key: towns.get(key, key))
    sums = rows.groupby([*KEY, "day"], as_index=False).agg({"reported": "any", "count": "sum", "partial": "any"})
    return stack([frame[~is_joined], _categorical(sums)])


def joined_populations(populations: Mapping[str, tuple[int, float]]) -> dict[str, float]:
    """From each code's latest day and population. A town's codes repeat its population, or else divide it."""
    found: dict[str, list[tuple[int, float]]] = {}
    for key, dated in populations.items():
        found.setdefault(town_of(key) or key, []).append(dated)
    joined = {}
    for key, own in found.items():
        sizes, is_one_a_day = [people for _, people in own], len(set(own)) == len({day for day, _ in own})
        joined[key] = max(own)[1] if is_one_a_day and max(sizes) <= SAME_PEOPLE * min(sizes) else sum(sizes)
    return joined


def with_strays_unplaced(
    frame: pd.DataFrame, doubtful: Collection[str], were_running: bool
) -> tuple[pd.DataFrame, list[Note]]:
    """Beside towns, a state's code or another short number marks either totals or cases of no known town.

    Rows that are far too small to be totals become a piece of the place above. `were_running` says that the
    new counts were worked out from running totals.
    """
    keys = frame.region_id.cat.categories
    towns = [key for key in frame.region_id.unique() if is_town(key)]
    if not (towns and doubtful):
        return frame, []
    states = {town[:5] for town in towns}
    top = min(states) if len(states) == 1 else BRAZIL
    codes, region = frame.region_id.cat.codes.to_numpy(), frame.region_id.cat.codes.to_numpy(np.int32)
    diseases = frame.disease.cat.categories.str.partition(AGE).get_level_values(0)
    is_kept, renamed, notes = np.ones(len(frame), bool), list(keys), []
    for state, own in _suspects(frame, doubtful, towns):
        is_own, is_below = keys.isin(own)[codes], keys.isin([town for town in towns if town.startswith(state)])[codes]
        for disease in sorted(set(diseases[np.unique(frame.disease.cat.codes[is_own])])):
            of_disease = (diseases == disease)[frame.disease.cat.codes]
            rows, below = _comparable(frame[is_own & of_disease], frame[is_below & of_disease])
            verdict, measures = _judged(rows, below, were_running), list(rows.measure.unique())
            if verdict == "totals":
                verdict = "repeats"
                if NUMBERED not in own[0]:  # as pieces of the state, such totals would be added to its towns
                    measures = [m for m in measures if not _has_dates(*(r[r.measure == m] for r in (rows, below)))]
            if not measures:
                continue
            if verdict == "repeats":
                is_kept &= ~(is_own & of_disease & frame.measure.isin(measures).to_numpy())
            else:
                region[is_own & of_disease] += len(renamed)
                renamed += [f"{state or top}{PIECE}={key}" for key in keys]
            rows, below = _main_measures(*(side[side.measure.isin(measures)] for side in (rows, below)))
            named = ", ".join(sorted(set(rows.region_id))[:3]).replace(PIECE, " ")
            example = (
                f"The rows of {disease} for {named} hold {rows['count'].sum():,} "
                f"{' and '.join(rows.measure.unique())} against {below['count'].sum():,} in the municipalities. "
                + _SAID[verdict].format(above=state or top)
            )
            notes.append(Note("stray_codes", len(rows), example))
    if not notes:
        return frame, []
    used, region = np.unique(region[is_kept], return_inverse=True)
    names, index = np.unique(np.array(renamed, object)[used], return_inverse=True)
    named_anew = pd.Categorical.from_codes(index[region], pd.Index(names, dtype=object))
    return frame[is_kept].reset_index(drop=True).assign(region_id=named_anew), notes


def _suspects(frame: pd.DataFrame, doubtful: Collection[str], towns: Collection[str]) -> list[tuple[str, list[str]]]:
    """The keys that are judged together, each beside the state whose towns they are held to, or "" for all."""
    states, numbers = sorted({town[:5] for town in towns}), [key for key in doubtful if key.isdigit()]
    subtotalled = {len(key) for key in numbers if _is_health_region(key, frame, towns)}
    suspects = [
        *((state, [state]) for state in states if state in doubtful),
        *((state, [key for key in doubtful if key.startswith(state + NUMBERED)]) for state in states),
        ("", [key for key in numbers if not (len(key) in subtotalled and from_ibge(int(key[:2])))]),
    ]
    return [(state, own) for state, own in suspects if own]


def _is_health_region(key: str, frame: pd.DataFrame, towns: Collection[str]) -> bool:
    """A health region's code is its state's and two or three digits. Unlike a slip, it is there on most dates."""
    if not (found := health_id("HR", int(key)) or health_id("HM", int(key))):
        return False
    below = frame.day[frame.region_id.isin([town for town in towns if town[:5] == found[:5]])]
    return 2 * frame.day[frame.region_id == key].nunique() > below.nunique() > 0


def _comparable(rows: pd.DataFrame, towns: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the measures that both have."""
    return rows[rows.measure.isin(towns.measure.unique())], towns[towns.measure.isin(rows.measure.unique())]


def _main_measures(rows: pd.DataFrame, towns: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cases and deaths, if they have either."""
    is_main = rows.measure.isin(("cases", "deaths"))
    return _comparable(rows[is_main], towns) if is_main.any() else (rows, towns)


def _has_dates(rows: pd.DataFrame, towns: pd.DataFrame) -> bool:
    """Whether they have enough to take the towns' place."""
    return bool(rows.day.nunique() >= MIN_TOTAL_DATES or towns.day.isin(rows.day).all())


def _judged(rows: pd.DataFrame, towns: pd.DataFrame, were_running: bool) -> Verdict:
    """Over all dates, and failing that over the rows' own."""
    rows, towns = _main_measures(rows, towns)
    total = rows["count"].sum()
    if total >= MIN_TOTAL_SHARE * towns["count"].sum() and _has_dates(rows, towns):
        return "totals"
    then = towns["count"][towns.day <= rows.day.max() if were_running else towns.day.isin(rows.day)].sum()
    is_near = then >= MIN_COMPARED_CASES and MATCHING_RATIOS[0] <= total / then <= MATCHING_RATIOS[1]
    return "repeats" if is_near or total == then > 0 else "unplaced"


def _categorical(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: pd.Categorical(rows[name].to_numpy(object)) for name in KEY})
