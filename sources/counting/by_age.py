"""Counts that a file gives by age: into our groups, which add up to the counts of all ages."""

from collections.abc import Collection, Mapping, Set
from functools import cache, partial

import pandas as pd

from ...core import ages
from ...core.errors import FileError
from ...core.regions import Region
from ..release import AGE, KEY
from . import age_bands
from .age_bands import EVERY_AGE, OURS, Band

_CELL = [*KEY, "day"]
_Chosen = dict[str, list[str]]
_SUMS = {"count": "sum", "reported": "any", "partial": "any"}
MIN_TOTAL_SHARE, REVISED_CASES = 0.5, 5
"""A total may lag its bands by a revision, but not by half, unless that is no more than a handful of cases."""


def regrouped(frame: pd.DataFrame, of_new_counts: Collection[str]) -> pd.DataFrame:
    """The file's own rows for all ages stand. What our groups leave of the total is of unknown age.

    Measures that are not in `of_new_counts` came as running totals or stocks.
    """
    if not any(AGE in name for name in frame.disease.cat.categories):
        return frame
    rows = frame.astype(dict.fromkeys(KEY, object))
    rows[["disease", "mark", "label"]] = rows.disease.str.partition(AGE)
    bands = age_bands.bands(set(rows.label))
    is_whole = (rows.mark == "") | rows.label.isin([label for label, band in bands.items() if band == EVERY_AGE])
    whole, rows = rows[is_whole], rows[~is_whole]
    for name, keys in (("of_cell", _CELL), ("of_series", KEY)):
        rows = rows.join(rows.groupby(keys).label.agg(frozenset).rename(name), on=keys)
    has_total = pd.MultiIndex.from_frame(rows[_CELL]).isin(pd.MultiIndex.from_frame(whole[_CELL]))
    chosen = cache(partial(_labels_by_group, bands))
    found = zip(rows.label, map(chosen, rows.of_cell, rows.of_series, has_total), strict=True)
    groups = pd.Series([[age for age in own if label in own[age]] for label, own in found], rows.index, object)
    rows = rows.assign(age=groups).explode("age").dropna(subset="age")
    grouped, summed = rows[rows.age != ""], rows[rows.age == ""].groupby(_CELL).agg(_SUMS)
    totals = _totals(whole, summed, of_new_counts)
    known = grouped[grouped.age != ages.UNKNOWN].groupby(_CELL)["count"].sum().reindex(totals.index, fill_value=0)
    rest = totals.assign(count=totals["count"] - known)
    is_said = rest.index.isin(pd.MultiIndex.from_frame(grouped[grouped.age == ages.UNKNOWN][_CELL]))
    parts = [
        grouped[grouped.age != ages.UNKNOWN],
        totals.reset_index().assign(age=""),
        rest[(rest["count"] != 0) | is_said].reset_index().assign(age=ages.UNKNOWN),
    ]
    rows = pd.concat(parts).astype({"count": "int64", "reported": bool, "partial": bool})
    rows["disease"] = rows.disease.where(rows.age == "", rows.disease + AGE + rows.age)
    rows = rows.groupby(_CELL, as_index=False).agg(_SUMS)
    return rows.assign(**{name: pd.Categorical(rows[name].to_numpy(object)) for name in KEY})[frame.columns]


def _totals(whole: pd.DataFrame, summed: pd.DataFrame, of_new_counts: Collection[str]) -> pd.DataFrame:
    """The bands' sum stands in on dates without a total.

    Running totals are joined before they are differenced, and keep what the last total held beyond its bands.
    """
    stated = whole.groupby(_CELL).agg(_SUMS | {"count": "max"})
    totals = stated.combine_first(summed).sort_index()
    is_new = pd.Series(totals.index.get_level_values("measure").isin(of_new_counts), totals.index)
    total, bands = (own["count"].reindex(totals.index) for own in (stated, summed))
    total, bands = (own.where(is_new, own.groupby(KEY).cumsum()) for own in (total, bands))
    _require_whole(total, bands)
    beyond = (total - bands).groupby(KEY).ffill().fillna(0).mask(is_new, 0)
    total = total.fillna(bands + beyond)
    return totals.assign(count=total.where(is_new, total - total.groupby(KEY).shift(fill_value=0)))


def _require_whole(total: pd.Series, bands: pd.Series) -> None:
    """A total is known by its label alone, so the bands of its own series and dates must bear it out."""
    sizes = pd.DataFrame({"total": total, "bands": bands})[total.notna()].groupby(KEY).sum()
    is_short = (sizes.total < MIN_TOTAL_SHARE * sizes.bands) & (sizes.bands - sizes.total > REVISED_CASES)
    if is_short.any():
        raise FileError(
            "An age band reads as the total of all ages, but has under half of what the other bands hold. Rename it, "
            "or leave it out with --where."
        )


def _labels_by_group(bands: Mapping[str, Band], labels: Set[str], of_series: Set[str], has_total: bool) -> _Chosen:
    """Which of one date's labels add up to each group, and under "" to all ages.

    A group must also follow from the series' bands as a whole: a table may have no row for a band without a case.
    """
    own = {bands[label] for label in labels if label in bands}
    every = frozenset(bands[label] for label in of_series if label in bands)

    def named(chosen: list[Band]) -> list[str]:
        return [label for label in labels if bands.get(label) in chosen]

    if not has_total and (pair := age_bands.crossing(own)):
        one, other = (f"from {band.start:.3g} to {band.end:.3g} years" for band in pair)
        raise FileError(
            f"The age bands {one} and {other} overlap. Give a row for all ages, or leave one out with --where. If no "
            "case is in both, --sum-over their column gives the totals."
        )
    found = {"": [*named(age_bands.widest(own)), *(label for label in labels if label not in bands)]}
    for group, span in OURS.items():
        parts, is_whole = age_bands.summands(span, own), _follows(span, every)
        found[group] = named(parts) if parts and is_whole else []
    used = [bands[label] for group in OURS for label in found[group]]
    found[ages.UNKNOWN] = [label for label in found[""] if label not in bands or bands[label] not in used]
    return found


@cache
def _follows(group: Band, bands: frozenset[Band]) -> bool:
    return age_bands.summands(group, bands) is not None


def unused(labels: list[str]) -> list[bool]:
    """For each of a file's labels, whether it is an age or other text that goes into none of our groups."""
    bands = age_bands.bands(labels)
    groups = [group for group in OURS.values() if _follows(group, frozenset(bands.values()))]
    return [
        not (bands[label] == EVERY_AGE or any(group.holds(bands[label]) for group in groups))
        if label in bands
        else not age_bands.is_unknown(label)
        for label in labels
    ]


def without_towns(frame: pd.DataFrame, regions: Mapping[str, Region]) -> pd.DataFrame:
    """Ages are kept for states and above, where counts are large enough to say something and to name no one."""
    by_age = frame.disease.isin([name for name in frame.disease.cat.categories if AGE in name])
    towns = [key for key, region in regions.items() if region.level == "municipality"]
    return frame[~(by_age & frame.region_id.isin(towns))].reset_index(drop=True) if by_age.any() else frame
