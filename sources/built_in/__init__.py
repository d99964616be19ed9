"""Brazil's territory, as public facts from IBGE and the Ministry of Health. scripts/build_territory.py writes it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...core.files import digest
from ...core.regions import BRAZIL, STATE_BY_CODE

TOWNS, HEALTH_REGIONS, OUTLINES = (
    Path(__file__).with_name(name) for name in ("towns.tsv", "health_regions.tsv", "outlines.tsv.xz")
)


def rows(text: str) -> Iterator[list[str]]:
    """A table's cells, without the credit at its top."""
    return (line.split("\t") for line in text.splitlines() if not line.startswith("#"))


class Town(NamedTuple):
    health_region: int
    population: int
    names: list[str]
    macroregion: int


@cache
def every_town() -> dict[str, Town]:
    """By id."""
    return {
        f"{BRAZIL}-{STATE_BY_CODE[int(number[:2])]}-{number}": Town(int(region), int(people), names, int(macro))
        for number, region, macro, people, *names in rows(TOWNS.read_text("utf-8"))
    }


@cache
def facts_digest() -> str:
    return digest(*(path.read_bytes() for path in (TOWNS, HEALTH_REGIONS, OUTLINES)))
