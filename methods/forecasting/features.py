"""What `growth` looks at: each region's trend and noise as they appeared at weekly points in the past."""

from dataclasses import dataclass

import numpy as np

from ...core.series import Floats, Ints, Panel
from ..preparation.cleaning import replay
from ..preparation.incidents import Signs
from .base import weekday_shares

SMALL = 3.0
"""Added to a week's count before its log is taken, so that a handful of cases shows little growth."""
MAX_GROWTH = 0.7
"""Weekly log growth is read up to about a doubling or a halving."""


@dataclass(frozen=True)
class Signals:
    """One measure. The first two axes are regions and ends; a third counts weeks back, or weekdays ahead."""

    weeks: Floats
    growth: Floats
    turn: Floats
    typical_day: Floats
    artefact: Floats
    roughness: Floats
    long_roughness: Floats
    day_noise: Floats
    above_usual: Floats
    silence: Floats
    overdue: Floats
    shares: Floats


def _bounded(values: Floats) -> Floats:
    return np.clip(values, -MAX_GROWTH, MAX_GROWTH)


def _fading_mean(values: Floats, half_life: float, keep: int) -> Floats:
    """For each of the last `keep` columns, the mean of it and those before, with weights that halve with age."""
    age = np.arange(values.shape[1] - keep, values.shape[1])[:, None] - np.arange(values.shape[1])
    weights = np.where(age >= 0, 0.5 ** (np.abs(age) / half_life), 0)
    return np.einsum("rw,kw->rk", values, weights / weights.sum(axis=1, keepdims=True))


def running_total(panel: Panel, measure: str, days: Ints) -> Floats:
    """The published total up to each of the given days: regions by days."""
    total = np.cumsum(np.pad(panel.daily[measure], ((0, 0), (1, 0))), axis=1)
    return total[:, np.clip(days - panel.start + 1, 0, panel.days)]


def signals(panel: Panel, measure: str, ends: Ints, raw: bool, signs: Signs) -> Signals:
    """Signals at `ends`, which are days one week apart. Each uses the counts up to its own day only."""
    daily, indices = panel.daily[measure], np.maximum(ends[0] + 7 * np.arange(-3, len(ends)) - panel.start, -1)
    recent, silence = replay(daily, panel.reported[measure], *signs, indices, 42, not (raw or panel.is_line_list))
    usual_silence = np.median([silence[:, lag : lag + len(ends)] for lag in range(3)], axis=0)
    recent, silence = recent[:, 3:], silence[:, 3:]
    weeks = recent.reshape(*silence.shape, 6, 7).sum(axis=3)[..., ::-1]
    logs = np.log(weeks + SMALL)
    growth = logs[..., :-1] - logs[..., 1:]
    by_day = np.log(recent[..., -21:] + SMALL / 3) - np.log(recent[..., -28:-7] + SMALL / 3)
    last_days = np.log(recent[..., -3:].sum(axis=2) + SMALL) - np.log(recent[..., -10:-7].sum(axis=2) + SMALL)
    totals = running_total(panel, measure, ends[0] + 7 * np.arange(-53, len(ends)))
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
        roughness=since_start(np.minimum(bends, 1.5), 5),
        long_roughness=since_start(np.minimum(bends, 4), 10),
        day_noise=np.abs(np.diff(by_day)).mean(axis=2),
        above_usual=np.clip(logs[..., 0] - since_start(published, 12), -3, 3),
        silence=silence,
        overdue=np.clip(silence - usual_silence, 0, 14) / 7,
        shares=weekday_shares(daily, ends - panel.start),
    )


def common_trends(own: Signals, other: Signals | None) -> dict[str, Floats]:
    """The pool's mean growth at each end. A region counts by its cases, up to a size at which noise is small."""
    weight = np.minimum(own.weeks[..., 0], 200) * (own.silence < 14) + 1e-9
    trends = {"all_growth": own.growth[..., 0], "all_growth_before": own.growth[..., 1], "all_turn": own.turn}
    if other is not None:
        trends["all_other_growth"] = other.growth[..., 0]
    return {name: (values * weight).sum(axis=0) / weight.sum(axis=0) for name, values in trends.items()}


def trend_features(own: Signals, cases: Signals | None, population: Floats) -> dict[str, Floats]:
    """Features of the median. `cases` is given when `own` is deaths.

    Growth enters twice, split by how rough the series is: in a smooth one it persists, in a rough one it reverses.
    """
    rough = own.roughness**2 / (own.roughness**2 + 0.3**2)
    level = np.log(own.weeks[..., 0] + SMALL)
    per_100k = np.nan_to_num((cases or own).weeks[..., 0] / population[:, None] * 1e5)
    features = {
        "constant": np.full_like(level, 0.3),
        **{f"growth_{lag}": own.growth[..., lag] * (1 - rough) for lag in range(3)},
        **{f"rough_growth_{lag}": own.growth[..., lag] * rough for lag in range(4)},
        "rising": np.maximum(own.growth[..., 0], 0) * (1 - rough),
        "turn": own.turn * (1 - rough),
        "rough_turn": own.turn * rough,
        "typical_day": own.typical_day,
        "artefact": own.artefact,
        "overdue": own.overdue,
        "rough": 0.5 * rough,
        "below_month": _bounded(np.log(own.weeks[..., :4].mean(axis=2) + SMALL) - level) * rough,
        "above_usual": 0.3 * own.above_usual,
        # High incidence uses up susceptibles and changes behaviour.
        "incidence": np.minimum(np.sqrt(per_100k) / 40, 2),
        "high_incidence": 0.3 * np.log(np.clip(per_100k / 300, 1, 30)),
    }
    if cases is not None:
        smooth = 0.5**2 / (cases.roughness**2 + 0.5**2)
        fatality = (own.weeks[..., :4].sum(axis=2) + 1) / (cases.weeks[..., 2:].sum(axis=2) + 50)
        due = _bounded(np.log(fatality * cases.weeks[..., 1:3].mean(axis=2) + SMALL) - level)
        features |= {f"case_growth_{lag}": cases.growth[..., lag] * smooth for lag in range(3)}
        features |= {"case_turn": cases.turn * smooth, "deaths_due": due, "rough_deaths_due": due * rough}
    return features


def noise_features(own: Signals) -> dict[str, Floats]:
    """Features of the spread."""
    return {
        "constant": np.full_like(own.turn, 3.0),
        "roughness": np.log(own.roughness + 0.1),
        "long_roughness": np.log(own.long_roughness + 0.1),
        "day_noise": np.log(own.day_noise + 0.1),
        "counting_noise": np.log(0.1 + 1 / np.sqrt(own.weeks[..., 0] + 1)),
        "speed": np.abs(own.growth[..., 0]),
        "turn": np.abs(own.turn),
        "typical_day": np.abs(own.typical_day),
        "artefact": np.abs(own.artefact),
        "overdue": own.overdue,
        "empty": 1 / (1 + own.weeks[..., :3].sum(axis=2)),
    }
