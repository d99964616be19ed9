"""The headline Rt run forward: last week's count, growing at a rate that fades. It needs no examples to learn from."""

import numpy as np

from ...core.series import MEASURES, Floats
from .. import state_space
from ..base import MethodSettings, Reports
from ..preparation.incidents import Mended
from ..probability.quantiles import HEAVY_TAILED
from ..view import View
from .base import Forecast, Known, weekday_shares

READ_DAYS = 182
"""Enough for the filter to have learned the series' noise."""
GROWTH_KEPT = 0.95
"""Each day. Growth halves in a fortnight."""
MAX_GROWTH = 0.12
"""Daily. Faster than a doubling in six days has never lasted."""
LEVEL_SD, MAX_LOG_SD = 0.06, 0.8
"""A week's reporting noise, and the widest spread."""
SMALL = 2.0
"""Added to counts before their log is taken."""
SHAPE = 0.8 * HEAVY_TAILED
"""Scaled so that its 80% interval is about a standard normal's."""


class Settings(MethodSettings):
    pass


def _growths(
    view: View, mended: Mended, regions: tuple[str, ...], measure: str, days: int
) -> list[state_space.Growth | None]:
    """By region, over so many of its last live days."""
    late, first = view.nowcasts().get(measure), max(int(mended.ends.min()) - days, 0)
    shares = np.ones((len(regions), mended.daily.shape[1] - first))
    if late is not None:
        shares = late.take(view.history.rows_of(regions)).by_day(view.panel.start + first, shares.shape[1]).completeness
    found: list[state_space.Growth | None] = []
    for row, end in enumerate(mended.ends.tolist()):
        live = slice(max(end - days, 0), end)
        daily, complete = mended.daily[row, live], np.minimum(shares[row, live.start - first : end - first], 1)
        found.append(state_space.growth(Reports(daily, mended.span[row, live], complete)) if daily.any() else None)
    return found


def latest(known: Known, measure: str) -> Floats:
    """By region: the daily growth, its variance and that of its daily step. NaN without cases."""

    def make() -> Floats:
        growths = _growths(known.view, known.mended(measure), known.panel.regions, measure, READ_DAYS)
        rows = [(g.mean[-1], g.variance[-1], g.step_variance[-1]) if g else (np.nan,) * 3 for g in growths]
        return np.array(rows).reshape(-1, 3)

    return known.memo.get(("momentum", measure), make)


def _reach(days_ahead: Floats | float) -> Floats:
    """How many days of today's growth lie between the middle of last week and a day ahead."""
    return np.asarray(3 + GROWTH_KEPT * (1 - GROWTH_KEPT**days_ahead) / (1 - GROWTH_KEPT))


def forecast(known: Known, settings: Settings) -> Forecast:
    result, (first, last) = Forecast(known.targets), known.open_days
    end, days = known.last_day - known.panel.start, np.arange(1, last.max() + 1)
    is_in = (days >= first[:, None]) & (days <= last[:, None])  # targets by days ahead
    middle = (first + last) / 2
    for measure in MEASURES:
        growth, variance, step_variance = latest(known, measure).T[..., None]
        week = known.mended(measure).daily[:, max(end - 6, 0) : end + 1].sum(axis=1, keepdims=True)
        shares = weekday_shares(known.panel.daily[measure], np.array([end]))[:, 0, (days - 1) % 7]
        shares = days % 7 == 0 if known.is_weekly else shares
        # A weekly report covers the days before it, so it stands on their middle one.
        path = week * shares * np.exp(np.clip(growth, -MAX_GROWTH, MAX_GROWTH) * _reach(days - 3.0 * known.is_weekly))
        median = np.einsum("rd,td->rt", path, is_in)
        drift = _reach(middle) ** 2 * (variance + step_variance * middle / 3)
        log_sd = np.minimum(np.sqrt(drift + 2 * LEVEL_SD**2 + 1 / (week + SMALL) + 1 / (median + SMALL)), MAX_LOG_SD)
        ahead = np.maximum((median[..., None] + SMALL) * np.exp(log_sd[..., None] * SHAPE) - SMALL, 0)
        result.quantiles[measure] = known.counted(measure)[..., None] + ahead * (median[..., None] > 0)
    return result


def replays(known: Known, measure: str, weeks: int) -> Floats:
    """By region of the pool and age in weeks, the median that it then gave for week 2."""
    pool, end = known.view.pool, known.last_day - known.pool.start + 1
    mended, out = pool.mended(measure), np.full((len(known.pool.regions), weeks), np.nan)
    totals, ends = np.cumsum(mended.daily, axis=1), end - 7 * np.arange(weeks)
    for row, found in enumerate(_growths(pool, mended, known.pool.regions, measure, 7 * weeks + READ_DAYS // 2)):
        if found:
            at = ends - 1 - (mended.ends[row] - len(found.mean))
            (ages,) = np.nonzero((at >= 14) & (at < len(found.mean)))
            growth = np.clip(found.at_the_time[at[ages]], -MAX_GROWTH, MAX_GROWTH)
            out[row, ages] = (totals[row, ends[ages] - 1] - totals[row, ends[ages] - 8]) * np.exp(growth * _reach(11))
    return out
