"""Counts that a file gives by age: into our groups, which add up to the counts of all ages."""

import re
from collections.abc import Mapping

import pandas as pd

from ...core import ages
from ...core.regions import Region
from ..reading.table import fold
from ..release import AGE, KEY

_ALL_AGES = {"all", "allages", "total", "todas", "todos", "overall", "geral"}
_NOT_KNOWN = ("unknown", "ignorad", "ign", "embranco", "seminforma", "naoinforma", "missing")


def group_of(text: str) -> str | None:
    """Ours for a label such as "5-9", "20 a 39 anos", "<1" or "80+". Empty for all ages, None if it fits none."""
    folded, numbers = fold(text), [int(number) for number in re.findall(r"[0-9]+", text)]
    if folded in _ALL_AGES:
        return ""
    if not numbers:
        return ages.UNKNOWN if folded in ("", "na") or folded.startswith(_NOT_KNOWN) else None
    youngest, oldest = numbers[0], numbers[-1]
    if len(numbers) == 1 and re.search(r"<|menor|menos|under", text.lower()):
        youngest, oldest = 0, oldest - ("=" not in text)
    elif len(numbers) == 1 and re.search(r"[+>≥]|mais|over|plus", text.lower()):
        youngest, oldest = youngest + bool(re.search(r">(?!=)", text)), ages.MAX_AGE
    scale = 12 if re.search(r"mes|month", folded) else 1
    group = ages.group_of(youngest / scale, min(oldest / scale, ages.MAX_AGE))
    return None if group == ages.UNKNOWN else group


def regrouped(frame: pd.DataFrame) -> pd.DataFrame:
    """Where the file has its own rows for all ages, they stand, and what the groups leave of them is of unknown age."""
    if not any(AGE in name for name in frame.disease.cat.categories):
        return frame
    rows = frame.astype(dict.fromkeys(KEY, object))
    labels = {name: name.partition(AGE) for name in frame.disease.cat.categories}
    rows["age"] = rows.disease.map({n: (group_of(p[2]) or ages.UNKNOWN) if p[1] else "" for n, p in labels.items()})
    rows["disease"] = rows.disease.map({name: parts[0] for name, parts in labels.items()})
    cell, totals = [*KEY, "day"], {"count": "sum", "reported": "any", "partial": "any"}
    grouped, whole = rows[rows.age != ""], rows[rows.age == ""]
    sums = grouped.groupby(cell).agg(totals)
    stated = whole.set_index(cell)[list(totals)]
    rest = stated.assign(count=stated["count"] - sums["count"].reindex(stated.index, fill_value=0))
    parts = [
        grouped,
        stated.combine_first(sums).reset_index().assign(age=""),
        rest[rest["count"] != 0].reset_index().assign(age=ages.UNKNOWN),
    ]
    rows = pd.concat(parts).astype({"count": "int64", "reported": bool, "partial": bool})
    rows["disease"] = rows.disease.where(rows.age == "", rows.disease + AGE + rows.age)
    rows = rows.groupby(cell, as_index=False).agg(totals)
    return rows.assign(**{name: pd.Categorical(rows[name].to_numpy(object)) for name in KEY})[frame.columns]


def without_towns(frame: pd.DataFrame, regions: Mapping[str, Region]) -> pd.DataFrame:
    """Ages are kept for states and above, where counts are large enough to say something and to name no one."""
    by_age = frame.disease.isin([name for name in frame.disease.cat.categories if AGE in name])
    towns = [key for key, region in regions.items() if region.level == "municipality"]
    return frame[~(by_age & frame.region_id.isin(towns))].reset_index(drop=True) if by_age.any() else frame
