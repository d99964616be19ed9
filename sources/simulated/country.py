"""A simulated Brazil: made-up towns and health regions, on a coarse grid of squares in roughly its shape."""

import json

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...core.outlines import merged
from ...core.regions import STATES, full_ibge_code
from .pandemic import TOWNS

TOWNS_PER_STATE, SQUARE_DEGREES = 6, 0.4
# fmt: off
_MIDDLES = {
    "AC": (-70.5, -9.2), "AL": (-36.3, -9.6), "AM": (-64.5, -4.2), "AP": (-52, 1.4), "BA": (-41.7, -12.5),
    "CE": (-39.6, -5), "DF": (-47.6, -15.6), "ES": (-40.6, -19.5), "GO": (-50.3, -16.6), "MA": (-45.2, -5),
    "MG": (-44.6, -18.5), "MS": (-54.8, -20.4), "MT": (-56, -13), "PA": (-53, -4.2), "PB": (-36.4, -7.1),
    "PE": (-38.4, -8.4), "PI": (-42.8, -7.6), "PR": (-51.6, -24.6), "RJ": (-42.7, -22.2), "RN": (-36.6, -5.6),
    "RO": (-63, -10.9), "RR": (-61.4, 2), "RS": (-53.3, -29.8), "SC": (-50.4, -27.3), "SE": (-37.6, -10.8),
    "SP": (-48.6, -22.2), "TO": (-48.3, -10.2),
}
_COAST = np.array([
    (-74, -7.5), (-70, -4), (-69.5, 1.5), (-64, 1.5), (-64, 4), (-60, 5), (-59, 1.5), (-54, 2), (-51.5, 4.3),
    (-49.5, 0), (-44, -2), (-40, -2.8), (-35.2, -5.2), (-34.8, -8.8), (-38.8, -13.5), (-39.5, -19), (-41.8, -23),
    (-48, -25), (-48.6, -28.5), (-53.3, -33.7), (-57.6, -30.2), (-53.8, -27), (-54.5, -24), (-58, -22), (-58, -16.5),
    (-60.3, -16), (-60.5, -13.7), (-65.2, -12), (-65.3, -9.8), (-70.5, -11),
])
# fmt: on


def _is_inland(points: np.ndarray) -> np.ndarray:
    """Whether a ray to the east crosses the outline an odd number of times."""
    (x, y), (x0, y0), (x1, y1) = points.T[..., None], _COAST.T, np.roll(_COAST, 1, axis=0).T
    crosses = ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0 + 1e-12))
    return np.asarray(crosses.sum(axis=1) % 2 == 1)


def towns() -> pd.DataFrame:
    """One row per town, with its squares' corners as whole steps of the grid."""
    grid = np.mgrid[-190:-80, -90:15].reshape(2, -1).T
    grid = grid[_is_inland((grid + 0.5) * SQUARE_DEGREES)]
    owner, rows = KDTree(list(_MIDDLES.values())).query((grid + 0.5) * SQUARE_DEGREES)[1], []
    for index, (letters, state) in enumerate(STATES.items()):
        squares, count = grid[owner == index], 1 if letters == "DF" else TOWNS_PER_STATE
        seats = squares[np.sort(np.random.default_rng(index).choice(len(squares), count, replace=False))]
        nearest, sizes = KDTree(seats).query(squares)[1], 1 / np.arange(1, count + 1) ** 2
        for k in range(count):
            code = state.capital // 10 if letters == "DF" else state.code * 10_000 + 9901 + k
            name, people = TOWNS.get(code) or (
                f"Cidade Simulada {k + 1}",
                round(state.population * sizes[k] / sizes.sum()),
            )
            rows.append((letters, state.code, code, name, people, 1 + 2 * k // count, squares[nearest == k].tolist()))
    return pd.DataFrame(rows, columns=["state", "state_code", "code", "name", "population", "region", "squares"])


def files(towns: pd.DataFrame) -> dict[str, pd.DataFrame | str]:
    ids = towns.code.map(full_ibge_code)
    members = {
        "cod_macrorregiao_de_saude": 100 * towns.state_code + 99,
        "macrorregiao_de_saude": "Macrorregião Simulada",
        "cod_regiao_de_saude": 1000 * towns.state_code + 990 + towns.region,
        "regiao_de_saude": "Região Simulada " + towns.region.astype(str),
        "cod_municipio": towns.code,
        "no_municipio": towns.name,
    }
    features = []
    for code, squares in zip(ids, towns.squares, strict=True):
        rings = merged([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)] for x, y in squares)
        polygons = [[(np.array([*ring, ring[0]]) * SQUARE_DEGREES).round(1).tolist()] for ring in rings]
        geometry = {"type": "MultiPolygon", "coordinates": polygons}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"codarea": str(code)}})
    people = {"city_ibge_code": ids, "city": towns.name, "estimated_population": towns.population}
    return {
        "population/municipalities.csv": pd.DataFrame(people),
        "territory/health_regions.csv": pd.DataFrame(members),
        "territory/municipalities.geojson": json.dumps({"type": "FeatureCollection", "features": features}),
    }
