"""Who is ill and with what: the source's viruses, and this disease's age groups in Brazil and the states."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ..core.ages import AGE_GROUPS, UNKNOWN
from ..core.days import OPEN_WEEKS, to_day
from ..core.regions import BRAZIL, CAPITALS
from ..core.series import Floats
from ..sources.publishers.srag_viruses import VIRUSES
from ..warehouse.published import records
from ..warehouse.releases.catalog import Catalog
from . import masking
from .pages import FEW_REGIONS

Row = dict[str, Any]
WEEKS = 30
TYPES = ("influenza_a", "influenza_b")
"""They have no curves by age: one of them taken from influenza's would give the other's hidden counts."""
_AGES = [group for group in AGE_GROUPS if group != UNKNOWN]
_SEVERE = ("deaths_8w", "icu_8w")
_FIGURES = """region_id, disease, epi_week_end, round(coalesce(epi_week_corrected, epi_week_cases)) as last_week,
    epi_week_corrected is not null as is_corrected, recent_trend, intensity, flag, cases_4w, share_of_positives"""


def by_region(catalog: Catalog, disease: str) -> dict[str, dict[str, list[Row]]]:
    """Each row has the last whole week's figures, and the weekly counts up to it, corrected where they can be."""
    db, keys = catalog.db, {"source": catalog.source}
    own = "source = $source and region_id like 'BR%' and epi_week_end is not null"
    is_respiratory = disease in (*VIRUSES, "sari", "sari_clinical")
    viruses = records(
        db,
        f"""select {_FIGURES}, null as age_group from region_summary where {own} and list_contains($viruses, disease)
        qualify level in ('country', 'state') or list_contains($capitals, region_id)
            or count(distinct region_id) over () <= {FEW_REGIONS} order by all""",
        keys | {"viruses": list(VIRUSES) if is_respiratory else [""], "capitals": sorted(CAPITALS)},
    )
    by_age = records(
        db, f"select {_FIGURES}, age_group, deaths_8w, icu_8w from summary_by_age where {own} order by all", keys
    )
    ages = [row for row in by_age if row["disease"] == disease and disease not in TYPES]
    if all(row["age_group"] == UNKNOWN for row in ages):
        ages = []
    has_shares = any(row["share_of_positives"] is not None for row in ages)
    _add_weeks(catalog, viruses + ages, has_shares)
    _add_shares_by_age(viruses, by_age)
    found: dict[str, dict[str, list[Row]]] = defaultdict(lambda: {"diseases": [], "ages": [], "tests": []})
    tests = f"select region_id, positives_4w, awaited_4w from region_summary where {own} and positives_4w is not null"
    for row in records(db, tests, keys) if viruses else ():
        found[row.pop("region_id")]["tests"].append(row)
    for row in viruses + _masked(_with_empty_groups(ages, catalog.is_line_list), has_shares):
        row["weeks"] = [None if np.isnan(count) else round(count) for count in row["weeks"]]
        found[row.pop("region_id")]["ages" if row["age_group"] else "diseases"].append(row)
    return found


def _add_weeks(catalog: Catalog, rows: Sequence[Row], has_shares: bool) -> None:
    """Where the latest weeks have shares by age, their counts as reported are left out: the two give small counts."""
    by_key = {(row["region_id"], row["disease"], row["age_group"]): row for row in rows}
    medians = """select region_id, disease, age_group, target_date, value
        from (from forecasts union all by name from forecasts_by_age)
        where source = $source and method = 'nowcast' and measure = 'cases' and quantile = 0.5
            and list_contains($regions, region_id)"""
    keys = {"source": catalog.source, "regions": sorted({row["region_id"] for row in rows}) or [""]}
    nowcasts = {(*name, to_day(day)): value for *name, day, value in catalog.db.execute(medians, keys).fetchall()}
    series = [key for key in catalog.series if (key.region_id, key.disease, key.age_group) in by_key]
    for _, group in groupby(series, lambda key: key.disease):
        first, weekly = catalog.weekly_counts(own := list(group))
        for key, counts in zip(own, weekly["cases"], strict=True):
            row = by_key[name := (key.region_id, key.disease, key.age_group)]
            published = dict(zip(range(first, first + 7 * len(counts), 7), counts.tolist(), strict=True))
            days = [to_day(row["epi_week_end"]) - 7 * age for age in reversed(range(WEEKS))]
            weeks = np.array([nowcasts.get((*name, day), published.get(day, np.nan)) for day in days])
            weeks[-1] = np.nan if row["last_week"] is None else row["last_week"]
            if has_shares and key.age_group:
                is_bare = [(*name, day) not in nowcasts for day in days[-OPEN_WEEKS:]]
                weeks[-OPEN_WEEKS:][is_bare] = np.nan
            row["weeks"] = weeks.round()


def _table(rows: Sequence[Row], values: Sequence[Any], places: Sequence[str]) -> Floats:
    """By place, age and whatever axis a value has."""
    table = np.full((len(places), len(_AGES), *np.shape(values[0])), np.nan)
    for row, value in zip(rows, values, strict=True):
        table[_cell(row, places)] = np.array(value, float)
    return table


def _cell(row: Row, places: Sequence[str]) -> tuple[int, int]:
    return places.index(row["region_id"]), _AGES.index(row["age_group"])


def _whole(places: Sequence[str]) -> int | None:
    return places.index(BRAZIL) if BRAZIL in places and len(places) > 1 else None


def _with_empty_groups(ages: Sequence[Row], is_line_list: bool) -> list[Row]:
    """A group that never had a case has no row, and the rows that are left would tell a lone case's age.

    In a file of counts with a row for unknown age, a missing group's people may be in that row.
    """
    rows = list(ages)
    for _, group in groupby(sorted(ages, key=itemgetter("region_id")), itemgetter("region_id")):
        own = {row["age_group"]: row for row in group}
        if is_line_list or UNKNOWN not in own:
            some = list(own.values())
            empty = some[0] | {"recent_trend": "unclear", "intensity": None}
            empty["weeks"] = np.where(np.isfinite([row["weeks"] for row in some]).any(axis=0), 0, np.nan)
            empty |= {name: None if all(row[name] is None for row in some) else 0 for name in _SEVERE}
            rows += [empty | {"age_group": name} for name in _AGES if name not in own]
    return rows


def _masked(ages: Sequence[Row], has_shares: bool) -> list[Row]:
    """Without unknown age, which the totals keep. `hidden` names a row's figures that are left out."""
    rows = sorted((row for row in ages if row["age_group"] != UNKNOWN), key=lambda row: _AGES.index(row["age_group"]))
    if not rows:
        return []
    places = sorted({row["region_id"] for row in rows})
    counts = _table(rows, [[*row["weeks"], *(row[name] for name in _SEVERE)] for row in rows], places)
    is_hidden = np.stack([masking.hidden(own, _whole(places)) for own in counts.transpose(2, 0, 1)], axis=2)
    is_hidden[..., WEEKS - 1] |= has_shares & np.isnan(counts[..., WEEKS - 1])
    corrected = {row["region_id"] for row in rows if row["is_corrected"]}
    figures = {"last_week": WEEKS - 1} | {name: WEEKS + k for k, name in enumerate(_SEVERE)}
    shown, result = np.where(is_hidden, np.nan, counts), []
    for row in rows:
        cell = _cell(row, places)
        own = {name: None if np.isnan(shown[cell][k]) else int(shown[cell][k]) for name, k in figures.items()}
        result.append(
            {name: row[name] for name in ("region_id", "age_group", "epi_week_end", "recent_trend")}
            | own
            | {
                "is_corrected": row["region_id"] in corrected,
                "weeks": shown[cell][:WEEKS],
                "intensity": None if own["last_week"] is None else row["intensity"],
                "hidden": [name for name, k in figures.items() if is_hidden[cell][k]],
                "leads": [n for n, k in figures.items() if own[n] and own[n] == np.nanmax(counts[cell[0], :, k])],
            }
        )
    return result


def _add_shares_by_age(viruses: Sequence[Row], by_age: Sequence[Row]) -> None:
    """In whole percent, and None where hidden. Influenza's two types stand for it, where the files tell them."""
    rows = [row for row in by_age if row["share_of_positives"] is not None and row["age_group"] != UNKNOWN]
    names = {row["disease"] for row in rows}
    names -= {"influenza"} if names.intersection(TYPES) else set()
    if not (viruses and names):
        return
    places = sorted({row["region_id"] for row in rows})
    own = {name: [row for row in rows if row["disease"] == name] for name in sorted(names)}
    counts = np.array([_table(each, [row["cases_4w"] for row in each], places) for each in own.values()])
    hidden = masking.hidden_shares(np.nan_to_num(counts), _whole(places))
    shares: dict[tuple[str, str], dict[str, int | None]] = {
        (place, name): dict.fromkeys(_AGES) for place in places for name in names
    }
    for (name, each), is_hidden in zip(own.items(), hidden, strict=True):
        for row in (row for row in each if not is_hidden[_cell(row, places)]):
            shares[row["region_id"], name][row["age_group"]] = round(100 * row["share_of_positives"])
    for row in viruses:
        row["percent_by_age"] = shares.get((row["region_id"], row["disease"]))
