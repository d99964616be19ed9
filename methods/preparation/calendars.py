"""Public holidays, on which fewer people are seen and fewer reports are made."""

import warnings
from contextlib import suppress
from functools import cache

import numpy as np

from ...core.days import to_date, to_day
from ...core.series import Bools


def holidays_of(regions: tuple[str, ...], start: int, days: int) -> Bools:
    """By region and day from `start`. A place within a state has the state's, and an unknown place has none."""
    years, found = range(to_date(start).year, to_date(start + days).year + 1), np.zeros((len(regions), days), bool)
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, region in enumerate(regions):
        rows.setdefault(tuple(region.split("-")[:2]), []).append(row)
    for place, own in rows.items():
        index = np.array([day - start for year in years for day in _days_off(place, year)], int)
        found[np.ix_(np.array(own), index[(index >= 0) & (index < days)])] = True
    return found


@cache
def _days_off(place: tuple[str, ...], year: int) -> tuple[int, ...]:
    """With the optional ones, since Carnival is no legal holiday."""
    if len(place[0]) != 2 or not place[0].isupper():
        return ()
    import holidays  # takes a third of a second, and most commands need none

    with suppress(NotImplementedError), warnings.catch_warnings(action="ignore"):
        country = holidays.country_holidays(place[0])
        state = place[1] if len(place) > 1 and place[1] in country.subdivisions else None
        kinds = [kind for kind in ("public", "optional") if kind in country.supported_categories]
        return tuple(to_day(day) for day in holidays.country_holidays(place[0], state, year, categories=kinds))
    return ()
