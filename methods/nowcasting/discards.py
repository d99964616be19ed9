"""Cases that count today and will be discarded once they are investigated.

The chain ladder is given every notification, and so learns only how late they are entered. What share of them will
go is learned here, apart, since it changes with the season and some years' files hold no discarded case at all.

A week of age a has so far lost the share `level * progress[a]` of its notifications, and will lose `level` in the end.
`progress` is the pool's, and `level` each region's own in its latest weeks.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.series import Bools, Floats
from ..preparation.preparing import NOTICEABLE
from ..probability.quantiles import widen
from .nowcast import AGES, OFFSET, WEEKS, Nowcast

PRIOR_PROGRESS = 1 - 0.85 * np.exp(-np.arange(AGES) / 4)
"""As in Brazil's Zika of 2021: 15% of the discarding is done when a week ends, and half of it two weeks later. It
stands in for the ages that no week with discarded cases has reached yet."""
PRIOR_DISCARDS = 30.0
"""A step of `progress` is the pool's own once it rests on this many discarded cases. They are closed in batches."""
OWN_DISCARDS = 10.0
"""And a region's level is its own once this many were due."""
HALF_LIFE_WEEKS = 3.0
"""Of a week's say in the level, which falls from most of the suspects to a few within a couple of months of a wave."""
MAX_LEVEL = 0.95
LEVEL_ERROR = 0.3
"""The relative error of the number still to be discarded, apart from counting noise: the level is of earlier weeks."""


@dataclass(frozen=True)
class Discarding:
    """What is learned from a pool. `is_held` says, by age, whether that week's file holds discarded cases."""

    progress: Floats
    level: float
    is_held: Bools

    @classmethod
    def learned(cls, notified: Floats, discarded: Floats, is_held: Bools) -> "Discarding":
        """The counts are by region, vintage and age, and `is_held` by vintage and age."""
        before, after = discarded[:, :-1, :-1], discarded[:, 1:, 1:]
        as_many = before * notified[:, 1:, 1:] / (notified[:, :-1, :-1] + 1e-9)  # had the later entries been in
        is_seen = np.isfinite(as_many + after) & (notified[:, :-1, :-1] > 0) & is_held[1:, 1:]
        was, became = (np.where(is_seen, each, 0).sum(axis=(0, 1)) for each in (as_many, after))
        steps = (was + PRIOR_DISCARDS * PRIOR_PROGRESS[:-1] / PRIOR_PROGRESS[1:]) / (became + PRIOR_DISCARDS)
        progress = np.append(np.cumprod(np.minimum(steps, 1)[::-1])[::-1], 1)
        lost, exposed = cls(progress, 0, is_held[-1])._evidence(notified[:, -1], discarded[:, -1])
        return cls(progress, float(lost.sum() / (exposed.sum() + 1)), is_held[-1])

    @property
    def _weight(self) -> Floats:
        """By age, a week's say in the level."""
        return np.asarray(self.is_held * 0.5 ** (np.arange(AGES) / HALF_LIFE_WEEKS))

    def _evidence(self, notified: Floats, discarded: Floats) -> tuple[Floats, Floats]:
        """By region: the cases lost of late, and how many that would be if all were to go."""
        return np.nan_to_num(discarded) @ self._weight, (np.nan_to_num(notified) * self.progress) @ self._weight

    def taken_off(self, nowcast: Nowcast, notified: Floats, discarded: Floats, later: Floats) -> Nowcast:
        """From a nowcast of all notifications to one of those that will stand.

        By region and age, `discarded` of those `notified` had gone by the nowcast's moment, and `later` have
        since. The level is at least their share, and those beyond what was expected to go lower their
        own weeks further.
        """
        lost, exposed = self._evidence(notified, discarded)
        level = self.level * (lost + OWN_DISCARDS) / (self.level * exposed + OWN_DISCARDS)
        gone_since = later @ self._weight / (np.nan_to_num(nowcast.reported) @ self._weight + OWN_DISCARDS)
        level = np.minimum(np.maximum(level, gone_since), MAX_LEVEL)[:, None]
        standing = nowcast.reported - discarded
        excess = (1 - level * self.progress) / (1 - level)  # of a week's count so far over what will be left of it

        def left(total: Floats, ages: slice) -> Floats:
            """By region, age and quantile."""
            to_come = np.maximum(total - nowcast.reported[:, ages, None], 0)
            return np.asarray((standing / excess)[:, ages, None] + (1 - level[..., None]) * to_come)

        median = left(nowcast.median[..., None], slice(None))[..., 0]
        to_go = np.maximum(nowcast.median - discarded - median, 0)
        variance = to_go**2 * (LEVEL_ERROR**2 + 1 / (lost[:, None] + OWN_DISCARDS)) + to_go * (1 - level)
        log_sd = np.log1p(np.sqrt(variance) / (median + OFFSET))[:, :WEEKS]
        unforeseen = np.maximum(later - to_go, 0)
        quantiles = np.maximum(left(nowcast.quantiles, slice(WEEKS)) - unforeseen[:, :WEEKS, None], 0)
        return replace(
            nowcast,
            quantiles=widen(quantiles, log_sd),
            median=np.maximum(median - unforeseen, 0),
            reported=standing,
            completeness=nowcast.completeness * excess,
            usual=nowcast.usual * excess,
            to_be_discarded=np.clip(1 - (standing / excess + 1e-9) / np.maximum(standing - later, 1e-9), 0, 1),
            is_noticeable=nowcast.is_noticeable | (self.level > NOTICEABLE),
        )
