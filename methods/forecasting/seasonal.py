"""A regression of coming growth on the time of year, learned from the earlier seasons of a region and its peers.

Weeks end on the source's last day. There is one model for each week ahead. Nothing in it says when winter is: a
region's calendar is what its own other years did, and what those of the peers that move with it did.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ...core.days import FROZEN_DAYS
from ...core.series import MEASURES, Bools, Floats, Ints, Panel
from ..base import MethodSettings
from ..preparation.incidents import Mended
from ..probability.quantiles import MEDIAN
from ..probability.regression import Examples, Features, Model, Prior, learn, learn_median
from ..seasons import YEAR_DAYS, is_ordinary
from .base import Forecast, Known, weekday_shares
from .features import FIRMER, LOG_FLOOR, LOOSE, MAX_GROWTH
from .growth import GROWTH_RANGE, PRIOR_ROUGHNESS_POWER, PRIOR_SPREAD, widest_spreads

MAX_YEARS, MAX_WEEKS_AHEAD = 8, 8
MIN_WEEKS = 30
"""Ordinary weeks of history. With under a year, the seasonal features are 0 and the others do the work."""
MAX_EXAMPLES = 12_000
"""More would cost time and teach nothing, so a larger pool's examples are thinned evenly."""
OFFSET = 3.0
"""Added to a week's count before its log is taken, so that a handful of cases shows little growth."""
MAX_SPREAD_BELOW = 1.5
HALF_LIFE_WEEKS, SPREAD_HALF_LIFE_WEEKS = 156.0, 104.0
"""After so many weeks an example counts half, for the median and for the spread."""
PRIOR_EXAMPLES = 200.0
"""How many examples the prior slopes are worth. A season's weeks and regions are far from independent."""
STEADY_CASES = 30.0
"""At this weekly count, a week's growth is half chance."""
LIKENESS_POWER = 2
"""A peer counts by this power of its correlation with the region, so one in the other hemisphere counts 0."""
ROUGH = 0.25
"""A series whose weekly growth changes by this much from week to week is half noise."""
ROUGHNESS_MEMORY, BLIP_MEMORY = (12, 0.87), (8, 0.7)
"""The weeks that each is measured over, and how much each week counts beside the next."""
PRIOR_YEARS, PRIOR_LIKENESS = 0.5, 0.1
"""So much of a year, and of a peer, is taken to have had no season. With none, the season is flat."""
YEAR_END_DAY, YEAR_END_SD = 362.0, 6.0
"""Around 29 December, gatherings and closed services lift a week's count, and the next weeks fall back."""
_SMOOTHER = np.array([1, 2, 3, 2, 1]) / 9


class Settings(MethodSettings):
    pass


@dataclass(frozen=True)
class Weeks:
    """By region and week, oldest first. `logs` is NaN for a week without a report. `ends` has each week's last day."""

    ends: Ints
    logs: Floats
    disease: str

    def is_ordinary(self, days_on: int = 0) -> Bools:
        return is_ordinary(self.ends + days_on, self.disease)

    def without_last(self, count: int) -> "Weeks":
        """As if so many of the last weeks had not been reported."""
        return (
            replace(self, logs=np.where(np.arange(len(self.ends))[::-1] < count, np.nan, self.logs)) if count else self
        )

    @cached_property
    def counts(self) -> Floats:
        return np.exp(self.logs) - OFFSET


def weeks_of(panel: Panel, mended: Mended, measure: str, last_day: int, count: int) -> Weeks:
    def totals(daily: np.ndarray) -> Floats:
        return Panel((), "", panel.start, panel.population, {measure: daily}, {}).weeks(measure, last_day, count)[
            :, ::-1
        ]

    is_live = np.arange(panel.days) < mended.ends[:, None] + FROZEN_DAYS
    is_said = totals(panel.reported[measure] & is_live) > 0
    is_said[:, 1:] &= np.logical_or.accumulate(is_said, axis=1)[:, :-1]  # the first may carry an opening total
    logs = np.where(is_said, np.log(np.maximum(totals(mended.daily), 0) + OFFSET), np.nan)
    return Weeks(last_day - 7 * np.arange(count)[::-1], logs, panel.disease)


def _lagged(values: Floats, weeks: int) -> Floats:
    """Each column's value so many weeks before, or after if negative. NaN where there is none."""
    out, size = np.full_like(values, np.nan), values.shape[1]
    if abs(weeks) < size:
        out[:, max(weeks, 0) : size + min(weeks, 0)] = values[:, max(-weeks, 0) : size - max(weeks, 0)]
    return out


def _mean(values: Floats, weights: np.ndarray | float, axis: int, prior: float = 1e-9) -> Floats:
    """A weighted mean that skips NaN, and shrinks towards 0 as if `prior` more weight were there."""
    is_known = np.isfinite(values)
    weights = weights * is_known
    return np.asarray((np.where(is_known, values, 0) * weights).sum(axis=axis) / (weights.sum(axis=axis) + prior))


def _recent_mean(values: Floats, weeks: int, kept: float = 1.0) -> Floats:
    """By region and week, the mean of so many weeks up to it, each counting `kept` times the one after."""
    taps = kept ** np.arange(weeks)
    total, weight = (
        convolve1d(x, taps, axis=1, mode="constant", origin=-(weeks // 2))
        for x in (np.nan_to_num(values), np.isfinite(values) * 1.0)
    )
    return np.asarray(total / (weight + 1e-9))


def _smoothed(logs: Floats) -> Floats:
    is_known = np.isfinite(logs)
    total, weight = (convolve1d(x, _SMOOTHER, axis=1, mode="constant") for x in (np.nan_to_num(logs), is_known * 1.0))
    return np.where(is_known, total / (weight + 1e-12), np.nan)


def _in_other_years(values: Floats, weeks: Weeks) -> Floats:
    """By region and week, with the weeks ahead: the mean of the values at that time of the other ordinary years."""
    known = np.pad(
        np.where(weeks.is_ordinary(), values, np.nan), ((0, 0), (0, MAX_WEEKS_AHEAD)), constant_values=np.nan
    )
    is_known, size = np.isfinite(known), known.shape[1]
    terms, sums = np.stack([np.where(is_known, known, 0), is_known]), np.zeros((2, *known.shape))
    for lag in (round(year * YEAR_DAYS / 7) for year in range(1, MAX_YEARS + 1)):
        if lag < size:
            sums[..., lag:] += terms[..., :-lag]
            sums[..., :-lag] += terms[..., lag:]
    return np.asarray(sums[0] / (sums[1] + PRIOR_YEARS))  # in a series' first year, the usual growth is 0


@dataclass(frozen=True)
class Calendar:
    """What a pool teaches apart from its models.

    By region and week: `usual_growth` at that time of other years, and the standardised `shape` of its curve. By
    region: `size`, from 0 to 1. By week: `common`, the pool's growth in it and in the one before.
    """

    usual_growth: Floats
    shape: Floats
    size: Floats
    common: list[Floats]


def _calendar(whole: Weeks, unseen: int = 0) -> Calendar:
    """Without the last `unseen` weeks, except in `common`, which no later week can move."""
    weeks = whole.without_last(unseen)
    smooth = _smoothed(weeks.logs)
    usual = _in_other_years(np.clip(smooth - _lagged(smooth, 1), -MAX_GROWTH, MAX_GROWTH), weeks)
    ordinary = smooth[:, weeks.is_ordinary()]
    shape = np.nan_to_num(ordinary - _mean(ordinary, 1.0, 1)[:, None])
    shape /= np.linalg.norm(shape, axis=1, keepdims=True) + 1e-9
    counts, growth = np.nan_to_num(whole.counts), _growth(whole.logs)
    weight = np.sqrt(np.clip(counts, 0, None)) * counts / (counts + STEADY_CASES)
    common = [_mean(_lagged(growth, lag), weight, 0) for lag in range(2)]
    mean = np.nan_to_num(weeks.counts).mean(axis=1)
    return Calendar(usual, shape, mean / (mean + STEADY_CASES), common)


def _growth(logs: Floats) -> Floats:
    return np.clip(logs - _lagged(logs, 1), -MAX_GROWTH, MAX_GROWTH)


@dataclass(frozen=True)
class Table:
    """Features by region and week. `ahead` holds weekly steps, of which a model takes the sum over its weeks."""

    weeks: Weeks
    now: dict[str, Floats]
    ahead: dict[str, Floats]
    noise: Features

    def trend(self, weeks_ahead: int, at: Any) -> Features:
        """The features of the median, at an index of regions and weeks."""
        size, shape = len(self.weeks.ends), self.weeks.logs.shape
        sums = {name: x[:, weeks_ahead : size + weeks_ahead] - x[:, :size] for name, x in self.ahead.items()}
        return Features.of({name: np.broadcast_to(x, shape)[at] for name, x in (self.now | sums).items()})

    @cached_property
    def is_usable(self) -> Bools:
        """By region and week: whether it had a case, and has every feature. Those of the weeks ahead never lack."""
        is_whole = np.isfinite(sum(self.now.values(), self.noise.values.sum(axis=2)))
        return np.asarray(is_whole & (self.weeks.counts > 0.5))


def _prior(weeks_ahead: int) -> Prior:
    """Before any example: growth fades, noise and extremes reverse, and half the usual change comes true."""
    lasting = 0.7 * (1 - 0.7**weeks_ahead) / 0.3
    slopes = {"common_0": 0.3 * lasting, "steady_growth": 0.15 * weeks_ahead**0.7, "chance": -0.3, "blip": -0.3}
    slopes |= {"above_year": -0.1 * weeks_ahead, "own": 0.15, "peers": 0.3}
    spread = {"constant": np.log(PRIOR_SPREAD * weeks_ahead**0.6) / LOOSE, "roughness": PRIOR_ROUGHNESS_POWER}
    return Prior(slopes, spread, PRIOR_EXAMPLES)


def table_of(weeks: Weeks, own: Calendar, pool: Calendar) -> Table:
    logs, growth = weeks.logs, _growth(weeks.logs)
    likeness = np.maximum(np.einsum("rw,pw->rp", own.shape, pool.shape), 0) ** LIKENESS_POWER * pool.size
    peers = np.einsum("rp,pw->rw", likeness / (likeness.sum(axis=1, keepdims=True) + PRIOR_LIKENESS), pool.usual_growth)
    steadiness = np.maximum(weeks.counts, 0) / (np.maximum(weeks.counts, 0) + STEADY_CASES)
    lagged = [growth, *(np.nan_to_num(_lagged(growth, lag)) for lag in (1, 2))]
    highest = maximum_filter1d(np.where(weeks.is_ordinary(), np.nan_to_num(logs), 0), 2 * 52 + 1, axis=1, origin=52)
    roughness = _recent_mean(np.abs(growth - _lagged(growth, 1)), *ROUGHNESS_MEMORY)
    rough = roughness**2 / (roughness**2 + ROUGH**2)
    year = _recent_mean(np.where(weeks.is_ordinary(), logs, np.nan), 52)
    days = weeks.ends[0] + 7 * np.arange(len(weeks.ends) + MAX_WEEKS_AHEAD)
    from_year_end = (days - 3 - YEAR_END_DAY + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2
    size = len(weeks.ends)
    now = {
        "constant": np.full_like(logs, FIRMER),
        **{f"growth_{lag}": values * steadiness for lag, values in enumerate(lagged)},
        "steady_growth": np.nan_to_num(np.clip((logs - _lagged(logs, 3)) / 2, -MAX_GROWTH, MAX_GROWTH)) * (1 - rough),
        "chance": np.clip(logs - _recent_mean(logs, 4), -1, 1) * (1 - steadiness),
        "blip": np.clip(logs - _recent_mean(logs, *BLIP_MEMORY), -1, 1) * rough,
        "above_year": np.clip((logs - year) / 2, -1, 1),
        **{f"common_{lag}": values[None] for lag, values in enumerate(pool.common)},
        "usual_so_far": peers[:, :size] + np.nan_to_num(_lagged(peers, 1))[:, :size],
        # Near the highest of the last two years, a wave has little room left.
        "near_peak": np.exp(np.minimum(logs - highest, 0)),
    }
    ahead = {
        "own": np.cumsum(own.usual_growth, axis=1),
        "peers": np.cumsum(peers, axis=1),
        "year_end": np.exp(-0.5 * (from_year_end / YEAR_END_SD) ** 2)[None],
        "new_year": np.exp(-0.5 * ((from_year_end - 14) / YEAR_END_SD) ** 2)[None],
    }
    noise = {
        "constant": np.full_like(logs, LOOSE),
        "roughness": np.log(roughness + LOG_FLOOR),
        "counting_noise": np.log(LOG_FLOOR + 1 / np.sqrt(np.maximum(weeks.counts, 0) + 1)),
        "speed": np.abs(growth),
        "common_speed": np.broadcast_to(np.abs(pool.common[0]), logs.shape),
        "near_peak": now["near_peak"],
    }
    return Table(weeks, now, ahead, Features.of(noise))


def examples_of(table: Table, weeks_ahead: int, unseen: int = 0) -> Examples:
    """From every ordinary week whose outcome was in, `unseen` weeks before the last."""
    weeks = table.weeks
    outcome, age = _lagged(weeks.logs, -weeks_ahead) - weeks.logs, np.arange(len(weeks.ends))[::-1]
    is_open = weeks.is_ordinary(-14) & weeks.is_ordinary(7 * weeks_ahead) & (age >= weeks_ahead + unseen)
    row, week = np.nonzero(is_open & np.isfinite(outcome) & table.is_usable)
    keep = (row + week) % (len(row) // MAX_EXAMPLES + 1) == 0
    at = row[keep], week[keep]
    size = np.sqrt(weeks.counts[at] + 1)
    weights = [size * 0.5 ** (age[at[1]] / half_life) for half_life in (HALF_LIFE_WEEKS, SPREAD_HALF_LIFE_WEEKS)]
    weight, spread_weight = (w * len(w) / (w.sum() + 1e-9) for w in weights)
    return Examples(table.trend(weeks_ahead, at), table.noise[at], outcome[at], weight, spread_weight)


def model_of(table: Table, weeks_ahead: int) -> Model:
    return learn(examples_of(table, weeks_ahead), _prior(weeks_ahead))


def week_quantiles(table: Table, model: Model, weeks_ahead: int) -> Floats:
    """By region and quantile, the total of one week ahead of the last."""
    last_week = np.s_[:, -1]
    trend, noise = table.trend(weeks_ahead, last_week), table.noise[last_week]
    logs = model.predict(trend, noise, widest_spreads(weeks_ahead, MAX_SPREAD_BELOW))
    centre = logs[:, MEDIAN, None]
    return np.maximum(np.exp(table.weeks.logs[:, -1:] + np.clip(centre, *GROWTH_RANGE) + logs - centre) - OFFSET, 0)


def has_seasons(weeks: Weeks) -> Bools:
    """By region: whether it is in an ordinary time, and has enough such weeks behind it."""
    return np.asarray(
        ((np.isfinite(weeks.logs) & weeks.is_ordinary()).sum(axis=1) >= MIN_WEEKS) & weeks.is_ordinary()[-1]
    )


def _training(known: Known, measure: str) -> tuple[Calendar, Table] | None:
    def make() -> tuple[Calendar, Table] | None:
        count = min((known.last_day - known.pool.start + 1) // 7, 52 * MAX_YEARS)
        if count < MIN_WEEKS or not is_ordinary(np.array(known.last_day), known.pool.disease):
            return None
        weeks = weeks_of(known.pool, known.view.pool.mended(measure), measure, known.last_day, count)
        if not has_seasons(weeks).any():
            return None
        calendar = _calendar(weeks)
        return calendar, table_of(weeks, calendar, calendar)

    return known.view.pool.memo.get(("seasonal", measure), make)


def forecast(known: Known, settings: Settings) -> Forecast:
    """Each target is the sum of its days' shares of the weeks ahead, level by level."""
    result, (first, last) = Forecast(known.targets), known.open_days
    is_current = known.origin - 1 - known.last_day <= FROZEN_DAYS
    for measure in MEASURES:
        out = result.blank(measure, len(known.panel.regions))
        if not is_current or (training := _training(known, measure)) is None:
            continue
        calendar, pool = training
        weeks = weeks_of(known.panel, known.mended(measure), measure, known.last_day, len(pool.weeks.ends))
        own, columns = table_of(weeks, _calendar(weeks), calendar), np.flatnonzero(last <= 7 * MAX_WEEKS_AHEAD)
        shares = weekday_shares(known.panel.daily[measure], np.array([known.last_day - known.panel.start]))[:, 0]
        if known.is_weekly:
            shares[:] = np.arange(7) == 6
        out[:, columns] = known.counted(measure)[:, columns, None]
        for ahead in range(1, -(-int(last[columns].max()) // 7) + 1):
            model = known.view.pool.memo.get(("seasonal", measure, ahead), partial(model_of, pool, ahead))
            days = 7 * ahead - 6 + np.arange(7)
            part = np.einsum("rd,td->rt", shares, (days >= first[columns, None]) & (days <= last[columns, None]))
            out[:, columns] += part[..., None] * week_quantiles(own, model, ahead)[:, None]
        out[~has_seasons(weeks)] = np.nan
    is_missing = np.isnan(result.quantiles["cases"]).all(axis=(1, 2))
    result.skipped = dict.fromkeys(
        np.flatnonzero(is_missing).tolist(), "no earlier season outside the pandemic, or no recent report"
    )
    return result


def replays(known: Known, measure: str, folds: list[range]) -> Floats | None:
    """By region of the pool and age in weeks, the median for week 2. A fold's model knows only the weeks before."""
    if (training := _training(known, measure)) is None:
        return None
    weeks = training[1].weeks
    logs, out = weeks.logs[:, ::-1], np.full((len(weeks.logs), folds[-1].stop), np.nan)
    for ages in filter(None, (range(fold.start, min(fold.stop, logs.shape[1])) for fold in folds)):
        calendar = _calendar(weeks, ages[-1])
        table = table_of(weeks, calendar, calendar)
        trend = table.trend(2, np.s_[:, -1 - np.array(ages)]).values
        slopes = learn_median(examples_of(table, 2, ages[-1]), _prior(2))
        out[:, ages] = np.exp(logs[:, ages] + np.clip(trend @ slopes, *GROWTH_RANGE)) - OFFSET
    return np.where(has_seasons(weeks)[:, None], np.maximum(out, 0), np.nan)
