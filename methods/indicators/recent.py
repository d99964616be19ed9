"""What has happened: whether a line through the last weeks' log counts slopes up, and the word for that."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ...core.series import Floats
from .trend import LARGE_CHANGE, SMALLEST_CHANGE

LONG, SHORT = 6, 3
"""The weeks of the two lines, as in InfoGripe's bulletin."""
HALF_CASE = 0.5
"""Added to a count before its log is taken, so that a week may have none."""
LIKELY = 0.8
"""Four chances in five. Calls at this bar or above come out right over nine times in ten."""
BEYOND_NOISE = 0.95
"""A slope is called only if noise alone gives a gentler one this often, so a flat series is called one week in ten."""
FEWEST_CASES = 5
"""A rise or a fall needs this many reported in its weeks. Four all land in the same half by chance one time in sixteen,
which is short of `BEYOND_NOISE`."""
USUAL_CHANGE = np.log(2.0)
"""The prior sd of the change along a line. It keeps two cases after none from being a sure rise."""
NOISE_WEEKS, NOISE_HALF_LIFE = 52, 20.0
"""A place's noise is read from a year of weeks, since it changes with the season and with who reports."""
PRIOR_WEEKS, PRIOR_CLUSTERING, PRIOR_WOBBLE = 2.0, 1.5, 0.05
"""Before those, a count varies by 1.5 times a Poisson's variance and by 5% of itself. That is worth two weeks."""
MAX_SURPRISE, PASSES = 3.0, 3
"""One odd week teaches no more than this many sds of the noise. Each pass holds it closer."""
SHARED_ERROR, OLDER_ERROR = 0.85, 0.8
"""Neighbouring weeks' nowcasts err together, with the first correlation. Beyond the weeks that have an interval, each
errs by the second share of the next. Real releases of both SRAG and dengue give these two figures."""
_BEND = np.array([-1.0, 3, -3, 1])
"""A third difference: it is blind to a level, a slope and a wave's smooth turn, and so leaves only noise."""
_BENDS_PER_FREEDOM = 2.3
"""Neighbouring bends share three weeks, so it takes this many to tell as much as one independent week."""


@dataclass(frozen=True)
class Course:
    """By region: the chances of a rise over six weeks and over three, and the word for the six."""

    p_rose_6w: Floats
    p_rose_3w: Floats
    recent_trend: np.ndarray


class Noise(NamedTuple):
    """By region: its weeks' variance over the prior's, and the degrees of freedom of that estimate."""

    ratio: Floats
    freedom: Floats


class _Line(NamedTuple):
    """By region: the log change from its first week to its last, and what noise and delay add to its variance."""

    change: Floats
    from_noise: Floats
    from_delay: Floats
    freedom: Floats

    def chance_above(self, limit: float) -> Floats:
        variance = self.from_noise + self.from_delay
        trust = USUAL_CHANGE**2 / (USUAL_CHANGE**2 + variance)
        return np.asarray(stdtr(self.freedom, (trust * self.change - limit) / np.sqrt(trust * variance)))


def slope_weights(weeks: int) -> Floats:
    """By age from 0, what turns log counts into the least-squares line's change from its first week to its last."""
    time = (weeks - 1) / 2 - np.arange(weeks)
    return np.asarray((weeks - 1) * time / (time @ time))


def change(counts: Floats) -> Floats:
    """By region, that change for counts by region and age. Equal weeks give exactly zero."""
    return np.asarray((np.log(counts + HALF_CASE) @ slope_weights(counts.shape[1])).round(12))


def noise(counts: Floats) -> Noise:
    """From counts by region and age, NaN where unknown."""
    windows = np.lib.stride_tricks.sliding_window_view(counts, len(_BEND), axis=1)
    surprise = (np.log(windows + HALF_CASE) @ _BEND) ** 2 / (_prior_variance(windows.mean(axis=2)) * (_BEND @ _BEND))
    weight = (windows.sum(axis=2) > 0) * 0.5 ** (np.arange(surprise.shape[1]) / NOISE_HALF_LIFE)
    surprise, ratio, weeks = np.nan_to_num(surprise), np.full(len(counts), np.inf), weight.sum(axis=1)
    for _ in range(PASSES):
        taught = (weight * np.minimum(surprise, MAX_SURPRISE**2 * ratio[:, None])).sum(axis=1)
        ratio = (taught + PRIOR_WEEKS) / (weeks + PRIOR_WEEKS)
    return Noise(ratio, PRIOR_WEEKS + weeks / _BENDS_PER_FREEDOM)


def _prior_variance(mean: Floats) -> Floats:
    """Of a log count."""
    return PRIOR_CLUSTERING / (mean + 1) + PRIOR_WOBBLE**2


def course(counts: Floats, nowcast_sd: Floats, usual: Noise) -> Course:
    """From the corrected counts of six weeks or more, and the log sd of the latest few, both by region and age."""
    older = nowcast_sd[:, -1:] * OLDER_ERROR ** np.arange(1, LONG + 1)
    nowcast_sd = np.hstack([nowcast_sd, older])
    long, short = (_line(counts[:, :weeks], nowcast_sd[:, :weeks], usual) for weeks in (LONG, SHORT))
    p_rose, size = long.chance_above(0), np.abs(long.change)
    is_worth_calling = (size >= SMALLEST_CHANGE) & (
        stdtr(long.freedom, size / np.sqrt(long.from_noise)) >= BEYOND_NOISE
    )
    rules = {
        "rising": is_worth_calling & (p_rose >= LIKELY),
        "falling": is_worth_calling & (p_rose <= 1 - LIKELY),
        "steady": long.chance_above(-LARGE_CHANGE) - long.chance_above(LARGE_CHANGE) >= LIKELY,
    }
    return Course(p_rose, short.chance_above(0), np.select(list(rules.values()), list(rules), "unclear"))


def _line(counts: Floats, nowcast_sd: Floats, usual: Noise) -> _Line:
    weights, ages = slope_weights(counts.shape[1]), np.arange(counts.shape[1])
    level = (counts + counts.mean(axis=1, keepdims=True)) / 2  # a lone zero is no level
    errors, correlation = nowcast_sd * weights, SHARED_ERROR ** np.abs(ages[:, None] - ages)
    return _Line(
        change=change(counts),
        from_noise=usual.ratio * (_prior_variance(level) @ weights**2),
        from_delay=np.einsum("ra,ab,rb->r", errors, correlation, errors),
        freedom=usual.freedom,
    )


def resting_on(found: Course, reported: Floats) -> Course:
    """Without the calls that the nowcast made of next to nothing. `reported` is by region and age."""
    is_too_few = (reported[:, :LONG].sum(axis=1) < FEWEST_CASES) & np.isin(found.recent_trend, ("rising", "falling"))
    return replace(found, recent_trend=np.where(is_too_few, "unclear", found.recent_trend))


def both(first: Course, second: Course) -> Course:
    """Of two readings of the same counts, no more than they agree on."""

    def lesser(one: Floats, other: Floats) -> Floats:
        return np.asarray(np.median([one, other, np.full_like(one, 0.5)], axis=0))

    word = np.where(first.recent_trend == second.recent_trend, first.recent_trend, "unclear")
    return Course(lesser(first.p_rose_6w, second.p_rose_6w), lesser(first.p_rose_3w, second.p_rose_3w), word)
