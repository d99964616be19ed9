"""The real towns in which the demo's simulated people live."""

import pandas as pd

from ..counting.towns import every_town


def towns() -> pd.DataFrame:
    """With each one's 6-digit code."""
    rows = [
        (key[3:5], int(key[6:8]), int(key[6:12]), town.names[0], town.population, town.health_region)
        for key, town in every_town().items()
    ]
    return pd.DataFrame(rows, columns=["state", "state_code", "code", "name", "population", "region"])


def seats() -> pd.DataFrame:
    """Each health region's largest town, standing for all its people. That fills the map, and keeps the demo quick."""
    every = towns()
    largest = every.loc[every.groupby("region").population.idxmax()]
    return largest.assign(population=largest.region.map(every.groupby("region").population.sum()))


def nearest_in_size(state: str, sizes: list[int]) -> dict[int, tuple[str, int]]:
    """By code, the name and population of a state's town of about each size."""
    own = towns().query("state == @state")
    rows = own.loc[[(own.population - size).abs().idxmin() for size in sizes]]
    return dict(zip(rows.code.tolist(), zip(rows.name, rows.population.tolist(), strict=True), strict=True))
