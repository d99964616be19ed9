"""The forecast hubs' baseline: last week's total, plus a random walk of past weekly changes and their negatives."""

import numpy as np

from ...core.days import week_end
from ...core.series import MEASURES, Floats
from ..base import MethodSettings
from ..probability.quantiles import LEVELS, MEDIAN, NORMAL
from .base import Forecast, Known
from .features import running_total

PATHS = 1000
MAX_STEPS = 60
"""Beyond this many weeks the walk's steps are scaled up instead of drawn one by one."""


class Settings(MethodSettings):
    pass


def forecast(known: Known, settings: Settings) -> Forecast:
    """Weeks are centred on the last complete week, and running totals on the last seven days repeating."""
    result, panel, end = Forecast(known.targets), known.panel, known.last_day
    saturday = week_end(end) if known.is_weekly else week_end(end + 1) - 7
    is_week = np.array([target.kind == "week" for target in known.targets])
    days_ahead = np.array([target.last - end for target in known.targets])
    weeks_ahead = np.where(is_week, [(t.last - saturday) // 7 for t in known.targets], days_ahead / 7)
    stride = max(int(np.ceil(weeks_ahead.max() / MAX_STEPS)), 1)
    left = np.maximum(weeks_ahead - stride * np.arange(int(np.ceil(weeks_ahead.max() / stride)))[:, None], 0)
    # A step moves a later week once, and a running total once for each week that follows it.
    effect = np.where(is_week, np.sqrt(np.minimum(left, stride)), left * np.sqrt(stride))
    draws = known.random("baseline").random((2, PATHS, len(effect)))
    signs = np.where(draws[1] < 0.5, -1.0, 1.0)
    ranks = np.rint(np.abs(2 * LEVELS - 1) * PATHS).astype(int)
    for measure in MEASURES:
        out, counted = result.blank(measure, len(panel.regions)), known.counted(measure)
        totals = running_total(panel, measure, np.arange(saturday, panel.start - 8, -7)[::-1])
        last_days = np.maximum(np.diff(running_total(panel, measure, np.array([end - 7, end])))[:, 0], 0)
        for row in np.flatnonzero(panel.has(measure)):
            weeks = np.diff(totals[row])
            weeks = weeks[np.argmax(weeks > 0) :] if len(weeks) else last_days[[row]]
            centre = np.where(is_week, max(weeks[-1], 0), last_days[row] * days_ahead / 7)
            changes = _changes(weeks)
            walks = np.sort(np.abs((changes[(draws[0] * len(changes)).astype(int)] * signs) @ effect).T)
            spread = np.sign(NORMAL) * walks[:, ranks]
            spread[:, MEDIAN] = 0
            out[row] = np.maximum(centre[:, None] + spread, 0) + np.where(is_week, 0, counted[row])[:, None]
    return result


def _changes(weeks: Floats) -> Floats:
    """Past weekly changes. With under three, changes of the size of counting noise and of the level stand in."""
    changes = np.diff(weeks)
    if len(changes) < 3:
        level = max(weeks[-1], 0)
        changes = np.append(changes, [np.sqrt(level + 1), 0.25 * level, 0.5 * level])
    return changes
