"""Which states a list of cases, or a table grouped from one, covers whole. A town with no case is in neither."""

import pandas as pd

from ...core.regions import BRAZIL, STATES, brazilian

NATIONAL_STATES, NATIONAL_TOP_SHARE = 24, 0.6
"""A list is national if it has this many states, and no more than this share in one: a state's own has visitors."""
MIN_TOWN_SHARE = 0.5
"""Where nothing says whose list it is, it is a state's only if it has cases in this share of the state's towns."""


def partial_parents(cases: pd.Series, share: float = MIN_TOWN_SHARE) -> set[str]:
    """A national list is whole. In a cut, Brazil is partial, and so is a state with under this share of its towns."""
    states = cases[[key for key in cases.index if key.count("-") == 1]]
    if len(states) >= NATIONAL_STATES and states.max() <= NATIONAL_TOP_SHARE * states.sum():
        return set()
    towns = municipalities_seen(cases)
    thin = {str(key) for key, seen in towns.items() if seen < max(share * STATES[str(key)[-2:]].municipalities, 2)}
    return {BRAZIL} | thin - {"BR-DF"}


def municipalities_seen(cases: pd.Series) -> pd.Series:
    """By state id, how many of its municipalities have cases."""
    towns = [region.parent_id for key in cases.index if (region := brazilian(key)) and region.level == "municipality"]
    return pd.Series(towns, dtype=object).value_counts()
