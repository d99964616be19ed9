"""What `growth` looks at: each region's trend and noise as they appeared at weekly points in the past."""

from dataclasses import dataclass

import numpy as np

from ...core.series import Floats, Ints, Panel
from ..cleaning import replay
from ..preparation.incidents import Signs
from .base import weekday_shares

SMALL = 3.0
"""Added to a week's count before its log is taken, so that a handful of cases shows little growth."""
MAX_GROWTH = 0.7
"""Weekly log growth is read up to about a doubling or a halving."""
RECENT_WEEKS, SILENCE_WEEKS = 6, 3
"""How many weeks' counts are read at each end, and over how many earlier ends a usual silence is judged."""
YEAR_WEEKS = 53
SHORT_ROUGHNESS, LONG_ROUGHNESS = (1.5, 5.0), (4.0, 10.0)
"""For the two measures of roughness: the largest bend that counts, and the half-life in weeks."""
USUAL_HALF_LIFE, MAX_ABOVE_USUAL = 12.0, 3.0
"""A series' usual level is that of about its last quarter. Twenty times that is as far as is read."""
MAX_OVERDUE_DAYS = 14
FULL_WEIGHT_CASES = 200.0
"""At this weekly count, counting noise is small, so a larger region says no more about the pool's growth."""
HALF_ROUGH, HALF_ROUGH_CASES = 0.3, 0.5
"""The roughness at which a series' growth is half noise, and at which its cases say half as much about its deaths."""
SATURATING_PER_100K, HIGH_PER_100K, MAX_TIMES_HIGH = 1600.0, 300.0, 30.0
"""Weekly incidences: one that scales its feature to 1, and one from which immunity starts to tell."""
PRIOR_DEATHS, PRIOR_CASES = 1.0, 50.0
"""A fatality of 2%, which is what few cases are taken to have."""
FIRM, FIRMER = 0.5, 0.3
"""One ridge penalty serves every slope, so a feature that is scaled down is held closer to its prior."""
LOOSE = 3.0
"""The spread's constant is scaled up, so that its level is learned first."""
LOG_FLOOR = 0.1
"""Added to a measure of noise before its log is taken: no series is smoother than this."""


@dataclass(frozen=True)
class Signals:
    """One measure. Each array is by region and end, and some have a third axis."""

    weeks: Floats
    """Weekly totals without their incidents, by weeks back."""
    growth: Floats
    """The log of each of those over the one before, by weeks back."""
    turn: Floats
    """How much faster the last three days grew than the last week."""
    typical_day: Floats
    """How much faster the week's median day grew than its total."""
    artefact: Floats
    """The log of the last week as published over the same without incidents."""
    roughness: Floats
    """The mean change in weekly growth from one week to the next, of late and for longer."""
    long_roughness: Floats
    day_noise: Floats
    """The same from one day to the next."""
    above_usual: Floats
    silence: Floats
    """Days since the last report, and weeks by which that is longer than usual."""
    overdue: Floats
    shares: Floats
    """The usual share of a week, by weekday ahead."""


def _bounded(values: Floats) -> Floats:
    return np.clip(values, -MAX_GROWTH, MAX_GROWTH)


def _fading_mean(values: Floats, half_life: float, keep: int) -> Floats:
    """For each of the last `keep` columns, the mean of it and those before, with weights that halve with age."""
    age = np.arange(values.shape[1] - keep, values.shape[1])[:, None] - np.arange(values.shape[1])
    weights = np.where(age >= 0, 0.5 ** (np.abs(age) / half_life), 0)
    return np.einsum("rw,kw->rk", values, weights / weights.sum(axis=1, keepdims=True))


def running_total(panel: Panel, measure: str, days: Ints) -> Floats:
    """The published total up to each of the given days: regions by days."""
    daily, ends = panel.daily[measure], np.clip(days - panel.start + 1, 0, panel.days)
    first = ends.min(initial=panel.days)
    return np.column_stack([daily[:, :first].sum(axis=1), daily[:, first:]]).cumsum(axis=1)[:, ends - first]


def signals(panel: Panel, measure: str, ends: Ints, raw: bool, signs: Signs) -> Signals:
    """Signals at `ends`, which are days one week apart. Each uses the counts up to its own day only."""
    daily, indices = (
        panel.daily[measure],
        np.maximum(ends[0] + 7 * np.arange(-SILENCE_WEEKS, len(ends)) - panel.start, -1),
    )
    recent, silence = replay(
        daily, panel.reported[measure], *signs, indices, 7 * RECENT_WEEKS, not (raw or panel.is_line_list)
    )
    usual_silence = np.median([silence[:, lag : lag + len(ends)] for lag in range(SILENCE_WEEKS)], axis=0)
    recent, silence = recent[:, SILENCE_WEEKS:], silence[:, SILENCE_WEEKS:]  # `recent` has a third axis of days
    weeks = recent.reshape(*silence.shape, RECENT_WEEKS, 7).sum(axis=3)[..., ::-1]
    logs = np.log(weeks + SMALL)
    growth = logs[..., :-1] - logs[..., 1:]
    by_day = np.log(recent[..., -21:] + SMALL / 3) - np.log(recent[..., -28:-7] + SMALL / 3)
    last_days = np.log(recent[..., -3:].sum(axis=2) + SMALL) - np.log(recent[..., -10:-7].sum(axis=2) + SMALL)
    totals = running_total(panel, measure, ends[0] + 7 * np.arange(-YEAR_WEEKS, len(ends)))
    published = np.log(np.maximum(np.diff(totals), 0) + SMALL)
    started = (totals[:, 1:] > 0).astype(float)
    bends = np.abs(np.diff(published, 2, prepend=published[:, [0, 0]]))

    def since_start(values: Floats, half_life: float) -> Floats:
        return _fading_mean(values * started, half_life, len(ends)) / (
            _fading_mean(started, half_life, len(ends)) + 1e-9
        )

    return Signals(
        weeks=weeks,
        growth=_bounded(growth),
        turn=_bounded(last_days - growth[..., 0]),
        typical_day=_bounded(np.median(by_day[..., -7:], axis=2) - growth[..., 0]),
        artefact=_bounded(published[:, -len(ends) :] - logs[..., 0]),
        roughness=since_start(np.minimum(bends, SHORT_ROUGHNESS[0]), SHORT_ROUGHNESS[1]),
        long_roughness=since_start(np.minimum(bends, LONG_ROUGHNESS[0]), LONG_ROUGHNESS[1]),
        day_noise=np.abs(np.diff(by_day)).mean(axis=2),
        above_usual=np.clip(logs[..., 0] - since_start(published, USUAL_HALF_LIFE), -MAX_ABOVE_USUAL, MAX_ABOVE_USUAL),
        silence=silence,
        overdue=np.clip(silence - usual_silence, 0, MAX_OVERDUE_DAYS) / 7,
        shares=weekday_shares(daily, ends - panel.start),
    )


def common_trends(own: Signals, other: Signals | None) -> dict[str, Floats]:
    """The pool's mean growth at each end. A region counts by its cases, up to a size at which noise is small."""
    weight = np.minimum(own.weeks[..., 0], FULL_WEIGHT_CASES) * (own.silence < MAX_OVERDUE_DAYS) + 1e-9
    trends = {"all_growth": own.growth[..., 0], "all_growth_before": own.growth[..., 1], "all_turn": own.turn}
    if other is not None:
        trends["all_other_growth"] = other.growth[..., 0]
    return {name: (values * weight).sum(axis=0) / weight.sum(axis=0) for name, values in trends.items()}


def trend_features(own: Signals, cases: Signals | None, population: Floats) -> dict[str, Floats]:
    """Features of the median. `cases` is given when `own` is deaths.

    Growth enters twice, split by how rough the series is: in a smooth one it persists, in a rough one it reverses.
    """
    rough = own.roughness**2 / (own.roughness**2 + HALF_ROUGH**2)
    level = np.log(own.weeks[..., 0] + SMALL)
    per_100k = np.nan_to_num((cases or own).weeks[..., 0] / population[:, None] * 1e5)
    features = {
        "constant": np.full_like(level, FIRMER),
        **{f"growth_{lag}": own.growth[..., lag] * (1 - rough) for lag in range(3)},
        **{f"rough_growth_{lag}": own.growth[..., lag] * rough for lag in range(4)},
        "rising": np.maximum(own.growth[..., 0], 0) * (1 - rough),
        "turn": own.turn * (1 - rough),
        "rough_turn": own.turn * rough,
        "typical_day": own.typical_day,
        "artefact": own.artefact,
        "overdue": own.overdue,
        "rough": FIRM * rough,
        "below_month": _bounded(np.log(own.weeks[..., :4].mean(axis=2) + SMALL) - level) * rough,
        "above_usual": FIRMER * own.above_usual,
        # High incidence uses up susceptibles and changes behaviour.
        "incidence": np.minimum(np.sqrt(per_100k / SATURATING_PER_100K), 2),
        "high_incidence": FIRMER * np.log(np.clip(per_100k / HIGH_PER_100K, 1, MAX_TIMES_HIGH)),
    }
    if cases is not None:
        smooth = HALF_ROUGH_CASES**2 / (cases.roughness**2 + HALF_ROUGH_CASES**2)
        fatality = (own.weeks[..., :4].sum(axis=2) + PRIOR_DEATHS) / (cases.weeks[..., 2:].sum(axis=2) + PRIOR_CASES)
        due = _bounded(np.log(fatality * cases.weeks[..., 1:3].mean(axis=2) + SMALL) - level)
        features |= {f"case_growth_{lag}": cases.growth[..., lag] * smooth for lag in range(3)}
        features |= {"case_turn": cases.turn * smooth, "deaths_due": due, "rough_deaths_due": due * rough}
    return features


def noise_features(own: Signals) -> dict[str, Floats]:
    """Features of the spread."""
    return {
        "constant": np.full_like(own.turn, LOOSE),
        "roughness": np.log(own.roughness + LOG_FLOOR),
        "long_roughness": np.log(own.long_roughness + LOG_FLOOR),
        "day_noise": np.log(own.day_noise + LOG_FLOOR),
        "counting_noise": np.log(LOG_FLOOR + 1 / np.sqrt(own.weeks[..., 0] + 1)),
        "speed": np.abs(own.growth[..., 0]),
        "turn": np.abs(own.turn),
        "typical_day": np.abs(own.typical_day),
        "artefact": np.abs(own.artefact),
        "overdue": own.overdue,
        "empty": 1 / (1 + own.weeks[..., :3].sum(axis=2)),
    }
