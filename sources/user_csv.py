"""The user's own counts: one row per region and date, daily or weekly, and with `as_of` per release too."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ..core.days import to_date
from ..core.errors import FileError
from ..core.regions import BRAZIL, STATES, brazilian, from_ibge, state_id
from ..core.series import NO_DAY, Floats, Ints
from .aggregated import Rows, coded
from .places import is_country, subdivision_name, town_or_piece
from .reading.dates import read_dates, require_dates
from .reading.numbers import code, require_counts
from .reading.table import Column, Layout, Table, fold, is_missing
from .release import Release

_COUNTS = {
    "cases": ("new_cases", "casos", "casos_novos", "novos_casos"),
    "deaths": ("new_deaths", "obitos", "mortes", "obitos_novos", "novos_obitos"),
    "recovered": ("new_recovered", "recuperados"),
    "cumulative_cases": ("total_cases", "casos_acumulados", "casos_acumulado"),
    "cumulative_deaths": ("total_deaths", "obitos_acumulados", "obitos_acumulado", "mortes_acumuladas"),
    "cumulative_recovered": ("total_recovered", "recuperados_acumulados"),
    "active": ("ativos", "casos_ativos"),
}
LAYOUT = Layout(
    {
        "date": ("data",),
        "region": ("region_id", "regiao"),
        **_COUNTS,
        "population": ("populacao",),
        "disease": ("doenca",),
        "as_of": (),
    },
    essential=(("date",), ("region",), tuple(_COUNTS)),
)
EARLIEST = date(1900, 1, 1)
_DISEASES = {"covid": "covid19", "covid19": "covid19", "sarscov2": "covid19", "srag": "sari", "vsr": "rsv"}


def read(tables: Iterable[Table]) -> list[Release]:
    releases: dict[int, Rows] = defaultdict(Rows)
    for table in tables:
        columns = [table[name] for name in ("date", "as_of") if name in table]
        days = read_dates(table, columns, None)
        for column, values in zip(columns, days, strict=True):
            require_dates(table, column, values, EARLIEST)
        day, as_of = days[0], days[1] if "as_of" in table else np.full(len(table.lines), NO_DAY)
        region = coded(_regions(table), table["region"].codes)
        table.reject(region == "", table["region"], "which is not a region")
        disease = (
            coded([_disease(v) for v in table["disease"].values], table["disease"].codes)
            if "disease" in table
            else None
        )
        counts = {name: require_counts(table, table[name]) for name in _COUNTS if name in table}
        people = require_counts(table, table["population"]) if "population" in table else None
        series = [as_of, region.codes, np.zeros(len(day), int) if disease is None else disease.codes]
        chosen = _choose_columns(table, counts, series, day)
        for name in chosen:
            table.note("blank_counts", np.isnan(counts[name]), table[name], "so that day is taken as not reported")
        for released, index in pd.Series(as_of).groupby(as_of).indices.items():
            if not table.kept[index].any() and table.kept.any():
                continue
            rows, where, when = releases[int(released)], region[index], day[index]
            for name in chosen:
                rows.add(
                    table,
                    where,
                    when,
                    name.removeprefix("cumulative_"),
                    counts[name][index],
                    is_total=name == "active" or name.startswith("cumulative_"),
                    disease=None if disease is None else disease[index],
                    rows=index,
                )
            rows.describe(table, where, when, None, None if people is None else people[index], index)
    return [
        replace(releases[day].release(), as_of=to_date(day) if day > NO_DAY + 1 else None) for day in sorted(releases)
    ]


def _choose_columns(table: Table, counts: dict[str, Floats], series: list[Ints], day: Ints) -> list[str]:
    """Where a measure comes both as new counts and as totals, the fuller column counts: the totals, if equal."""
    chosen = list(counts)
    for new in (name for name in counts if f"cumulative_{name}" in counts):
        total = f"cumulative_{new}"
        steps = pd.Series(counts[total]).iloc[np.argsort(day, kind="stable")]
        steps = steps.groupby([key[steps.index] for key in series]).diff().sort_index().to_numpy()
        table.note(
            "totals_disagree", np.abs(steps - counts[new]) > 0, table[new], f"which is not the change in {total}"
        )
        chosen.remove(total if np.isnan(counts[total]).sum() > np.isnan(counts[new]).sum() else new)
    return chosen


def _disease(text: str) -> str:
    return "covid19" if is_missing(text) else _DISEASES.get(fold(text), text.lower())


def _regions(table: Table) -> list[str | None]:
    column = table["region"]
    letters = {text.upper() for text in column.values if re.fullmatch(r"[A-Za-z]{2}", text)}
    are_states = _letters_are_states(table, column, letters)
    # NA is Namibia among country codes, and R's blank among anything else.
    is_namibia = not are_states and (
        any(is_country(text) for text in letters - {"NA"}) or set(column.values) <= {"NA", ""}
    )
    ids: list[str | None] = []
    for text in column.values:
        upper = text.upper()
        if is_missing(text) and not (text == "NA" and is_namibia):
            ids.append(None)
        elif upper in STATES and (are_states or not is_country(upper)):
            ids.append(state_id(upper))
        elif match := re.fullmatch(r"BR-([A-Z]{2})-([0-9]{6,7})", upper):
            found = town_or_piece(int(match[2]), table.context.gazetteer)
            ids.append(found if found and found.startswith(f"{BRAZIL}-{match[1]}") else None)
        elif is_country(upper) or brazilian(upper) or subdivision_name(upper):
            ids.append(upper)
        elif code(text) >= 100_000:
            ids.append(town_or_piece(code(text), table.context.gazetteer))
        else:
            ids.append(_state_by_number(text, column) or "".join(" " if c < " " else c for c in text))
    return ids


def _state_by_number(text: str, column: Column) -> str | None:
    """43 is Rio Grande do Sul, unless the column numbers things that are not states."""
    if not 0 < code(text) < 100:
        return None
    numbers = (number for other in column.values if 0 <= (number := code(other)) < 100_000)
    return from_ibge(code(text)) if all(from_ibge(number) for number in numbers) else None


def _letters_are_states(table: Table, column: Column, letters: set[str]) -> bool:
    if table.options.regions:
        return table.options.regions == "states"
    either = {text for text in letters if text in STATES and is_country(text)}
    has_states = bool(letters & set(STATES) - either)
    has_countries = any(is_country(text) for text in letters - either - {BRAZIL, "NA"})
    if either and has_states == has_countries:
        row = int(np.argmax(column.map(lambda text: text.upper() in either, bool)))
        raise FileError(
            f'{table.where(row)}: region is "{column.at(row)}", which is both a Brazilian state and a country, and the '
            f"other values do not say which. Pass --regions states or --regions countries, or write BR-{min(either)}."
        )
    return has_states and not has_countries
