"""The built-in territory as a release of reference data, for a home that has been given none or only some."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from ...core.regions import BRAZIL, HEALTH_LEVELS, Region, health_id
from . import HEALTH_REGIONS, TOWNS, every_town, rows


class Reference(NamedTuple):
    """`members` has each town with its health region and macro-region, and `people` each place, year and estimate."""

    regions: list[Region]
    members: list[tuple[str, str | None, str | None]]
    people: list[tuple[str, int, int]]


@cache
def reference(with_towns: bool) -> Reference:
    """Without the towns, it has only Brazil's and the states' populations."""
    people: Counter[str] = Counter()
    regions, members = [], []
    for key, town in every_town().items():
        people.update(dict.fromkeys((BRAZIL, key[:5], key) if with_towns else (BRAZIL, key[:5]), town.population))
        if with_towns:
            regions.append(Region(key, town.names[0], "municipality", key[:5]))
            members.append((key, health_id("HR", town.health_region), health_id("HM", town.macroregion)))
    for key, parent, name in rows(HEALTH_REGIONS.read_text("utf-8")) if with_towns else ():
        regions.append(Region(key, name, HEALTH_LEVELS[key[6:8]], parent or None))
    year = int(re.findall(r"estimates for (\d+)", TOWNS.read_text("utf-8"))[0])  # in the table's credit
    return Reference(regions, members, [(key, year, size) for key, size in people.items()])
