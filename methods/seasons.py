"""Which weeks can stand for an ordinary season."""

import re
from datetime import date

import numpy as np

from ..core.days import to_day
from ..core.series import Bools, Ints

YEAR_DAYS = 365.2425
PANDEMIC = to_day(date(2020, 3, 1)), to_day(date(2022, 2, 28))
"""From COVID-19's spread to the end of the first Omicron wave. Distancing upset other respiratory infections too."""
_RESPIRATORY = re.compile(
    r"(?<![a-z])(covid|sar[is]|srag|ili(?![a-z])|flu|gripe|rsv|vsr|respirat)|influenza|pneumo|rh?inov|adenov|coronav"
)


def is_respiratory(disease: str) -> bool:
    return bool(_RESPIRATORY.search(disease))


def is_ordinary(days: Ints, disease: str) -> Bools:
    return np.asarray((days < PANDEMIC[0]) | (days > PANDEMIC[1]) | (not is_respiratory(disease)))
