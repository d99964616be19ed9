"""Whether last year's file is an old copy: drawn before this year's, while its late cases were still being typed."""

import numpy as np

from ...core.series import History
from ..preparation.preparing import NOTICEABLE
from .delays import BUSY_WEEK, NEAR_DAYS, Clock

STRAYS = 2
"""This year's file may hold so many of last year's cases, which say nothing of when the other was drawn."""


def leaves_short(history: History, time: Clock, since: int) -> bool:
    """Whether the weeks from the day `since` noticeably lack last year's late cases.

    Those that were due between its last entry and the moment are counted as many whole weeks earlier, when the file
    was still being kept.
    """
    new_year = max((first for release, first, _ in time.years if release <= time.vintage.as_of), default=0)
    if since >= new_year:
        return False
    cases = history.changes["cases"]
    cases = cases.where(time.vintage.sees(cases) & ~time.is_later(cases) & (cases.count > 0))
    is_old = (cases.day < new_year) & (cases.entered > 0)
    from_then_on = np.cumsum(np.bincount(cases.entered[is_old], cases.count[is_old])[::-1])[::-1]
    ended = int(np.flatnonzero(from_then_on > STRAYS).max(initial=0)) + 1
    if time.moment - ended <= NEAR_DAYS:
        return False
    shift = 7 * int(np.ceil((time.moment - ended) / 7))
    day, entered = cases.day + shift, cases.entered + shift
    due = cases.count.sum(where=(day < new_year) & (entered >= ended) & (entered < time.moment))
    week = cases.count.sum(where=(cases.entered >= ended - 7) & (cases.entered < ended))
    return bool(due >= max(BUSY_WEEK, NOTICEABLE * week))
