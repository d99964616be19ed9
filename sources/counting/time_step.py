"""Whether a table's rows are days or weeks. Everything else reads that from its extent."""

import numpy as np

from ...core.series import Ints
from ..extent import OPEN

WEEKLY_SHARE = 0.9
"""Where this share of the rows are dated on one weekday, the others' dates are strays."""
RUN = 4
"""Dates that go on from daily ones, or stand beside a daily measure's, are weekly once so many share a weekday."""


def regular(days: Ints) -> Ints:
    """The distinct dates, without the strays of a weekly table."""
    weekdays = np.bincount(days % 7, minlength=7)
    return np.unique(days[(days % 7 == weekdays.argmax()) | (weekdays.max() < WEEKLY_SHARE * len(days))])


def weekly_from(days: Ints, beside: Ints | None = None) -> int | None:
    """The date from which rows are seen to be weekly: `OPEN` if they are daily, and None if there is only one date.

    `beside` are the dates of all the disease's measures, since a rare one's may share a weekday by chance.
    """
    dates = regular(days)
    if len(dates) < 2:
        return None
    run = dates[np.flatnonzero(np.diff(dates, prepend=dates[0] - 1) % 7)[-1] :]
    if len(run) == len(dates) and (beside is None or weekly_from(beside) != OPEN):
        return int(run[1])
    is_every_week = len(run) >= RUN and np.median(np.diff(run)) == 7
    return int(run[RUN - 1]) if is_every_week else OPEN


def step(days: Ints) -> int:
    """7 for rows that are weekly throughout, 1 for daily ones, and 0 where they are neither, or too few to say."""
    gaps = np.diff(regular(days))
    return 0 if not len(gaps) else 7 if not (gaps % 7).any() else int(gaps.min() < 7)
