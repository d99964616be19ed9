"""Whether last year's file is an old copy: drawn before this year's, while its cases were still typed and closed."""

from collections.abc import Sequence

import numpy as np

from ...core.series import Bools, Changes, History, Ints
from ..preparation.preparing import NOTICEABLE
from .delays import BUSY_WEEK, NEAR_DAYS, Clock

MISSING_SHARE = 1 / 3
"""Of the late reports due. Up to half of them may be in this year's file, where they arrive all the same."""
MISSING_DISCARDS = 2 / 3
"""Cases are closed in batches, so discards must fall further."""
SURVIVAL_DAYS = 7
"""Most of the deaths in a year's first week are of those who fell ill the year before, and so are in its file."""
LEVEL_DAYS, LEVEL_CUSHION = 14, 5
"""Two periods' levels are compared by their last fortnights, with these cases added."""


def leaves_short(history: History, time: Clock, measure: str, since: int) -> bool:
    """Whether the weeks from the day `since` noticeably lack last year's late cases, discards or deaths."""
    new_year = max((first for release, first, *_ in history.years if release <= time.vintage.as_of), default=0)
    ended = history.last_year_drawn.get(time.vintage.as_of, time.moment)
    if since >= new_year or time.moment - ended <= NEAR_DAYS:
        return False
    discarded = [history.discarded] if history.discarded else []
    return (
        _has_gap([history.changes["cases"], *discarded], time, ended, new_year, MISSING_SHARE)
        or _has_gap(discarded, time, ended, new_year, MISSING_DISCARDS)
        or (
            measure == "deaths"
            and _has_gap([history.changes[measure]], time, ended, new_year + SURVIVAL_DAYS, MISSING_SHARE)
        )
    )


def _has_gap(changes: Sequence[Changes], time: Clock, ended: int, before: int, share: float) -> bool:
    """Whether this share is missing of what was due from `ended` on, for the days before one.

    What was due is read from two earlier stretches as long, on the same weekdays, and scaled to today's level. The
    lower counts, since the other may have had a batch.
    """
    seen = [own.where(time.vintage.sees(own)) for own in changes]

    def total(days: range, entries: range, back: int) -> int:
        return sum(
            int(own.count.sum(where=_is_in(own.day + back, days) & _is_in(own.entered + back, entries))) for own in seen
        )

    def level(back: int) -> int:
        return total(range(min(before, ended) - LEVEL_DAYS, min(before, ended)), range(ended), back) + LEVEL_CUSHION

    late, stretch = (range(before), range(ended, time.moment)), 7 * int(np.ceil((time.moment - ended) / 7))
    due = min(total(*late, back) * level(0) / level(back) for back in (stretch, 2 * stretch))
    week = total(range(ended), range(ended - 7, ended), 0)
    return due - total(*late, 0) >= max(BUSY_WEEK, NOTICEABLE * week, share * due)


def _is_in(days: Ints, among: range) -> Bools:
    return np.asarray((days >= among.start) & (days < among.stop))
