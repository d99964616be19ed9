"""The real towns in which the demo's simulated people live."""

import pandas as pd

from ..built_in import every_town

MAPPED_STATE = "RS"
NO_TOWN = 10_000
"""A state's code and four zeros is how the forms say that the municipality is unknown."""


def towns() -> pd.DataFrame:
    """With each one's 6-digit code."""
    rows = [
        (key[3:5], int(key[6:8]), int(key[6:12]), town.names[0], town.population, town.health_region)
        for key, town in every_town().items()
    ]
    return pd.DataFrame(rows, columns=["state", "state_code", "code", "name", "population", "region"])


def seats() -> pd.DataFrame:
    """In one state, each health region's largest town, standing for all its people. Elsewhere only the state is known.

    The whole country's health regions would take the demo minutes.
    """
    every = towns()
    is_mapped = every.state == MAPPED_STATE
    every = every.assign(
        region=every.region.where(is_mapped, every.state), code=every.code.where(is_mapped, every.state_code * NO_TOWN)
    )
    largest = every.loc[every.groupby("region").population.idxmax()]
    return largest.assign(population=largest.region.map(every.groupby("region").population.sum()))


def nearest_in_size(state: str, sizes: list[int]) -> dict[int, tuple[str, int]]:
    """By code, the name and population of a state's town of about each size."""
    own = towns().query("state == @state")
    rows = own.loc[[(own.population - size).abs().idxmin() for size in sizes]]
    return dict(zip(rows.code.tolist(), zip(rows.name, rows.population.tolist(), strict=True), strict=True))
