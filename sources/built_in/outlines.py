"""Boundaries in few bytes: each ring is its first corner and then its steps, in whole ten-thousandths of a degree."""

import lzma
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

from ...core.outlines import PER_DEGREE, as_geojson
from . import OUTLINES, rows


def unpacked(cells: Sequence[str]) -> str:
    """A cell is a polygon, with a semicolon between its rings."""

    def corners(ring: str) -> list[list[float]]:
        steps = list(map(int, ring.split()))
        points = zip(accumulate(steps[::2]), accumulate(steps[1::2]), strict=True)
        return [[x / PER_DEGREE, y / PER_DEGREE] for x, y in points]

    return as_geojson([[corners(ring) for ring in cell.split(";")] for cell in cells])


@cache
def boundaries(with_towns: bool) -> dict[str, str]:
    """GeoJSON by region id: the states', and the municipalities' if wanted."""
    table = rows(lzma.decompress(OUTLINES.read_bytes()).decode())
    return {key: unpacked(cells) for key, *cells in table if with_towns or key.count("-") == 1}
