"""A forecast from weeks that are still filling up, learned from how such weeks looked at the time.

The other members learn from settled counts, and so read a nowcast's errors as a trend. This one regresses what each
later week came to on the chain ladder's estimates as they then stood.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.series import MEASURES, Bools, Floats
from ..base import MethodSettings
from ..nowcasting.delay_model import DelayModel, common_mean, examples
from ..nowcasting.ladder import Ladder
from ..nowcasting.nowcast import OFFSET, WEEKS
from ..probability.quantiles import MEDIAN
from ..probability.regression import Features, Model, Prior, learn
from .base import Forecast, Known, weekday_shares
from .features import LOOSE
from .growth import MAX_DAYS_AHEAD

WEEKS_AHEAD = 4
UNSETTLED = 0.2, 0.5
"""The share of its last week that a place usually lacks, from which this member has a say, and its whole say."""
PRIOR_EXAMPLES, HALF_LIFE = 300.0, 30.0
"""Neighbouring weeks and places repeat one wave, so it takes many to outweigh the prior. They halve in these weeks."""
LAST_STEP_UNDONE, STEADY_GROWTH, GROWTH_KEPT = 0.3, 1.5, 0.4
"""The prior: a step beyond the steady growth is partly error. The least of three steps understates that growth."""
HEIGHT_UNDONE, OLD_GROWTH_UNDONE, MAX_DEPTH = 0.15, 0.1, 0.3
"""And waves end: each week undoes these shares of the log height over the half-year's level, and of the weekly growth
of the month before last. A trough pulls less, since one can last for months."""
STEADY_RISE, STEADY_FALL = 0.25, 0.1
"""The steady weekly growth at which most of that is off. Falls go on more surely than rises."""
PRIOR_SPREAD, PRIOR_NOISE_POWER, NOISE_FLOOR = 0.4, 0.4, 0.1
"""Before any example, the log error is this, by the root of the weeks spanned, times a power of counting noise."""
WIDENING = 1.15
"""Residuals of the data that a model was fitted on understate its errors."""


class Settings(MethodSettings):
    pass


def say(known: Known, measure: str) -> Floats:
    """By region, from 0 to 1: how far its last week is too unsettled for the members that take it as known."""
    late, rows = known.view.nowcasts().get(measure), known.rows
    if late is None or not (found := known.view.pool.delay_models) or measure not in found.models:
        return np.zeros(len(rows))
    return np.asarray(np.interp(1 - late.usual[rows, 0], UNSETTLED, (0, 1)) * (late.late_weeks[rows] == 0))


def forecast(known: Known, settings: Settings) -> Forecast:
    result, (first, last) = Forecast(known.targets), known.open_days
    days = np.arange(1, MAX_DAYS_AHEAD + 1)
    is_in = (days >= first[:, None]) & (days <= last[:, None])  # targets by days ahead
    for measure in MEASURES:
        out, (rows,) = result.blank(measure, len(known.rows)), np.nonzero(say(known, measure))
        if not len(rows):
            continue
        weeks = _log_weeks(known, measure, rows)
        # A day stands in the middle of a week, and a weekly report at its end.
        at = (known.last_day + days - known.view.last_report + 3 * (not known.is_weekly)) / 7
        nearness = np.maximum(1 - np.abs(np.clip(at, 0, WEEKS_AHEAD)[:, None] - np.arange(WEEKS_AHEAD + 1)), 0)
        pace = np.maximum(np.exp(np.einsum("dw,wrq->rdq", nearness, weeks)) - OFFSET, 0)
        settled = np.array([known.last_day - known.panel.start - 7 * WEEKS])  # later weeks lack their last days most
        shares = weekday_shares(known.view.published.daily[measure][known.rows[rows]], settled)[:, 0, (days - 1) % 7]
        ahead = np.einsum("rdq,td->rtq", pace * (days % 7 == 0 if known.is_weekly else shares)[..., None], is_in)
        out[rows] = known.counted(measure)[rows, :, None] + ahead
        out[:, last > MAX_DAYS_AHEAD] = np.nan
    return result


def _log_weeks(known: Known, measure: str, rows: np.ndarray) -> Floats:
    """By weeks ahead from 0, region and quantile."""
    view, delays = known.view, known.view.pool.delay_models
    assert delays is not None
    delay_model, own = delays.models[measure], delays.ladder_of(view.history.take(known.rows[rows]), measure)
    level = own.level.copy()
    level[:, -1] = np.log(np.maximum(view.nowcasts()[measure].median[known.rows[rows]], 0) + OFFSET)
    own = replace(own, level=level)
    trend, noise = (each[:, -1] for each in _features(own, delay_model.ladder, delays.is_whole))
    weeks = [np.log(view.nowcasts()[measure].quantiles[known.rows[rows], 0] + OFFSET)]
    for ahead in range(1, WEEKS_AHEAD + 1):
        model = view.pool.memo.get(("real time", measure, ahead), partial(_learn, delay_model, delays.is_whole, ahead))
        logs = model.predict(trend, noise, (1.0, 1.0))
        weeks.append(own.level[:, -1, :1] + logs[:, MEDIAN, None] + WIDENING * (logs - logs[:, MEDIAN, None]))
    return np.array(weeks)


def _growth(ladder: Ladder, newer: int, older: int) -> Floats:
    """By region and vintage, the weekly log growth between two ages."""
    return np.asarray((ladder.level[..., newer] - ladder.level[..., older]) / (older - newer))


def _features(own: Ladder, pool: Ladder, is_whole: Bools) -> tuple[Features, Features]:
    """Of the median and of the spread, each by region and vintage.

    The weeks of a year whose file is not loaded are left out. As zeros, they would put any level on top of a wave.
    """
    usual_level = np.average(own.level, axis=2, weights=np.broadcast_to(is_whole + 1e-9, own.level.shape))
    steps = np.array([_growth(own, age, age + 1) for age in range(3)])
    steady = np.maximum(steps.min(axis=0), 0) + np.minimum(steps.max(axis=0), 0)
    turning = np.exp(-((steady / np.where(steady > 0, STEADY_RISE, STEADY_FALL)) ** 2))
    trend = {
        "last_step": steps[0] - steady,
        "steady_growth": steady,
        "height": np.clip(own.level[..., 0] - usual_level, -MAX_DEPTH, 1) * turning,
        "old_growth": _growth(own, 4, 8) * turning * is_whole[:, 8],
        "step_before": steps[1],
        "fortnight_before": _growth(own, 2, 4),
        "common_growth": np.broadcast_to(common_mean(_growth(pool, 0, 2), pool.estimate[..., 1]), steady.shape),
    }
    noise = {
        "constant": np.full_like(steady, LOOSE),
        "counting_noise": np.log(NOISE_FLOOR + (own.estimate[..., 1] + OFFSET) ** -0.5),
        "speed": np.minimum(np.abs(steps[0]), 1),
        "missing": np.abs(1 - own.shares[..., 0]),
    }
    return Features.of({name: np.clip(values, -1, 1) for name, values in trend.items()}), Features.of(noise)


def _prior(ahead: int) -> Prior:
    kept = GROWTH_KEPT * (1 - GROWTH_KEPT**ahead) / (1 - GROWTH_KEPT)
    slopes = {
        "last_step": -LAST_STEP_UNDONE,
        "steady_growth": STEADY_GROWTH * kept,
        "height": -HEIGHT_UNDONE * ahead,
        "old_growth": -OLD_GROWTH_UNDONE * ahead,
    }
    spread = {"constant": np.log(PRIOR_SPREAD * np.sqrt(ahead + 1)) / LOOSE, "counting_noise": PRIOR_NOISE_POWER}
    return Prior(slopes, spread, PRIOR_EXAMPLES)


def _learn(delay_model: DelayModel, is_whole: Bools, ahead: int) -> Model:
    pool = delay_model.ladder
    is_usable: Bools = delay_model.is_usable & (pool.pace == 1)
    return learn(examples(pool, *_features(pool, pool, is_whole), is_usable, 0, ahead, HALF_LIFE), _prior(ahead))
