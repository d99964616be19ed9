"""A regression of coming growth on recent growth, learned across regions and refitted at every origin."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...core.days import FROZEN_DAYS
from ...core.series import MEASURES, Floats, Ints, Panel
from ..base import MethodSettings
from ..probability.quantiles import MEDIAN
from ..probability.regression import Examples, Features, Model, Prior, learn, learn_median
from . import features
from .base import Forecast, Known
from .features import Signals

TRAINING_WEEKS = 104
"""With a half-life of half a year, older examples would count for under a sixteenth."""
MAX_DAYS_AHEAD = 55
"""The 30-day total from counts that are three weeks old, and no further."""
OFFSET = 2.0
"""Added to counts before their log is taken."""
PRIOR_EXAMPLES, SPREAD_HALF_LIFE = 15.0, 26.0
"""How many examples the prior slopes are worth, and the weeks after which an example of the spread counts half."""
GROWTH_RANGE = -3.0, 2.5
"""A median is at least a twentieth of last week's pace, and at most twelve times it."""
MAX_SPREAD_BELOW, MAX_SPREAD_ABOVE = 3.0, (0.45, 0.08)
"""The largest mean log errors: above the median, at once and for each week ahead."""
PRIOR_SPREAD, PRIOR_ROUGHNESS_POWER = 0.55, 0.6
"""Before any example, a week ahead's mean log error is this times a power of the series' roughness."""
WIDENING = (1.15, 1.0)
"""Below and above the median. Residuals of the data that a model was fitted on understate its errors."""


class Settings(MethodSettings):
    half_life: float = Field(default=26.0, gt=0, description="Weeks after which an example counts half.")


@dataclass(frozen=True)
class _Table:
    """Features of one measure: regions by ends by features."""

    signals: Signals
    trend: Features
    noise: Features

    def usable(self) -> np.ndarray:
        return (self.signals.weeks[..., :4].sum(axis=2) > 0) & (self.signals.silence <= FROZEN_DAYS)

    def steady_total(self, first: int, last: int) -> Floats:
        """The total of those days ahead if last week repeats, weekday by weekday."""
        repeats = np.bincount(np.arange(first - 1, last) % 7, minlength=7)
        return self.signals.weeks[..., 0] * (self.signals.shares * repeats).sum(axis=2)


def forecast(known: Known, settings: Settings) -> Forecast:
    """Quantiles of log(total ahead / total if last week repeats), by one regression per measure and target."""
    result, regions, training = Forecast(known.targets), len(known.panel.regions), _training(known)
    own = {measure: _signals(known, known.panel, measure, training.ends[-1:]) for measure in MEASURES}
    is_current = known.origin - 1 - known.last_day <= FROZEN_DAYS
    for measure, now in _table(known.panel, own, training.common).items():
        out, counted = result.blank(measure, regions), known.counted(measure)
        is_begun = features.running_total(known.panel, measure, training.ends[-1:] - 14)[:, 0] > 0
        usable = now.usable()[:, 0] & is_begun
        for column, (first, last) in enumerate(zip(*known.open_days, strict=True)):
            if last > MAX_DAYS_AHEAD or not is_current or not usable.any():
                continue
            key, weeks_ahead = ("growth", measure, first, last, settings), _weeks_ahead(first, last)
            model = known.view.pool.memo.get(key, partial(_learn, known, measure, first, last, settings))
            logs = model.predict(now.trend[:, 0], now.noise[:, 0], widest_spreads(weeks_ahead, MAX_SPREAD_BELOW))
            centre = logs[:, MEDIAN, None]
            logs = np.clip(centre, *GROWTH_RANGE) + (logs - centre) * np.where(logs < centre, *WIDENING)
            steady = now.steady_total(first, last)
            ahead = np.maximum((steady + OFFSET) * np.exp(logs) - OFFSET, 0) * ((steady > 0) | (not known.is_weekly))
            out[usable, column] = (counted[:, column, None] + ahead)[usable]
        for row in np.flatnonzero(~usable | (not is_current)).tolist():
            is_frozen = not is_current or now.signals.silence[row, 0] > FROZEN_DAYS
            result.flags[measure, row] = "frozen" if is_frozen else "thin"
    for row in range(regions):
        if flag := result.flags.get(("cases", row)):
            result.skipped[row] = {"frozen": "no report for over three weeks", "thin": "too few recent cases"}[flag]
    return result


def widest_spreads(weeks_ahead: float, below: float) -> tuple[float, float]:
    """Below and above the median. The upper one is tight, since a log error there is costly in cases."""
    return below, MAX_SPREAD_ABOVE[0] + MAX_SPREAD_ABOVE[1] * weeks_ahead


def _learn(known: Known, measure: str, first: int, last: int, settings: Settings) -> Model:
    examples = _examples(known, measure, first, last, settings, known.last_day)
    return learn(examples, _prior(measure, _weeks_ahead(first, last)))


def _weeks_ahead(first: int, last: int) -> float:
    """From the middle of the last week to the middle of those days ahead."""
    return ((first + last) / 2 + 3) / 7


def _examples(known: Known, measure: str, first: int, last: int, settings: Settings, until: int) -> Examples:
    """The pool's past weeks whose outcome was in by a day."""
    ends, table = _training(known).ends, _training(known).tables[measure]
    totals = features.running_total(known.pool, measure, np.concatenate([ends + first - 1, ends + last]))
    outcome = totals[:, len(ends) :] - totals[:, : len(ends)]
    seen = table.usable() & (ends + last <= until) & (outcome >= 0)
    size = np.sqrt(table.signals.weeks[..., 0] + 1)[seen]
    size /= size.mean() if len(size) else 1
    weeks_old = np.broadcast_to((until - ends) / 7, seen.shape)[seen]
    return Examples(
        table.trend[seen],
        table.noise[seen],
        np.log(outcome[seen] + OFFSET) - np.log(table.steady_total(first, last)[seen] + OFFSET),
        size * 0.5 ** (weeks_old / settings.half_life),
        size * 0.5 ** (weeks_old / SPREAD_HALF_LIFE),
    )


def replays(known: Known, measure: str, folds: list[range]) -> Floats:
    """By region of the pool and age in weeks, the median for week 2. A fold's model knows only the weeks before."""
    table = _training(known).tables[measure]
    trend = table.trend.values[:, ::-1]
    last_week = np.where(table.usable(), table.signals.weeks[..., 0], np.nan)[:, ::-1]
    out = np.full((len(trend), folds[-1].stop), np.nan)
    for fold in folds:
        if ages := range(fold.start, min(fold.stop, trend.shape[1])):
            examples = _examples(known, measure, 8, 14, Settings(), known.last_day - 7 * ages[-1])
            slopes = learn_median(examples, _prior(measure, 2))
            out[:, ages] = (last_week[:, ages] + OFFSET) * np.exp(
                np.clip(trend[:, ages] @ slopes, *GROWTH_RANGE)
            ) - OFFSET
    return np.maximum(out, 0)


def examples_seen(known: Known, measure: str) -> int:
    """How many region-weeks the model had to learn from."""
    return int(_training(known).tables[measure].usable()[:, :-1].sum())


def _prior(measure: str, weeks_ahead: float) -> Prior:
    """What is assumed before any example: growth fades, noise reverses, and deaths follow cases.

    The slopes are rough guesses that the pool's examples soon outweigh. Errors grow with the horizon's 0.7th power.
    """

    def fading(rate: float) -> float:
        return rate * (1 - rate**weeks_ahead) / (1 - rate)

    slopes = {"rough_growth_0": -0.3, "rough_growth_1": -0.1}
    if measure == "cases":
        slopes |= {"growth_0": 0.8 * fading(0.7), "growth_1": 0.1 * fading(0.7), "turn": 0.3}
        slopes |= {"high_incidence": -0.2 * weeks_ahead, "above_usual": -0.1 * weeks_ahead}
    else:
        slopes |= {"growth_0": 0.6 * fading(0.5), "deaths_due": 0.2}
        slopes |= {"case_growth_0": 0.4 * fading(0.7), "case_growth_1": 0.3 * fading(0.7)}
    spread = {"constant": np.log(PRIOR_SPREAD * weeks_ahead**0.7) / features.LOOSE, "roughness": PRIOR_ROUGHNESS_POWER}
    return Prior(slopes, spread, PRIOR_EXAMPLES)


class _Training(NamedTuple):
    """The weekly ends, the pool's features at each, and the trends that its regions have in common."""

    ends: Ints
    tables: dict[str, _Table]
    common: dict[str, dict[str, Floats]]


def _training(known: Known) -> _Training:
    def make() -> _Training:
        ends = known.last_day - 7 * np.arange(TRAINING_WEEKS)[::-1]
        ends = ends[(ends >= known.pool.start + 21) | (ends == known.last_day)]
        pool = {measure: _signals(known, known.pool, measure, ends) for measure in MEASURES}
        common = {
            "cases": features.common_trends(pool["cases"], None),
            "deaths": features.common_trends(pool["deaths"], pool["cases"]),
        }
        return _Training(ends, _table(known.pool, pool, common), common)

    return known.view.pool.memo.get("growth", make)


def _signals(known: Known, panel: Panel, measure: str, ends: Ints) -> Signals:
    return features.signals(panel, measure, ends, known.raw, known.view.signs(measure, panel))


def _table(panel: Panel, signals: dict[str, Signals], common: dict[str, dict[str, Floats]]) -> dict[str, _Table]:
    tables = {}
    for measure, own in signals.items():
        trend = features.trend_features(own, signals["cases"] if measure == "deaths" else None, panel.population)
        trend |= {name: np.broadcast_to(v[-own.turn.shape[1] :], own.turn.shape) for name, v in common[measure].items()}
        tables[measure] = _Table(own, Features.of(trend), Features.of(features.noise_features(own)))
    return tables
