"""A last look at the headline figures, whatever method made them, and the flag that says what is wrong with one."""

import numpy as np

from ...core.series import Bools, Floats, Panel
from .account import Account

UNSOUND = ("implausible", "few_reports", "late")
"""The flags that withhold a trend and a level, and that the checks on results count."""
FROZEN_DAYS = 21
FAR, FAR_CASES = 3.0, 20.0
"""A week's figure is implausible beyond this many times the most, or the least, that any week had, and these cases."""
FEW_REPORTS, HANDFUL, CLAIMED_CASES = 0.15, 15.0, 10.0
"""An estimate rests on almost nothing if it adds over these cases, and either under this share of its last three weeks
is in, or it more than doubles a handful of reports in the last two."""
MOSTLY_LATE, MUCH_SHORT = 0.5, 0.25
"""A place is flagged once the first share of its last week is overdue, which a weekend is not. A whole is flagged from
the second share in late parts."""


def is_far_off(figures: Floats, published: Panel, measure: str, last_day: int) -> Bools:
    """By region: whether any of its figures, by region and week, is far from every week ever reported there."""
    weeks = published.weeks(measure, last_day, published.days // 7 + 1)
    highest, lowest = weeks.max(axis=1, keepdims=True), np.where(weeks > 0, weeks, np.inf).min(axis=1, keepdims=True)
    lowest[(weeks[:, :-1] <= 0).any(axis=1) | ~np.isfinite(lowest[:, 0])] = 0
    return np.asarray(((figures > FAR * highest + FAR_CASES) | (FAR * figures + FAR_CASES < lowest)).any(axis=1))


def _rests_on_little(account: Account) -> Bools:
    two, three = (account.reported[:, :weeks].sum(axis=1) for weeks in (2, 3))
    due_in_two, due_in_three = (account.median[:, :weeks].sum(axis=1) for weeks in (2, 3))
    is_thin = (three < FEW_REPORTS * due_in_three) | ((two < HANDFUL) & (2 * two < due_in_two))
    return np.asarray(is_thin & (due_in_two - two >= CLAIMED_CASES))


def flags(account: Account, published: Panel, measure: str) -> np.ndarray:
    """By region, the caveat on its last week that matters most, or an empty text."""
    usual = np.minimum(account.usual[:, 0], 1)
    is_late = (account.late_weeks > 0) & (account.completeness[:, 0] <= (1 - MOSTLY_LATE) * usual)
    rules = {
        "frozen": account.silent_days > FROZEN_DAYS,
        "late": is_late | (account.silent_days > 7) | (account.halted_weeks > 1) | account.is_catching_up,
        "implausible": is_far_off(account.median[:, :1], published, measure, account.last_day),
        "few_reports": _rests_on_little(account),
        "late_parts": account.late_parts >= MUCH_SHORT,
    }
    return np.select(list(rules.values()), list(rules), "")
