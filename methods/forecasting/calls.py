"""From the ensemble's next two weeks to the chance of a rise, and the trend."""

import numpy as np

from ...core.series import Floats
from ..indicators import trend
from ..nowcasting.guard import BLIND
from ..probability.quantiles import LEVELS, is_made
from . import momentum
from .base import Forecast, Known, week
from .disturbance import RECENT_DAYS, disturbance
from .origin import flags

MIN_DAYS = 21
"""A younger series has no trend: its first report may be a total that it opened with."""


def outlooks(known: Known, forecast: Forecast) -> list[trend.Outlook]:
    """By region. Where an incident lies in the four weeks, the counts are read both with it and without it."""
    # A region's two weeks err together, so their quantiles are added level by level.
    after, before = forecast.quantiles["cases"][:, :2].sum(axis=1), _last_fortnight(known)
    found, split = disturbance(known, "cases"), RECENT_DAYS - (known.origin - week(known.origin, 1).first)
    excess_before = found.excess[:, split - 14 : split].sum(axis=1)
    excess_after = (found.excess - found.mistyped)[:, split:].sum(axis=1)
    is_judged = known.view.has_trend() & known.panel.reported["cases"][:, :-MIN_DAYS].any(axis=1)
    calls, (growth, variance, _) = [], momentum.latest(known, "cases").T
    for row, (is_forecast, flag) in enumerate(zip(is_made(after), flags(known, forecast, "cases"), strict=True)):
        if not is_forecast or flag in BLIND or not is_judged[row]:
            calls.append(trend.UNKNOWN)
            continue
        lean = np.nan_to_num(growth[row] / np.sqrt(variance[row]))
        call = trend.outlook(max(before[row], 0), after[row], LEVELS, lean)
        if found.is_disturbed[row]:
            without = max(before[row] - excess_before[row], 0), np.maximum(after[row] - excess_after[row], 0)
            call = trend.both(call, trend.outlook(*without, LEVELS, lean, trend.LARGE_CHANGE))
        calls.append(call)
    return calls


def _last_fortnight(known: Known) -> Floats:
    """Weeks −1 and 0, corrected for delay. A day that the source has yet to report repeats its last week."""
    days = np.arange(week(known.origin, -1).first, week(known.origin, 0).last + 1)
    days = np.where(days > known.last_day, known.last_day - (known.last_day - days) % 7, days) - known.panel.start
    return np.asarray(known.panel.daily["cases"][:, days[days >= 0]].sum(axis=1))
