"""The age groups of InfoGripe's bulletin."""

from bisect import bisect
from typing import Literal

FIRST_YEARS = (0, 2, 5, 15, 50, 65)
UNKNOWN = "unknown"
AGE_GROUPS = ("0-1", "2-4", "5-14", "15-49", "50-64", "65+", UNKNOWN)
MAX_AGE = 120
AgeUnit = Literal["years", "months", "weeks", "days", "sinan", "sivep", "sivigila"]
"""The unit of a bare age, or the system whose digits stand for units."""


def group_of(youngest: float, oldest: float | None = None) -> str:
    """The group that holds an age in years, or a whole range of them. Unknown if there is none."""
    ages = youngest, youngest if oldest is None else oldest
    if not all(0 <= age <= MAX_AGE for age in ages) or bisect(FIRST_YEARS, ages[0]) != bisect(FIRST_YEARS, ages[1]):
        return UNKNOWN
    return AGE_GROUPS[bisect(FIRST_YEARS, youngest) - 1]
