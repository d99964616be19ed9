"""Brazil's territory, as public facts from IBGE and the Ministry of Health. scripts/build_territory.py writes it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ...core.files import digest
from ...core.regions import from_ibge

TOWNS, HEALTH_REGIONS, OUTLINES = (
    Path(__file__).with_name(name) for name in ("towns.tsv", "health_regions.tsv", "outlines.tsv.xz")
)


def rows(text: str) -> Iterator[list[str]]:
    """A table's cells, without the credit at its top."""
    return (line.split("\t") for line in text.splitlines() if not line.startswith("#"))


@cache
def town_ids() -> frozenset[str | None]:
    return frozenset(from_ibge(int(row[0])) for row in rows(TOWNS.read_text("utf-8")))


@cache
def facts_digest() -> str:
    return digest(*(path.read_bytes() for path in (TOWNS, HEALTH_REGIONS, OUTLINES)))
