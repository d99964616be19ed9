"""Counts with one row per region and date, daily or weekly, and with `as_of` per release too."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.days import to_date
from ...core.errors import FileError
from ...core.series import NO_DAY, Floats, Ints
from ..counting import absent, by_age
from ..counting.aggregated import Rows, coded
from ..reading.numbers import read_counts, require_counts
from ..reading.table import Note, Table, fold
from ..release import AGE, Release
from . import labels, tabnet_years, times, town_names
from .layouts import COUNTS, TABNET, Publisher, mapping, publisher_of

MIN_STEPS, MAX_FALLS, MIN_RISES = 20, 0.03, 8
"""A series looks like a running total if, of this many steps or more, so few are falls and so many are rises."""


def read(tables: Sequence[Table]) -> list[Release]:
    releases: dict[int, Rows] = defaultdict(Rows)
    publishers = [publisher_of(table.header, table.options) for table in tables]
    if exports := [table for table, publisher in zip(tables, publishers, strict=True) if publisher is TABNET]:
        tabnet_years.add(releases[NO_DAY], exports)
    for table, publisher in zip(tables, publishers, strict=True):
        if publisher is not TABNET:
            _add(releases, table if publisher else town_names.as_codes(table, is_list=False), publisher)
    layout = ", ".join(dict.fromkeys(publisher.name for publisher in publishers if publisher)) or None
    return [
        replace(releases[day].release(), as_of=to_date(day) if day > NO_DAY + 1 else None, layout=layout)
        for day in sorted(releases)
    ]


def _add(releases: dict[int, Rows], table: Table, publisher: Publisher | None) -> None:
    day, as_of = times.read_days(table)
    region = labels.regions(table, publisher.codes if publisher else None)
    disease = _with_ages(table, labels.diseases(table, _default_disease(table, publisher)))
    counts: dict[str, Floats] = {}
    if "target" in table:
        disease, counts = _by_target(table, disease)
    counts = counts or {name: require_counts(table, table[name]) for name in COUNTS if name in table}
    people = None
    if "population" in table:  # a publisher's may carry a footnote, which is no reason to lose the row
        people = (read_counts if publisher else require_counts)(table, table["population"])
    series = [as_of, region.codes, disease.codes]
    chosen = _choose_columns(table, counts, series, day)
    for name in chosen if not publisher else ():
        table.note("blank_counts", np.isnan(counts[name]), table[name], "so that day is taken as not reported")
        _refuse_totals(table, name, counts[name], series, day)
    new = [name for name in chosen if name != "active" and not name.startswith("cumulative_")]
    has_zeros = absent.are_zeros(table, [counts[name] for name in new], series, day)
    names, doubtful = table.columns.get("name"), set() if publisher else labels.doubtful(table, region)
    if names:
        names = replace(names, values=[re.sub(r"/[A-Z]{2}$", "", text) for text in names.values])
    for released, index in pd.Series(as_of).groupby(as_of).indices.items():
        if not table.kept[index].any() and table.kept.any():
            continue
        rows, where, when = releases[int(released)], region[index], day[index]
        rows.doubtful |= doubtful
        rows.names |= table.town_names
        for name in chosen:
            measure, is_total = name.removeprefix("cumulative_"), name not in new
            rows.add(
                table, where, when, measure, counts[name][index], is_total=is_total, disease=disease[index], rows=index
            )
        for name in new if has_zeros else ():
            kept = index[table.kept[index]]
            rows.zeros.cover(disease[kept], region[kept], day[kept], name, counts[name][kept])
        own_names = replace(names, packed=names.packed[index]) if names else None
        rows.describe(table, where, when, own_names, None if people is None else people[index], index)


def _default_disease(table: Table, publisher: Publisher | None) -> str:
    if table.options.disease:
        return labels.disease_name(table.options.disease)
    if not publisher or publisher.disease == "covid19":
        return "covid19"
    name = labels.disease_in(table.name) or publisher.disease or "covid19"
    if "target" not in table:
        example = f"{table.name} does not say which disease it counts, and is taken as {name}: else pass --disease"
        table.notes.append(Note("assumed_disease", 1, example))
    return name


def _with_ages(table: Table, disease: pd.Categorical) -> pd.Categorical:
    if "age_group" not in table:
        return disease
    column = table["age_group"]
    why = "from which none of 0-1, 2-4, 5-14, 15-49, 50-64 and 65+ can be had whole, so by age it counts as unknown"
    table.note("age_groups", column.by_row(np.array(by_age.unused(column.values))), column, why)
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
        own = None if table.options.disease else labels.disease_in(text)
        ending = "_admissions" if has_cases and "hosp" in text else ""
        names += [
            (own or name) + ending + age + group for name, age, group in (n.partition(AGE) for n in disease.categories)
        ]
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
    theirs = dict(mapping(table.options)).get(name) or next(
        cell for cell in table.header if fold(cell) in map(fold, (name, *COUNTS[name]))
    )
    is_stated = {(f"new_{name}", theirs), (name, name)} & set(table.options.columns) or re.search(
        "new|nov", fold(theirs)
    )
    if name not in ("cases", "deaths", "recovered") or is_stated:
        return
    steps = _steps(np.where(table.kept, values, np.nan), series, day)
    is_step = np.isfinite(steps) & (values > 0)
    tally = pd.DataFrame({"steps": is_step, "falls": steps < 0, "rises": steps > 0}).groupby(series).sum()
    tally = tally[(tally.steps >= MIN_STEPS) & (tally.rises >= MIN_RISES)]
    if tally.steps[tally.falls <= MAX_FALLS * tally.steps].sum() > tally.steps.sum() / 2:
        raise FileError(
            f"{table.name}: {theirs} rises {tally.rises.sum():,} times and falls {tally.falls.sum():,} times, so it "
            f"looks like a running total. If it is, pass --column cumulative_{name}={theirs}. If these are new counts, "
            f"pass --column new_{name}={theirs}."
        )
