"""Counts with one row per region and date, daily or weekly, and with `as_of` per release too."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.days import to_date
from ...core.errors import FileError
from ...core.regions import brazilian
from ...core.series import NO_DAY, Floats, Ints
from ..counting import absent, by_age
from ..counting.aggregated import Rows, coded
from ..reading import limits
from ..reading.numbers import read_counts, require_counts
from ..reading.table import Table, fold, is_missing
from ..release import AGE, Release
from . import diseases, labels, strata, tabnet_years, times, town_names
from .layouts import COUNTS, TABNET, Publisher, publisher_of

MIN_STEPS, MAX_FALLS, MIN_RISES = 20, 0.03, 8
"""A series looks like a running total if, of this many steps or more, so few are falls and so many are rises."""


def read(tables: Sequence[Table]) -> list[Release]:
    releases: dict[int, Rows] = defaultdict(Rows)
    publishers = [publisher_of(table.header, table.options) for table in tables]
    if exports := [table for table, publisher in zip(tables, publishers, strict=True) if publisher is TABNET]:
        tabnet_years.add(releases[NO_DAY], exports)
    for table, publisher in zip(tables, publishers, strict=True):
        limits.require(table.name, len(table.lines), limits.MAX_COUNT_ROWS, "rows of counts")
        if publisher is not TABNET:
            _add(releases, table if publisher else town_names.as_codes(table, is_list=False), publisher)
    layout = ", ".join(dict.fromkeys(publisher.name for publisher in publishers if publisher)) or None
    found = []
    for day, rows in sorted(releases.items()):
        found.append(replace(rows.release(), as_of=to_date(day) if day > NO_DAY + 1 else None, layout=layout))
        if (again := found[-1].duplicates) and not layout and not any(own.duplicates for own in found[:-1]):
            found[-1].duplicates = again._replace(example=again.example + strata.advice(*rows.twins))
    return found


def _add(releases: dict[int, Rows], table: Table, publisher: Publisher | None) -> None:
    day, as_of = times.read_days(table)
    region = labels.regions(table, publisher.codes if publisher else None)
    disease = _with_ages(table, _diseases(table, publisher))
    counts: dict[str, Floats] = {}
    if "target" in table:
        disease, counts = _by_target(table, disease)
    counts = counts or {name: require_counts(table, table[name]) for name in COUNTS if name in table}
    people = None
    if "population" in table:  # a publisher's may carry a footnote, which is no reason to lose the row
        people = (read_counts if publisher else require_counts)(table, table["population"])
    series, is_running = [as_of, region.codes, disease.codes], any(name.startswith("cumul") for name in counts)
    # A running total cannot go from its parts to their sum and back.
    stratum = strata.without_parts(table, series if is_running else [*series, day], day, next(iter(counts.values())))
    stratum += labels.town_codes(table)
    series += [stratum] if stratum.any() else []
    if people is not None:  # where a place has strata, it may be each one's own, or the whole place's
        strata_of_place = pd.Series(stratum).where(table.kept).groupby(region.codes).transform("nunique")
        people = np.where(table.kept & (strata_of_place == 1), people, np.nan)
    chosen = _choose_columns(table, counts, series, day)
    for name in chosen if not publisher else ():
        table.note("blank_counts", np.isnan(counts[name]), table[name], "so that day is taken as not reported")
        _refuse_totals(table, name, counts[name], series, day)
    new = [name for name in chosen if name != "active" and not name.startswith("cumulative_")]
    has_zeros = absent.are_zeros(table, [counts[name] for name in new], series[:3], day)
    doubtful, names = set() if publisher else labels.doubtful(table, region), {}
    if "name" in table and not any(map(brazilian, region.categories)):  # Brazil's are built in
        names = {key: name for key, name in zip(region, table["name"].map(str), strict=True) if not is_missing(name)}
    for released, index in pd.Series(as_of).groupby(as_of).indices.items():
        if not table.kept[index].any() and table.kept.any():
            continue
        rows, where, when = releases[int(released)], region[index], day[index]
        rows.doubtful |= doubtful
        rows.names |= names
        for name in chosen:
            measure, is_total = name.removeprefix("cumulative_"), name not in new
            rows.add(table, where, when, measure, counts[name][index], is_total, disease[index], index, stratum[index])
        for name in new if has_zeros else ():
            kept = index[table.kept[index]]
            rows.zeros.cover(disease[kept], region[kept], day[kept], name, counts[name][kept])
        if people is not None:
            rows.describe(where, when, people[index])


def _diseases(table: Table, publisher: Publisher | None) -> pd.Categorical:
    """Where a publisher has only one, or a hub's targets name theirs, the file need not."""
    usual = publisher.disease if publisher else None
    if usual == "covid19" or ("target" in table and all(map(diseases.named_in, table["target"].values))):
        return coded([diseases.spelled(table.options.disease or "covid19")], np.zeros(len(table.lines), int))
    return diseases.by_row(table, usual)


def _with_ages(table: Table, disease: pd.Categorical) -> pd.Categorical:
    if "age_group" not in table:
        return disease
    column = table["age_group"]
    limits.require(table.name, len(column.values), limits.MAX_AGE_BANDS, "age bands", "Is that the right column")
    why = "from which none of 0-1, 2-4, 5-14, 15-49, 50-64 and 65+ can be had whole, so by age it counts as unknown"
    table.note("age_groups", column.by_row(by_age.unused(column.values)), column, why)
    endings = [AGE + text for text in column.values]
    names = [name + ending for name in disease.categories for ending in endings]
    return coded(names, disease.codes.astype(int) * len(endings) + column.codes)


def _by_target(table: Table, disease: pd.Categorical) -> tuple[pd.Categorical, dict[str, Floats]]:
    """A hub's targets, such as "wk inc flu hosp". Admissions are the cases, unless the file has cases too."""
    column, targets = table["target"], [text.lower() for text in table["target"].values]
    is_share = np.array([bool(re.search(r"prop|rate|pct|perc|cum|peak|ili", text)) for text in targets])
    table.pass_over("rows_not_needed", column.by_row(is_share), column, "which is not a new count")
    has_cases, names = any("case" in text for text in targets), []
    for text in targets:
        own = None if table.options.disease else next(iter(diseases.named_in(text)), None)
        ending = "_admissions" if has_cases and "hosp" in text else ""
        parts = (name.partition(AGE) for name in disease.categories)
        names += [(own or name) + ending + age + group for name, age, group in parts]
    values, is_deaths = require_counts(table, table["cases"]), column.map(lambda text: "death" in text.lower(), bool)
    counts = {"cases": np.where(is_deaths, np.nan, values), "deaths": np.where(is_deaths, values, np.nan)}
    return coded(names, column.codes * len(disease.categories) + disease.codes), counts


def _steps(values: Floats, series: list[Ints], day: Ints) -> Floats:
    """Each row's change since its series' row before."""
    ordered = pd.Series(values).iloc[np.argsort(day, kind="stable")]
    return np.asarray(ordered.groupby([key[ordered.index] for key in series]).diff().sort_index(), float)


def _choose_columns(table: Table, counts: dict[str, Floats], series: list[Ints], day: Ints) -> list[str]:
    """Where a measure comes both as new counts and as totals, the fuller column counts: the totals, if equal."""
    chosen = list(counts)
    for new in (name for name in counts if f"cumulative_{name}" in counts):
        total = f"cumulative_{new}"
        differs = np.abs(_steps(counts[total], series, day) - counts[new]) > 0
        table.note("totals_disagree", differs, table[new], f"which is not the change in {total}")
        chosen.remove(total if np.isnan(counts[total]).sum() > np.isnan(counts[new]).sum() else new)
    return chosen


def _refuse_totals(table: Table, name: str, values: Floats, series: list[Ints], day: Ints) -> None:
    """New counts fall about every other day. Summing totals as if they were new would be wrong a hundredfold."""
    theirs = table[name].title if name in table else name
    is_stated = {f"new_{name}"} & set(dict(table.options.columns)) or (name, name) in table.options.columns
    if name not in ("cases", "deaths", "recovered") or is_stated or re.search("new|nov", fold(theirs)):
        return
    steps = _steps(np.where(table.kept, values, np.nan), series, day)
    is_step = np.isfinite(steps) & (values > 0)
    tally = pd.DataFrame({"steps": is_step, "falls": steps < 0, "rises": steps > 0}).groupby(series).sum()
    says_total = bool(re.search("total|cum", fold(theirs)) or "cumul" in fold(table.name))
    tally = tally[(tally.steps >= MIN_STEPS) & (tally.rises >= MIN_RISES) | (tally.rises > 0) & says_total]
    if tally.steps[tally.falls <= MAX_FALLS * tally.steps].sum() > tally.steps.sum() / 2:
        raise FileError(
            f"{table.name}: {theirs} rises {tally.rises.sum():,} times and falls {tally.falls.sum():,} times, so it "
            f"looks like a running total. If it is, pass --column cumulative_{name}={theirs}. If these are new counts, "
            f"pass --column new_{name}={theirs}."
        )
