"""Which weeks can stand for an ordinary season."""

from datetime import date

import numpy as np

from ..core.days import to_day
from ..core.series import Bools, Ints

YEAR_DAYS = 365.2425
PANDEMIC = to_day(date(2020, 3, 1)), to_day(date(2022, 2, 28))
"""From COVID-19's spread to the end of the first Omicron wave. Distancing upset every other infection's season too."""


def is_ordinary(days: Ints) -> Bools:
    return np.asarray((days < PANDEMIC[0]) | (days > PANDEMIC[1]))
