"""Write the built-in territory again.

    python scripts/build_territory.py ESTIMATES HEALTH_REGIONS BOUNDARIES...

ESTIMATES is IBGE's yearly `estimativa_dou` workbook, HEALTH_REGIONS the Ministry of Health's division, and BOUNDARIES
IBGE's GeoJSON of the states and of the municipalities. docs/sources.md has the addresses.
"""

import json
import lzma
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from epiduck.core.outlines import PER_DEGREE
from epiduck.sources import built_in
from epiduck.sources.counting.towns import spelling
from epiduck.sources.registry import read_files

TOWNS = """\
# Brazil's municipalities, written by scripts/build_territory.py.
# Names and populations: IBGE, estimates for {year}. Health regions and other spellings: Ministério da Saúde.
# IBGE code, health region, macro-region, population, names
"""
HEALTH_REGIONS = """\
# Brazil's health regions and macro-regions, written by scripts/build_territory.py. From: Ministério da Saúde.
# id, macro-region, name
"""
OUTLINES = """\
# The boundaries of Brazil's states and municipalities, written by scripts/build_territory.py. From: IBGE.
# id, polygons
"""


def table(credit: str, rows: Iterable[Iterable[object]]) -> str:
    return credit + "".join("\t".join(map(str, row)) + "\n" for row in rows)


def packed(geojson: str) -> list[str]:
    """The reverse of `outlines.unpacked`."""

    def steps(ring: list[list[float]]) -> str:
        corners = np.rint(np.array(ring) * PER_DEGREE).astype(int)
        return " ".join(map(str, np.diff(corners, axis=0, prepend=0).ravel().tolist()))

    return [";".join(map(steps, polygon)) for polygon in json.loads(geojson)["coordinates"]]


def main(estimates: Path, *territory: Path) -> None:
    (ibge,), (ministry,) = read_files("population", [estimates]), read_files("territory", territory)
    towns = []
    for member in ministry.facts["members"]:
        key, region, macro = (str(member[name]) for name in ("region_id", "health_region_id", "health_macroregion_id"))
        town, other = ibge.regions[key], ministry.regions[key].name
        names = [town.name] if spelling(town.name) == spelling(other) else [town.name, other]
        towns.append([key[6:], region[8:], macro[8:], town.population, *names])
    regions = [(key, own.parent_id or "", own.name) for key, own in ministry.regions.items() if "health" in own.level]
    shapes = {str(row["region_id"]): packed(str(row["geojson"])) for row in ministry.facts["boundaries"]}
    year = ibge.facts["populations"][0]["year"]
    built_in.TOWNS.write_text(table(TOWNS.format(year=year), sorted(towns)), "utf-8")
    built_in.HEALTH_REGIONS.write_text(table(HEALTH_REGIONS, sorted(regions)), "utf-8")
    built_in.OUTLINES.write_bytes(lzma.compress(table(OUTLINES, ([k, *shapes[k]] for k in sorted(shapes))).encode()))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
