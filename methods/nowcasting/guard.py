"""A last look at the headline figures, whatever method made them, and the flag that says what is wrong with one."""

import numpy as np

from ...core.days import FROZEN_DAYS
from ...core.series import Bools, Floats, Panel
from ..preparation.incidents import MIN_LISTED_CASES
from .nowcast import Nowcast

UNSOUND = ("implausible", "few_reports", "late")
"""The flags that withhold a trend and a level, and that the checks on results count."""
BLIND = (*UNSOUND, "frozen", "uncorrected_delay", "late_parts")
"""Those that withhold a trend."""
FAR, FAR_CASES = 3.0, 20.0
"""A week's figure is implausible beyond this many times the most, or the least, that any week had, and these cases."""
FEW_REPORTS, HANDFUL, CLAIMED_CASES = 0.15, 15.0, 10.0
"""An estimate rests on almost nothing if it adds over these cases, and either under this share of its last three weeks
is in, or it more than doubles a handful of reports in the last two."""
MOSTLY_LATE, LATE_PARTS = 0.5, 0.1
"""A place is flagged once the first share of its last week is overdue, which a weekend is not. A whole is flagged from
the second share in late parts, which is the smallest change that a trend calls."""


def is_far_off(figures: Floats, published: Panel, measure: str, last_day: int) -> Bools:
    """By region: whether any of its figures, by region and week, is far from every week ever reported there."""
    weeks = published.weeks(measure, last_day, published.days // 7 + 1)
    highest, lowest = weeks.max(axis=1, keepdims=True), np.where(weeks > 0, weeks, np.inf).min(axis=1, keepdims=True)
    lowest[(weeks[:, :-1] <= 0).any(axis=1) | ~np.isfinite(lowest[:, 0])] = 0
    return np.asarray(((figures > FAR * highest + FAR_CASES) | (FAR * figures + FAR_CASES < lowest)).any(axis=1))


def rests_on_little(nowcast: Nowcast) -> Bools:
    two, three = (nowcast.reported[:, :weeks].sum(axis=1) for weeks in (2, 3))
    due_in_two, due_in_three = (nowcast.median[:, :weeks].sum(axis=1) for weeks in (2, 3))
    is_thin = (three < FEW_REPORTS * due_in_three) | ((two < HANDFUL) & (2 * two < due_in_two))
    return np.asarray(is_thin & (due_in_two - two >= CLAIMED_CASES))


def _is_late(nowcast: Nowcast) -> Bools:
    usual = np.minimum(nowcast.usual[:, 0], 1)
    is_late = (nowcast.late_weeks > 0) & (nowcast.completeness[:, 0] <= (1 - MOSTLY_LATE) * usual)
    return np.asarray(is_late | (nowcast.silent_days > 7) | (nowcast.halted_weeks > 1) | nowcast.is_catching_up)


def _has_late_parts(nowcast: Nowcast) -> Bools:
    return np.asarray(nowcast.late_parts >= np.maximum(LATE_PARTS * nowcast.median[:, 0], MIN_LISTED_CASES))


def doubts(nowcast: Nowcast) -> np.ndarray:
    """By region, what is wrong with its reporting as a whole, and so with that of any part of its cases."""
    return np.select([_has_late_parts(nowcast), _is_late(nowcast)], ["late_parts", "late"], nowcast.doubt)


def flags(nowcast: Nowcast, published: Panel, measure: str) -> np.ndarray:
    """By region, the caveat on its last week that matters most, or an empty text."""
    rules = [
        (nowcast.silent_days > FROZEN_DAYS, "frozen"),
        (_is_late(nowcast), "late"),
        (nowcast.doubt != "", nowcast.doubt),
        (is_far_off(nowcast.median[:, :1], published, measure, nowcast.last_day), "implausible"),
        (_has_late_parts(nowcast), "late_parts"),
        (rests_on_little(nowcast), "few_reports"),
        (nowcast.dumped > 0, "incident"),
    ]
    return np.select(*zip(*rules, strict=True), "")  # type: ignore[call-overload]


def is_still_reported(published: Panel, measure: str) -> Bools:
    """By region. Where only the cases are still reported, the deaths are missing and not over."""
    cases, own = (published.reported[name][:, -FROZEN_DAYS - 1 :].any(axis=1) for name in ("cases", measure))
    return np.asarray(published.has(measure) & (own | ~cases))
