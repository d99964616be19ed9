"""Boundaries as SVG paths, one file per level. Health regions are joined from their municipalities."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from ..core.outlines import PER_DEGREE, Point, merged

STEPS_PER_DEGREE = 200
"""About 500 m, which is under a pixel on a state's map. Borders are matched before they are rounded to it."""
_SHAPES = """select region_id, length(region_id) > 5, health_region_id, health_macroregion_id, geojson
    from boundaries left join regions using (region_id)
    where region_id in (select left(region_id, 5) from region_summary)
        or left(region_id, 5) in (select left(region_id, 5) from region_summary where length(region_id) > 5)
    order by region_id"""
"""Of the states that have counts, with their towns where those have."""


def fingerprint(db: DuckDBPyConnection) -> Any:
    """None if there are no boundaries."""
    return db.execute(f"select sum(hash(shapes)) from ({_SHAPES}) as shapes").fetchall()[0][0]


def files(db: DuckDBPyConnection) -> Iterator[tuple[str, dict[str, Any]]]:
    levels: dict[str, dict[str, list[list[Point]]]] = defaultdict(lambda: defaultdict(list))
    for region, is_town, health_region, macro, text in db.execute(_SHAPES).fetchall():
        rings = [
            [(round(x * PER_DEGREE), round(y * PER_DEGREE)) for x, y in ring]
            for polygon in json.loads(text)["coordinates"]
            for ring in polygon
            if ring
        ]
        wholes = {
            "municipality": region,
            "health_region": health_region,
            "health_macroregion": macro,
            "towns' state": region[:5],
        }
        for level, whole in (wholes if is_town else {"state": region}).items():
            if whole:
                levels[level][whole] += rings
    levels["state"] = levels.pop("towns' state", {}) | levels["state"]
    for level in ("state", "health_macroregion", "health_region", "municipality"):
        yield level, {region: shape for region, rings in levels[level].items() if (shape := _shape(merged(rings)))}


def _shape(rings: Sequence[Sequence[Point]]) -> list[Any]:
    """A path, then the box of its largest ring (left, top, width, height), so that far islands do not widen a map."""
    scaled = [np.rint(np.array(ring) * [1, -1] * STEPS_PER_DEGREE / PER_DEGREE).astype(int) for ring in rings]
    if not scaled:
        return []
    steps = (" ".join(map(str, np.diff(ring, axis=0).ravel().tolist())).replace(" -", "-") for ring in scaled)
    path = "".join(f"M{ring[0, 0]} {ring[0, 1]}l{own}z" for ring, own in zip(scaled, steps, strict=True))
    main = max(scaled, key=lambda ring: np.ptp(ring, axis=0).prod())
    return [path, *main.min(axis=0).tolist(), *np.ptp(main, axis=0).tolist()]
