"""Where a case list ends. A day without a row is a real zero only if the list was still being kept on that day."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...core.days import to_day
from ...core.series import Ints

STRAY_GAP_DAYS = 60
STRAY_SHARE = 0.002
"""The last few entry dates are taken for typing slips if they come after a gap this long, and are this rare."""
BUSY_WEEK = 20
"""A list that took in this many rows in its last week, and then none, was cut off: no outbreak ends so."""
TAPERED = 0.25
"""Unless that week had under this share of the mean of the four before it."""


class End(NamedTuple):
    """The last day that the list covers and, if it has entry dates, the day on which it was drawn."""

    last_day: int
    drawn: int | None


def find_end(day: Ints, entered: Ints, count: Ints, released: date | None) -> End:
    """From all the cases by day and day of entry.

    A list that has dwindled was kept until its release, if that date was stated. One that stops in full flow is an old
    copy, or its data entry has halted, so it ends where its dates do. So does any list whose release has no date.
    """
    has_entry = entered > 0
    is_dated = count[has_entry].sum() > count.sum() / 2
    activity, weight = (entered[has_entry], count[has_entry]) if is_dated else (day, count)
    last = last_entry(activity, weight) if is_dated else int(day.max())
    weeks_old = (last - activity) // 7
    last_week, weeks_before = weight[weeks_old == 0].sum(), weight[(weeks_old >= 1) & (weeks_old <= 4)].sum() / 4
    if released and (last_week < BUSY_WEEK or last_week < TAPERED * weeks_before):
        last = max(last, to_day(released) - 1)
    return End(max(last, int(day.max())), last + 1 if is_dated else None)


def last_entry(entered: Ints, count: Ints) -> int:
    """The latest of some entry dates that is no stray."""
    first = int(entered.min())
    by_day = np.bincount(entered - first, count)
    days = np.flatnonzero(by_day)
    still_to_come = by_day.sum() - np.cumsum(by_day[days])[:-1]
    before_strays = (np.diff(days) > STRAY_GAP_DAYS) & (still_to_come <= STRAY_SHARE * by_day.sum())
    return first + int(days[before_strays.argmax() if before_strays.any() else -1])
