"""What dumps and dips do to the last week of a table of counts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.series import Bools, Floats, Ints, Panel
from ..cleaning import DIP, DUMP
from ..preparation import incidents
from ..preparation.incidents import MIN_LISTED_CASES, MIN_LISTED_SHARE, Mended
from .correction import corrected
from .nowcast import WEEKS, Nowcast

MUCH_SHORT = 0.25
"""A dip that takes this share from a week is a late report."""


class LastWeek(NamedTuple):
    """By place. `underlying` is the expected count without its incidents. A jump may be a dump or an outbreak."""

    underlying: Floats
    is_disturbed: Bools
    is_short: Bools
    has_jumped: Bools


def judged(nowcast: Nowcast, panel: Panel, mended: Mended) -> LastWeek:
    """`panel` is corrected for delay, and `mended` has its cases without incidents."""
    end = max(nowcast.last_day - panel.start + 1, 0)
    week, fortnight = (np.arange(max(end - days, 0), min(end, panel.days)) for days in (7, 14))
    counts, is_live = panel.daily["cases"][:, week], week < mended.ends[:, None]
    excess = ((counts - mended.daily[:, week]) * is_live).sum(axis=1) - np.minimum(counts.sum(axis=1), 0)
    excess *= ((mended.kind[:, week] > 0) & is_live).any(axis=1)
    expected = np.maximum(nowcast.median[:, 0], 0)
    underlying = np.maximum(expected - excess, 0)
    is_disturbed = np.abs(underlying - expected) >= np.maximum(MIN_LISTED_CASES, MIN_LISTED_SHARE * underlying)
    is_short = is_disturbed & (expected <= (1 - MUCH_SHORT) * underlying) & (counts.sum(axis=1) >= 0)
    # A weekly count that jumps after weeks that lacked nothing has no backlog to explain it.
    has_jumped = (panel.reported["cases"][:, fortnight].sum(axis=1) == 2) & (mended.kind[:, week] == DUMP).any(axis=1)
    has_jumped &= is_disturbed & ~(mended.kind[:, fortnight] == DIP).any(axis=1)
    return LastWeek(underlying, is_disturbed, is_short, has_jumped)


def with_dips_filled(nowcast: Nowcast, week: LastWeek) -> Nowcast:
    """A last week that is much too short is late, and the rest of it is expected."""
    lacking = np.zeros(nowcast.median.shape)
    lacking[:, 0] = (week.underlying - nowcast.median[:, 0]) * week.is_short
    median = nowcast.median + lacking
    return replace(
        nowcast,
        median=median,
        quantiles=nowcast.quantiles + lacking[:, :WEEKS, None],
        completeness=np.where(lacking > 0, nowcast.reported / (median + 1e-9), nowcast.completeness),
        late_weeks=np.maximum(nowcast.late_weeks, week.is_short),
    )


def with_incidents(nowcast: Nowcast, published: Panel, pool_rows: Ints) -> Nowcast:
    """As the wholes are to see it: with its dips filled, its dumps measured, and its jumps in doubt."""
    rows = np.flatnonzero(nowcast.median[:, : 2 * WEEKS].max(axis=1) >= MIN_LISTED_CASES)
    own = nowcast.take(rows)
    if not len(rows):
        return nowcast
    panel = corrected(published.take(rows), {"cases": own})
    week = judged(
        own, panel, incidents.mend(panel, "cases", incidents.signs(panel, published.take(pool_rows), "cases"))
    )
    dumped = np.maximum(own.dumped, (own.median[:, 0] - week.underlying) * week.is_disturbed)
    own = replace(own, dumped=dumped, doubt=np.where(week.has_jumped, "incident", own.doubt))
    return nowcast.with_rows(rows, with_dips_filled(own, week))
