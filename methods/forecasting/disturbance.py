"""How far reporting incidents bear on a forecast."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.memo import Memo
from ...core.series import Bools, Floats
from .. import cleaning
from ..preparation import incidents
from ..probability.quantiles import NORMAL
from ..view import HALT_DAYS
from .base import Known

RECENT_DAYS = 21
"""A trend is read from three weeks, so an older incident no longer bears on it."""
OPEN_DAYS = 2
"""Until this many ordinary reports have followed a jump or a dip, it could be a real turn."""
MAX_DOUBT = 0.3
"""The most that such a doubt adds to the log sd, on its own side."""


@dataclass(frozen=True)
class Disturbance:
    """By region. `excess` has, for each of the last `RECENT_DAYS`, the published count less the one used for it.

    `doubt` is the log of the last week as published over the same week as used, where it could be a real turn.
    """

    excess: Floats
    mistyped: Floats
    is_disturbed: Bools
    doubt: Floats


def disturbance(known: Known, measure: str) -> Disturbance:
    return known.memo.get(("disturbance", measure), lambda: _disturbance(known, measure))


def _disturbance(known: Known, measure: str) -> Disturbance:
    mended, pad = known.mended(measure), ((0, 0), (max(RECENT_DAYS - known.panel.days, 0), 0))
    arrays: tuple[np.ndarray, ...] = known.panel.daily[measure], mended.daily, mended.kind
    published, used, kind = (np.pad(values[:, -RECENT_DAYS:], pad) for values in arrays)
    excess, week = (published - used) * (kind > 0), used[:, -7:].sum(axis=1)
    is_disturbed = np.abs(excess).sum(axis=1) >= np.maximum(
        incidents.MIN_LISTED_CASES, incidents.MIN_LISTED_SHARE * week
    )
    days_before_end = (mended.ends - known.panel.days + RECENT_DAYS)[:, None] - np.arange(RECENT_DAYS)
    could_be_real = np.isin(kind, (cleaning.DUMP, cleaning.DIP)) & (days_before_end <= 7)
    is_open = (could_be_real & (days_before_end <= OPEN_DAYS)).any(axis=1)
    doubt = np.log((np.maximum(week + (excess * could_be_real).sum(axis=1), 0) + 1) / (week + 1)) * is_open
    if (late := known.view.nowcasts().get(measure)) is not None and known.panel is known.view.panel:
        is_disturbed |= (late.halted_weeks > 0) | (late.days_without_entry >= HALT_DAYS)
    return Disturbance(excess, excess * (kind == cleaning.MISTYPED), is_disturbed, doubt)


def without_incidents(known: Known, measure: str) -> Known:
    """Only the disturbed regions, with the counts that are used in place of their recent incidents'."""
    found = disturbance(known, measure)
    panel, excess = known.panel.take(np.flatnonzero(found.is_disturbed)), found.excess[found.is_disturbed]
    days = min(RECENT_DAYS, panel.days)
    panel.daily[measure][:, -days:] -= excess[:, -days:]
    return replace(known, panel=panel, memo=Memo())


def stretched(quantiles: Floats, doubt: Floats) -> Floats:
    """By region, target and quantile: with the tail on the side of each region's doubt drawn out."""
    side = np.clip(doubt, -MAX_DOUBT, MAX_DOUBT)[:, None, None]
    beyond = np.maximum(NORMAL * np.sign(side) - 0.5, 0)  # the middle 40% stay where they are
    return np.asarray(quantiles * np.exp(side * beyond))
