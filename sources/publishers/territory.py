"""The Ministry of Health's health regions, and IBGE's boundaries."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...core.outlines import as_geojson
from ...core.regions import HEALTH_LEVELS, Region, from_ibge, health_id
from ...core.settings import Settings
from ..built_in import every_town
from ..counting import places
from ..counting.names import proper
from ..download.client import Downloader, Remote
from ..extent import Extent
from ..reading.numbers import code
from ..reading.table import Layout, Note, Table
from ..release import FileAccount, Release
from . import population


def _feature_rows(document: Any) -> Iterator[tuple[str, str]]:
    yield "codarea", "geometry"
    for feature in document["features"]:
        shape = feature["geometry"]
        polygons = {"Polygon": [shape["coordinates"]], "MultiPolygon": shape["coordinates"]}[shape["type"]]
        rings = [[[[float(x), float(y)] for x, y, *_ in ring] for ring in polygon] for polygon in polygons]
        yield str(feature["properties"]["codarea"]), as_geojson(rings)


LAYOUT = Layout(
    {
        "cod_municipio": ("Codigo Municipio",),
        "no_municipio": ("Municipio",),
        "cod_regiao_de_saude": ("Codigo Regiao de Saude",),
        "regiao_de_saude": (),
        "cod_macrorregiao_de_saude": ("Codigo Macrorregiao de Saude",),
        "macrorregiao_de_saude": (),
        "codarea": (),
        "geometry": (),
        # IBGE's estimates are often kept with these files, so they are read here too.
        **{name: population.LAYOUT.columns[name] for name in ("COD. UF", "COD. MUNIC", "city", "population")},
    },
    essential=(
        ("cod_municipio", "codarea", "COD. MUNIC"),
        ("cod_regiao_de_saude", "geometry", "population"),
        ("cod_macrorregiao_de_saude", "geometry", "population"),
    ),
    from_json=_feature_rows,
)


def read(tables: Iterable[Table]) -> list[Release]:
    found = list(tables)
    estimates = [table for table in found if "COD. MUNIC" in table]
    release = population.read(estimates)[0] if estimates else Release()
    sizes: Counter[str] = Counter()
    for table in (table for table in found if "COD. MUNIC" not in table):
        sizes.update(_boundaries(table, release) if "geometry" in table else _members(table, release))
        release.files.append(FileAccount.of(table))
    release.parts += [Extent(name, size, is_slot=True) for name, size in sizes.items()]
    return [release]


def _boundaries(table: Table, release: Release) -> list[str]:
    ids = table["codarea"].map(lambda text: from_ibge(code(text)))
    table.pass_over("rows_not_needed", pd.isna(ids), table["codarea"], "which is a lagoon or no place")
    shapes = {ids[row]: table["geometry"].at(row) for row in np.flatnonzero(table.kept).tolist()}
    release.facts.setdefault("boundaries", []).extend({"region_id": k, "geojson": text} for k, text in shapes.items())
    return [f"{places.describe(key).level} boundaries" for key in shapes]


def _members(table: Table, release: Release) -> list[str]:
    towns = table["cod_municipio"].map(lambda text: from_ibge(code(text)) or "")
    table.reject(np.array([key.count("-") != 2 for key in towns]), table["cod_municipio"], "which is no IBGE code")
    ids = {}
    for kind, name in (("HR", "regiao_de_saude"), ("HM", "macrorregiao_de_saude")):
        ids[kind] = [health_id(kind, number) or "" for number in table[f"cod_{name}"].map(code, int).tolist()]
        is_elsewhere = np.array([own[:5] != town[:5] for own, town in zip(ids[kind], towns, strict=True)])
        table.reject(is_elsewhere, table[f"cod_{name}"], "which is no code in the municipality's state")
    macros: dict[str, Counter[str]] = defaultdict(Counter)
    seats: dict[str, list[str]] = defaultdict(list)
    members, names = release.facts.setdefault("members", []), {}
    seen = {member["region_id"] for member in members}
    for row in np.flatnonzero(table.kept).tolist():
        town, region, macro = towns[row], ids["HR"][row], ids["HM"][row]
        if town in seen:
            release.duplicates = Note("duplicate_keys", 1, f"{table.where(row)}: {town} is given twice")
        seen.add(town)
        members.append({"region_id": town, "health_region_id": region, "health_macroregion_id": macro})
        macros[region][macro] += 1
        for key, column in ((town, "no_municipio"), (region, "regiao_de_saude"), (macro, "macrorregiao_de_saude")):
            names[key] = table[column].at(row) if column in table else ""
            seats[key] += every_town()[town].names if town in every_town() else []
    for key, written in names.items():
        name = proper(written, seats[key]) or key[6:]
        # A region in two macro-regions is listed under the one with most of it.
        if level := HEALTH_LEVELS.get(key[6:8]):
            release.regions[key] = Region(key, name, level, macros[key].most_common(1)[0][0] if key in macros else None)
        else:
            release.regions.setdefault(key, places.describe(key, name))
    return ["health regions"] * int(table.kept.sum())


def download(downloader: Downloader, settings: Settings) -> None:
    boundaries = settings.addresses.territory_boundaries
    downloader.fetch_each(
        Remote(settings.addresses.territory_regions, "health_regions.zip"),
        *(Remote(boundaries.replace("{level}", level), f"{level}.geojson") for level in ("UF", "municipio")),
    )
