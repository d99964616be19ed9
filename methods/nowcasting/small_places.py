"""Counts too small to show a trend of their own: a place is taken to have a slowly changing share of its state's.

The share is gamma-distributed. Its prior is the place's share over the past year, and the last few weeks update it.
A count to come is then negative binomial, so its quantiles are whole numbers and a zero is an ordinary outcome.
How far shares stray, and for how long, is chosen by the likelihood of the pool's recent weeks.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import gammaln

from ...core.compiled import kernel
from ...core.days import FROZEN_DAYS
from ...core.series import Floats, Ints, Panel
from ..probability.quantiles import LEVELS, MEDIAN, NORMAL, normal_sd
from .nowcast import AGES, WEEKS, Nowcast

HISTORY_WEEKS = 52
LEVEL_WEEKS = 8
SMALL_WEEK, LARGE_WEEK = 10.0, 30.0
"""Below the first mean weekly count, chance hides any trend and the share alone is used. Above the second it is not."""
OUTBREAK = 0.7
"""The last two weeks count at this share: an outbreak ends a place's smallness at once, and chance does not."""
LONG_HALF_LIFE = 26.0
PRIOR_CASES = 0.5
"""Added to a year's count, so that a place without cases can still have one."""
TRIAL_WEEKS = 20
CANDIDATES = tuple(product((2.0, 8.0, 40.0), (1.5, 4.0), (0.003, 0.03, 0.15, 0.6)))
"""Values of `Habits`, from shares that never move to ones that treble within weeks."""
PUNCTUAL = 0.6
"""A state's small places are on time if this share of what they were due to send has come."""
EXACT_BELOW = 150.0
"""Above this mean, a negative binomial's quantiles are those of a gamma to within a case."""
CHANCES = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])
"""Each quantile stands for the outcomes that are nearer to its level than to any other."""


@dataclass(frozen=True)
class Habits:
    """`firmness` is how many recent cases it takes to outweigh the year's share, and `half_life` how many weeks they
    count for. `dispersion` is the variance of the log share a week ahead."""

    firmness: float = 8.0
    half_life: float = 1.5
    dispersion: float = 0.15


@dataclass(frozen=True)
class Shares:
    """By place, the mean of its share and the square of that share's coefficient of variation."""

    mean: Floats
    uncertainty: Floats
    dispersion: float

    def take(self, rows: Ints) -> "Shares":
        return Shares(self.mean[rows], self.uncertainty[rows], self.dispersion)

    def quantiles(
        self,
        parent_mean: Floats,
        parent_variance: Floats,
        weeks_ahead: Floats | float,
        reported: Floats | float = 0.0,
        stays: Floats | float = 1.0,
    ) -> Floats:
        """By place, target and quantile, given the mean and log variance of its parent's count for each target.

        The place's `reported` cases are added, each with the chance that it `stays`.
        """
        own = (1 + self.uncertainty[:, None]) * (1 + self.dispersion * np.sqrt(weeks_ahead))
        mean, dispersion = self.mean[:, None] * parent_mean, own * np.exp(parent_variance) - 1
        at_risk, stays = (np.broadcast_to(each, mean.shape) for each in (np.floor(reported) * (stays < 1), stays))
        found = _count_quantiles(mean.ravel(), dispersion.ravel(), at_risk.flatten(), stays.flatten(), LEVELS, NORMAL)
        return np.asarray(found.reshape(*mean.shape, len(LEVELS)) + ((reported - at_risk) * stays)[..., None])


def smallness(panel: Panel, measure: str) -> Floats:
    """By region, from 1 where only the share is used to 0 where it is not used at all."""
    weeks = panel.weeks(measure, panel.start + panel.days - 1, LEVEL_WEEKS)
    level = np.maximum(weeks.mean(axis=1), OUTBREAK * weeks[:, :2].mean(axis=1))
    return np.asarray(np.clip((LARGE_WEEK - level) / (LARGE_WEEK - SMALL_WEEK), 0, 1))


def nowcast(counts: Floats, share: Shares, wider: Nowcast) -> Nowcast:
    """Each place gains its share of what its parent still lacks. Its cases are as likely to go as the parent's.

    `counts` is by place and age, and `wider` has each place's parent.
    """
    reported, standing = np.maximum(counts, 0), wider.reported * (1 - wider.to_be_discarded)
    stays = np.clip((np.minimum(wider.median, standing) + 1e-9) / (wider.reported + 1e-9), 0, 1)
    lacking, variance = _moments_of_excess(wider.quantiles, standing[:, :WEEKS])
    own = Nowcast.of(reported, wider.last_day)
    return replace(
        wider,
        quantiles=share.quantiles(lacking, variance, 1.0, reported[:, :WEEKS], stays[:, :WEEKS]),
        # The mean, since a median of zero for every town would not add up to their state.
        median=stays * reported + share.mean[:, None] * np.maximum(wider.median - standing, 0),
        **{name: getattr(own, name) for name in ("reported", "silent_days", "late_parts", "dumped", "doubt")},
    )


def without_late_parts(wider: Nowcast, small: Floats) -> Nowcast:
    """The parents' nowcast, as if those that are late for their large places alone had only the usual delays.

    `small` has the counts of their small places, by parent and age.
    """
    is_late, is_before = np.arange(AGES) < wider.late_weeks[:, None], np.arange(AGES) > wider.late_weeks[:, None]
    share = (small * is_before).sum(axis=1) / ((wider.reported * is_before).sum(axis=1) + 1e-9)
    due = share * (wider.median * wider.usual * is_late).sum(axis=1)
    is_punctual = (due > 0) & ((small * is_late).sum(axis=1) >= PUNCTUAL * due)
    rows = np.flatnonzero(np.where(wider.late_weeks > 0, is_punctual, wider.late_parts > 0))
    own, usual = wider.take(rows), np.minimum(wider.usual[rows], 1)
    reported = np.maximum(own.reported, own.median * usual)
    return wider.with_rows(
        rows, replace(own, reported=reported, completeness=usual, halted_weeks=0 * rows, late_weeks=0 * rows)
    )


def frozen_rows(panel: Panel, measure: str) -> list[int]:
    """The regions that have not reported for weeks while others have. Their zeros say nothing of their share."""
    days = np.flatnonzero(panel.reported[measure].any(axis=0))
    recent = panel.reported[measure][:, max(days.max(initial=0) - FROZEN_DAYS, 0) :]
    return np.flatnonzero(~recent.any(axis=1)).tolist()


def shares(own: Floats, parent: Floats, habits: Habits) -> Shares:
    """From the counts of each place and of its parent, by place and age in weeks."""
    own, parent, age = np.maximum(own, 0), np.maximum(parent, 0), np.arange(own.shape[1])

    def fading(counts: Floats, half_life: float) -> Floats:
        return np.asarray((counts * 0.5 ** (age / half_life)).sum(axis=1))

    cases_in_year = fading(own, LONG_HALF_LIFE) + PRIOR_CASES
    usual = cases_in_year / (fading(parent, LONG_HALF_LIFE) + 100 * PRIOR_CASES)
    firmness = 1 / (1 / habits.firmness + 1 / cases_in_year)
    shape = firmness + fading(own, habits.half_life)
    return Shares(shape / (firmness / usual + fading(parent, habits.half_life)), 1 / shape, habits.dispersion)


def learn_habits(own: Floats, parent: Floats) -> Habits:
    """The habits under which each recent week's count was likeliest, given its parent's and the weeks before."""
    own, parent = np.maximum(own, 0), np.maximum(parent, 0)
    windows = [
        np.lib.stride_tricks.sliding_window_view(counts, HISTORY_WEEKS + 1, axis=1).reshape(-1, HISTORY_WEEKS + 1)
        for counts in (own, parent)
    ]
    is_example = (windows[1][:, 0] > 0) & (windows[0][:, 1 : LEVEL_WEEKS + 1].mean(axis=1) < LARGE_WEEK)
    own, parent = (window[is_example] for window in windows)
    if own[:, 0].sum() < LARGE_WEEK:
        return Habits()
    found = {key[:2]: Habits(*key) for key in CANDIDATES}
    past = {key: shares(own[:, 1:], parent[:, 1:], habits) for key, habits in found.items()}

    def log_likelihood(candidate: tuple[float, ...]) -> float:
        share, count = past[candidate[0], candidate[1]], own[:, 0]
        size, mean = 1 / ((1 + share.uncertainty) * (1 + candidate[2]) - 1), share.mean * parent[:, 0]
        odds = size * np.log(size / (size + mean)) + count * np.log(mean / (size + mean))
        return float((gammaln(count + size) - gammaln(size) + odds).sum())

    return Habits(*max(CANDIDATES, key=log_likelihood))


def moments(quantiles: Floats) -> tuple[Floats, Floats]:
    """The mean and log variance of a log-normal with the same median and 80% interval."""
    logs = np.log(quantiles + 1)
    variance = normal_sd(logs, 0.1, 0.9) ** 2
    return np.maximum(np.exp(logs[..., MEDIAN] + variance / 2) - 1, 0), variance


def _moments_of_excess(quantiles: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """The same of what a count has above a floor. That is often zero, which no log-normal fits, so it is averaged."""
    excess = np.maximum(quantiles - floor[..., None], 0)
    mean = excess @ CHANCES
    return mean, np.log1p((excess - mean[..., None]) ** 2 @ CHANCES / (mean**2 + 1e-9))


@kernel
def _count_quantiles(
    mean: Floats, dispersion: Floats, at_risk: Floats, stays: Floats, levels: Floats, normal: Floats
) -> Floats:
    """Of a negative binomial with variance mean + dispersion × mean², plus the binomial number that stay of those at
    risk. Large ones by Wilson and Hilferty's cube."""
    out = np.zeros((len(mean), len(levels)))
    for k in range(len(mean)):
        mu, size, p = mean[k], 1 / min(max(dispersion[k], 1e-6), 20.0), stays[k]
        if not (mu <= EXACT_BELOW and at_risk[k] <= EXACT_BELOW) or np.isnan(dispersion[k]):
            total = mu + at_risk[k] * p + 1e-9
            spread = (mu + dispersion[k] * mu**2 + at_risk[k] * p * (1 - p)) / total**2 / 9
            for q in range(len(levels)):
                out[k, q] = np.rint(total * max(1 - spread + normal[q] * np.sqrt(spread), 0.0) ** 3)
            continue
        # Cases at risk join the total one at a time. This holds the chance of `count - 1` before each one does.
        one_less = np.zeros(int(at_risk[k]))
        count, arriving, below = -1, (size / (size + mu)) ** size, 0.0
        for q in range(len(levels)):
            while below < levels[q]:
                count, chance = count + 1, arriving
                for case in range(len(one_less)):
                    one_less[case], chance = chance, (1 - p) * chance + p * one_less[case]
                below += chance
                arriving *= (count + size) / (count + 1) * mu / (size + mu)
            out[k, q] = count
    return out
