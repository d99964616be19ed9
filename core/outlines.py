"""Boundaries, and joining areas that share their borders' corners, as IBGE's boundaries do."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

Point = tuple[int, int]
PER_DEGREE = 10_000
"""IBGE gives four decimals, so its corners are whole numbers of these steps."""


def as_geojson(polygons: list[list[list[list[float]]]]) -> str:
    return json.dumps({"type": "MultiPolygon", "coordinates": polygons}, separators=(",", ":"), allow_nan=False)


def merged(rings: Iterable[Sequence[Point]]) -> list[list[Point]]:
    """The outline of some rings together, to be filled by the even-odd rule. A side that two share drops out."""
    sides = Counter(
        (min(a, b), max(a, b)) for ring in rings for a, b in zip(ring, [*ring[1:], ring[0]], strict=True) if a != b
    )
    onward: dict[Point, list[Point]] = defaultdict(list)
    for a, b in (side for side, times in sides.items() if times % 2):
        onward[a].append(b)
        onward[b].append(a)
    outline = []
    for start in list(onward):
        while onward[start]:  # an even number of sides meet at every corner, so each walk comes home
            ring = [start]
            while len(ring) == 1 or ring[-1] != start:
                ring.append(onward[ring[-1]].pop())
                onward[ring[-1]].remove(ring[-2])
            outline.append(ring[:-1])
    return outline
