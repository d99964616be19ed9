"""Populations: IBGE's for Brazil's municipalities, and Johns Hopkins' lookup table for countries."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.regions import BRAZIL, STATES, WORLD, Region, from_ibge
from ...core.settings import Settings
from ..counting import places
from ..counting.aggregated import WORLD_COUNTRIES
from ..download.client import Downloader, Remote
from ..extent import Extent
from ..reading.numbers import code, require_counts
from ..reading.table import Layout, Note, Table, is_missing
from ..release import FileAccount, Release, stamp

UNDATED_YEAR = 2020
"""The year of the two files that state none: Brasil.IO's copy of IBGE's estimates, and Johns Hopkins' table."""


def _api_rows(document: Any) -> Iterator[tuple[str, ...]]:
    """From IBGE's API of aggregates."""
    yield "city_ibge_code", "city", "population", "year"
    for series in document[0]["resultados"][0]["series"]:
        place = series["localidade"]
        for year, people in series["serie"].items():
            if str(people).isdigit():  # a town founded later has dots
                yield str(place["id"]), re.sub(r" (- [A-Z]{2}|\([A-Z]{2}\))$", "", place["nome"]), str(people), year


LAYOUT = Layout(
    {
        **dict.fromkeys(("city_ibge_code", "COD. UF", "COD. MUNIC", "iso2", "Admin2", "Province_State"), ()),
        "Country_Region": (),
        "city": ("NOME DO MUNICÍPIO",),
        "population": ("estimated_population", "POPULAÇÃO ESTIMADA"),
        "year": (),
    },
    essential=(("city_ibge_code", "COD. MUNIC", "Country_Region"), ("population",)),
    from_json=_api_rows,
)


def read(tables: Iterable[Table]) -> list[Release]:
    release = Release()
    estimates: dict[tuple[int, str], int] = {}
    sizes: Counter[str] = Counter()
    for table in tables:
        is_countries = "Country_Region" in table and "city_ibge_code" not in table
        ids, column = _countries(table) if is_countries else _towns(table), table["population"]
        without_marks = [re.sub(r"\s*\((\d{1,2}|\*+)\)$", "", text) or text for text in column.values]
        people, years = require_counts(table, replace(column, values=without_marks)), _years(table)
        table.reject(people < 0, column, "which is below zero")
        for row in np.flatnonzero(table.kept).tolist():
            if (key := ids[row]) is None:
                continue
            if (years[row], key) in estimates:
                again = release.duplicates or Note("duplicate_keys", 0, f"{table.where(row)}: {key} is given twice")
                release.duplicates = again._replace(rows=again.rows + 1)
            region = places.describe(key, table["city"].at(row) if "city" in table else None, people[row])
            release.regions[key], estimates[years[row], key] = region, region.population or 0
            year = "" if years[row] == UNDATED_YEAR else f" {years[row]}"
            sizes["countries" if is_countries else f"municipalities{year}"] += 1
        release.files.append(FileAccount.of(table))
    estimates |= _sums(estimates, release.regions)
    rows = [{"region_id": key, "year": year, "population": n} for (year, key), n in estimates.items() if n]
    parts = [Extent(name, size, is_slot=True) for name, size in sizes.items()]
    return [replace(release, parts=parts, facts={"populations": rows})]


def _sums(estimates: dict[tuple[int, str], int], regions: dict[str, Region]) -> dict[tuple[int, str], int]:
    """The states, Brazil and the world, in each year that lists all their parts. Adds them to `regions`."""
    sums: dict[tuple[int, str], int] = {}
    needed = {f"{BRAZIL}-{letters}": state.municipalities for letters, state in STATES.items()}
    for wholes in (needed, {BRAZIL: len(STATES)}, {WORLD: WORLD_COUNTRIES}):
        parts = defaultdict(list)
        for (year, key), people in (estimates | sums).items():
            parts[year, regions[key].parent_id or ""].append(people)
        for (year, key), people_of_parts in parts.items():
            if key in wholes and len(people_of_parts) >= wholes[key]:
                sums[year, key] = sum(people_of_parts)
                regions[key] = places.describe(key, population=sums[year, key])
    return sums


def _years(table: Table) -> list[int]:
    """From a column, else the title, else the file's name without its stamp."""
    if "year" in table:
        years = table["year"].map(code, int)
        table.reject((years < 1900) | (years > 2200), table["year"], "which is not a year")
        return [int(year) for year in years]
    found = re.search(r"(?<![0-9])20[0-9]{2}(?![0-9])", " ".join([*table.titles, stamp(table.name)[1]]))
    return [int(found[0]) if found else UNDATED_YEAR] * len(table.lines)


def _towns(table: Table) -> list[str | None]:
    column, is_blank = table.having(["city_ibge_code", "COD. MUNIC"])[0], table["population"].map(is_missing, bool)
    codes = column.map(code, int)
    if "city_ibge_code" not in table and "COD. UF" in table:  # IBGE's own sheet splits the code, and ends with notes
        codes = np.where((codes >= 0) & (codes < 100_000), codes + 100_000 * table["COD. UF"].map(code, int), codes)
        table.pass_over("rows_not_needed", is_blank & (codes < 0), column, "so the row is a note")
    ids = [from_ibge(int(number)) for number in codes]
    table.reject(np.array([key is None for key in ids]), column, "which is no IBGE code")
    table.reject(is_blank, table["population"], "so the row has no population")
    return ids


def _countries(table: Table) -> list[str | None]:
    """Countries and territories. Provinces, counties and ships are not regions here, and are counted in a note."""
    ids: list[str | None] = []
    for row in range(len(table.lines)):
        county, province, iso = (table[n].at(row) if n in table else "" for n in ("Admin2", "Province_State", "iso2"))
        name = table["Country_Region"].at(row)
        owner = places.country_code(name) or (iso if places.is_country(iso) and not is_missing(iso) else None)
        territory = None if is_missing(province) else places.country_code(province)
        is_territory = territory is not None and territory == iso != owner
        own = owner if is_missing(province) else territory if is_territory else None
        ids.append(own if is_missing(county) else None)
    unused, why = np.array([key is None for key in ids]), "and the row is a province, county or ship"
    table.note("rows_not_needed", unused, table["Country_Region"], why, is_expected=True)
    return ids


def download(downloader: Downloader, settings: Settings) -> None:
    downloader.fetch_each(
        Remote(settings.addresses.population_municipalities, "municipalities.csv"),
        Remote(settings.addresses.population_countries, "countries.csv"),
        Remote(settings.addresses.population_estimates, "estimates.txt"),
    )
