"""Whether last year's file is an old copy: drawn before this year's, while its late cases were still being typed."""

import numpy as np

from ...core.series import History
from ..preparation.preparing import NOTICEABLE
from .delays import BUSY_WEEK, NEAR_DAYS, Clock

MISSING_SHARE = 1 / 3
"""Of December's late cases. A file cut by notification leaves up to half of them to the next year's, where they arrive
all the same."""


def leaves_short(history: History, time: Clock, since: int) -> bool:
    """Whether the weeks from the day `since` noticeably lack last year's late cases.

    How many were due between the two files' last entries is read from two earlier stretches as long, on the same
    weekdays. The lower counts, since the other may have had a batch.
    """
    new_year = max((first for release, first, _ in time.years if release <= time.vintage.as_of), default=0)
    ended = history.last_year_drawn.get(time.vintage.as_of, time.moment)
    if since >= new_year or time.moment - ended <= NEAR_DAYS:
        return False
    notified = [own.where(time.vintage.sees(own)) for own in (history.changes["cases"], history.discarded) if own]
    stretch = 7 * int(np.ceil((time.moment - ended) / 7))

    def entered(first: int, end: int, ill_before: int) -> int:
        """Whether they were then discarded or not."""
        return sum(
            int(own.count.sum(where=(own.entered >= first) & (own.entered < end) & (own.day < ill_before)))
            for own in notified
        )

    came, *before = (entered(ended - back, time.moment - back, new_year - back) for back in (0, stretch, 2 * stretch))
    due, week = min(before), entered(ended - 7, ended, ended)
    return due - came >= max(BUSY_WEEK, NOTICEABLE * week, MISSING_SHARE * due)
