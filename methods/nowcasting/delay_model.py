"""What the latest weeks will add up to once their late reports and revisions are in.

A chain ladder gives each week's completeness. A thinly reported week leans on the one before it. A regression on the
same estimate's past errors then corrects it and gives the intervals. Both are learned from a pool of regions, once,
and then serve any region of the same kind. docs/methods.md gives the equations.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.series import DISCARDED, MEASURES, Bools, Changes, Floats, History, Ints, Vintage
from ..preparation.preparing import NOTICEABLE
from ..probability.quantiles import LEVELS, MEDIAN
from ..probability.regression import Examples, Features, Model, Prior, learn
from . import delays
from . import ladder as ladders
from .delays import MAX_DELAY_WEEKS, VINTAGES
from .discards import Discarding
from .ladder import MAX_HALT_WEEKS, Development, Ladder
from .nowcast import AGES, OFFSET, WEEKS, Nowcast

MAX_STALENESS_DAYS = 21
"""Weeks that end longer after the last report than this are for a forecast to judge."""

SETTLING_WEEKS = 2
"""A past estimate becomes an example once it is this old, when most of its week is in."""
LEARNING_WEEKS = 5
"""The ladder's first vintages are too raw to be examples."""
EXAMPLE_HALF_LIFE, PRIOR_EXAMPLES = 20.0, 30.0
"""The weeks after which an example counts half, and how many examples the plain ladder is worth."""
LOOSE = 3.0
"""The spread's constant feature is this large, so that its level is learned first."""
PRIOR = Prior({}, {"constant": np.log(0.9) / LOOSE, "missing": 0.5, "counting_noise": 0.5}, PRIOR_EXAMPLES)
"""Before any example, the ladder has no bias. Its log error is 0.9 times the geometric mean of the share missing and
of counting noise."""
ERROR_FLOOR, COUNTING_FLOOR = 0.03, 0.05
"""Added under a log: the error that remains where its cause is absent."""
REVISION_KEPT = 0.85
"""Each week, of a region's usual size of revision."""
WIDENING = 1.3
"""The examples' outcomes are themselves estimates, which understates the errors."""
WITHDRAWN = 0.03
"""Even where counts only grow, the lowest quantiles allow for this share of records being withdrawn."""
FALL_MARGIN = 3.0
"""Where counts are revised down, a quantile may lie below the count by this many times the usual fall."""


@dataclass(frozen=True)
class DelayModel:
    """What is learned from the pool about one measure. `counts` is its triangle.

    `is_usable` marks the vintages that may be examples. Where cases are discarded, the ladder is of all notifications.
    """

    time: delays.Clock
    curve: Floats | None
    counts: Floats
    typical: Floats
    development: Development
    ratios: Floats
    populations: Floats
    is_unpublished: Bools
    is_usable: Bools
    discarding: Discarding | None

    @cached_property
    def ladder(self) -> Ladder:
        return ladders.ladder(self.counts, self.development, self.ratios, self.is_unpublished, self.populations)

    @cached_property
    def errors(self) -> list[tuple[Floats, Model]]:
        """By age: the pool's growth in each vintage, and the model of the ladder's errors."""
        pool, found = self.ladder, []
        for age in range(WEEKS):
            common = common_mean(pool.level[..., age] - pool.level[..., age + 1], pool.estimate[..., age])
            seen = examples(pool, *_features(pool, common, age), self.is_usable, age, 0, EXAMPLE_HALF_LIFE)
            found.append((common, learn(seen, PRIOR)))
        return found


class DelayModels:
    """Of the 7-day totals that end on `last_day` and before. A measure is left out if the pool shows no revisions.

    `is_trained` is false for the vintages early in a year whose list lacks the year before, when no week has yet shown
    the longer delays.
    """

    def __init__(self, pool: History, vintage: Vintage, last_day: int) -> None:
        self.pool, self.last_day = pool, last_day
        self.week_starts = last_day - 6 - 7 * (np.arange(VINTAGES)[::-1, None] + np.arange(AGES))
        self.spans = pool.spans.get(vintage.as_of, ())
        self.end = max((span.last for span in self.spans), default=last_day)
        self.is_whole = pool.gives(vintage, "cases", self.week_starts.clip(max=self.end)) | (not self.spans)
        self.is_trained = np.asarray(self.is_whole[:, : LEARNING_WEEKS + 1].all(axis=1))
        self.models: dict[str, DelayModel] = {}
        for measure in MEASURES:
            time = delays.clock(pool, vintage, measure)
            is_current = time is not None and last_day - time.moment <= MAX_STALENESS_DAYS
            if time and is_current and (model := self._learn(measure, time)):
                self.models[measure] = model

    @property
    def lacks_last_year(self) -> bool:
        """Whether a list's last six weeks reach into days that no export has, or only one drawn before they settled."""
        since = self.week_starts[-1, LEARNING_WEEKS]
        is_unsettled = any(max(own.settled_to + 1, since) <= min(own.last, self.last_day) for own in self.spans)
        return is_unsettled or not self.is_trained[-1]

    def _learn(self, measure: str, time: delays.Clock) -> DelayModel | None:
        found = delays.arrivals(self.pool.changes[measure], time)
        curve = delays.delay_curve(found, time)
        counts = delays.triangle(delays.on_vintages(found, time, curve), len(self.pool.regions), time, self.last_day)
        discarding = None
        if measure == "cases" and (
            (discarded := self._discarded(self.pool, time, curve))[:, -1].any()
            or self._later(self.pool, self.pool.discarded, time).any()
        ):
            is_held = self.pool.gives(time.vintage, DISCARDED, self.week_starts.clip(max=self.end))
            counts += discarded
            discarding = Discarding.learned(counts, discarded, is_held)
        typical = ladders.typical_revisions(counts)
        development = ladders.development(counts, typical, self.is_whole)
        if np.allclose(development.was, development.became) and (development.pace == 1).all() and not discarding:
            return None
        ratios = ladders.pooled_ratios(development)
        newest = found.day.max(initial=0) if not self.pool.spans else self.last_day
        is_unpublished = self.last_day - 7 * np.arange(MAX_DELAY_WEEKS + 1) - 6 > newest
        people, is_usable = self.pool.populations[time.vintage.as_of], time.is_observed & self.is_trained
        return DelayModel(
            time, curve, counts, typical, development, ratios, people, is_unpublished, is_usable, discarding
        )

    def _discarded(self, history: History, time: delays.Clock, curve: Floats | None) -> Floats:
        """By region, vintage and age. A week's never fall, as they would when its file is reissued without them."""
        if history.discarded is None:
            return np.zeros((len(history.regions), VINTAGES, AGES))
        found = delays.on_vintages(delays.arrivals(history.discarded, time), time, curve)
        counts = np.nan_to_num(delays.triangle(found, len(history.regions), time, self.last_day))
        for vintage in range(1, VINTAGES):
            np.maximum(counts[:, vintage, 1:], counts[:, vintage - 1, :-1], out=counts[:, vintage, 1:])
        return counts

    def _later(self, history: History, changes: Changes | None, time: delays.Clock) -> Floats:
        regions = len(history.regions)
        return delays.later(changes, regions, time, self.last_day) if changes else np.zeros((regions, AGES))

    def __call__(self, history: History, is_published: bool = True) -> dict[str, Nowcast]:
        """`is_published` unless the counts are not those of the regions that they are named after."""
        results = {}
        for measure, model in self.models.items():
            own = self.ladder_of(history, measure, is_published)
            quantiles = np.stack([_quantiles(own, model, age) for age in range(WEEKS)], axis=1)
            halted, before = _run_of(own.pace < 1), _run_of(own.pace[:, :-1] < 1)
            every = np.ones(len(halted), int)
            nowcast = replace(
                Nowcast.of(own.counts[:, -1], self.last_day),
                quantiles=quantiles,
                median=np.concatenate([quantiles[..., MEDIAN], own.estimate[:, -1, WEEKS:]], axis=1),
                completeness=own.shares[:, -1],
                usual=own.usual,
                halted_weeks=halted,
                late_weeks=halted,
                caught_up_weeks=np.where((halted == 0) & (before > 0), before + 1, 0),
                has_delays=every > 0,
                days_without_entry=every * self._days_without_entry(model.time),
                drawn=every * model.time.moment,
                is_noticeable=every * abs(np.prod(model.ratios[-1]) - 1) > NOTICEABLE,
            )
            results[measure] = self._as_it_stands(nowcast, own, history, measure)
        return results

    def _as_it_stands(self, nowcast: Nowcast, own: Ladder, history: History, measure: str) -> Nowcast:
        """From the ladder's nowcast: without the cases to be discarded, and with what was entered after its moment."""
        model = self.models[measure]
        later = self._later(history, history.changes[measure], model.time)
        if model.discarding:
            gone = self._later(history, history.discarded, model.time)
            discarded = self._discarded(history, model.time, model.curve)
            nowcast = model.discarding.taken_off(
                nowcast.allowing_for(later + gone), own.counts[:, -1], discarded[:, -1], gone
            )
        else:
            nowcast = nowcast.allowing_for(later)
        return replace(nowcast, reported=nowcast.reported + later)

    def _days_without_entry(self, time: delays.Clock) -> int:
        """Up to the release. A list whose entries stop long before that is an old copy, not a halted one."""
        days = (time.vintage.entered_before or time.vintage.as_of) - time.moment
        return days if self.pool.spans and 0 < days <= 7 * MAX_HALT_WEEKS else 0

    def ladder_of(self, history: History, measure: str, is_published: bool = True) -> Ladder:
        model = self.models[measure]
        if is_published and (rows := self.pool.rows_of(history.regions)).min() >= 0:
            return Ladder(*(values[rows] for values in vars(model.ladder).values()))
        people = history.populations[model.time.vintage.as_of]
        return ladders.ladder(*self.developed(history, measure), model.ratios, model.is_unpublished, people)

    def developed(self, history: History, measure: str) -> tuple[Floats, Development]:
        """Some regions' triangle, and what it shows."""
        model = self.models[measure]
        found = delays.on_vintages(delays.arrivals(history.changes[measure], model.time), model.time, model.curve)
        counts = delays.triangle(found, len(history.regions), model.time, self.last_day)
        if model.discarding:
            counts += self._discarded(history, model.time, model.curve)
        return counts, ladders.development(counts, model.typical, self.is_whole)


def _run_of(values: Bools) -> Ints:
    """By region, for how many vintages up to the last it has been true."""
    return np.argmin(values[:, ::-1], axis=1)


def common_mean(values: Floats, counts: Floats) -> Floats:
    """By vintage, the mean over a pool's regions, each counting by the root of its size."""
    size = np.sqrt(np.nan_to_num(counts) + 1)
    return np.asarray((np.nan_to_num(values) * size).sum(axis=0) / size.sum(axis=0))


def _features(ladder: Ladder, common: Floats, age: int) -> tuple[Features, Features]:
    """Of the median and of the spread, each by region and vintage."""
    level, share = ladder.level, ladder.shares[..., age]
    missing = np.minimum(np.abs(1 - share), 1)

    def revision(of: int) -> Floats:
        """How much the estimate of a week rose since the vintage before."""
        change = np.zeros_like(share)
        change[:, 1:] = level[:, 1:, of] - level[:, :-1, of - 1]
        return np.where(np.isnan(change), 0, change)

    def growth(into: int) -> Floats:
        """From the week before one of this age. The newest week has none after it."""
        return np.asarray(level[..., max(into, 0)] - level[..., into + 1])

    cushion = OFFSET * share + 0.5
    trend = {
        "growth_after": growth(age - 1),
        **{f"growth_{older}": growth(age + older) for older in range(3)},
        "above_estimate": np.log((ladder.counts[..., age] + cushion) / (ladder.estimate[..., age] * share + cushion)),
        **{f"revision_{older}": revision(age + older) for older in (1, 2, 4)},
        "common_growth": np.broadcast_to(common, share.shape),
    }
    counting = np.sqrt((missing + ERROR_FLOOR) / (ladder.estimate[..., age] + OFFSET))
    noise = {
        "constant": np.full_like(share, LOOSE),
        "missing": np.log(missing + ERROR_FLOOR),
        "counting_noise": np.log(COUNTING_FLOOR + counting),
        "usual_revision": np.log(ERROR_FLOOR + _usual(np.abs(trend["revision_1"]) + np.abs(trend["revision_2"]))),
        "speed": np.minimum(np.abs(trend["growth_0"]), 1),
    }
    room = np.sqrt(missing)  # a week that is all in needs no correction
    return Features.of({name: np.clip(values, -1, 1) * room for name, values in trend.items()}), Features.of(noise)


_AGES = np.arange(VINTAGES)[:, None] - np.arange(VINTAGES)
_FADING = np.where(_AGES >= 0, REVISION_KEPT ** np.abs(_AGES), 0)


def _usual(values: Floats) -> Floats:
    """By region and vintage, the mean of the values above zero up to then, with a half-life of about a month."""
    return np.asarray(
        np.einsum("rw,kw->rk", values, _FADING) / (np.einsum("rw,kw->rk", (values > 0) * 1.0, _FADING) + 0.1)
    )


def examples(
    pool: Ladder, trend: Features, noise: Features, is_usable: Bools, age: int, ahead: int, half_life: float
) -> Examples:
    """An outcome is the log of today's estimate of a week over the one made at this age, of the week `ahead` before."""
    weeks_old = np.arange(VINTAGES)[::-1]
    last_seen = np.minimum(np.arange(VINTAGES) + MAX_DELAY_WEEKS - age + ahead, VINTAGES - 1)
    outcome = pool.level[:, last_seen, np.clip(age + weeks_old - ahead, 0, MAX_DELAY_WEEKS)] - pool.level[..., age]
    is_ripe = (weeks_old - ahead >= SETTLING_WEEKS) & (np.cumsum(np.isfinite(pool.counts[0, :, 0])) >= LEARNING_WEEKS)
    is_whole = np.isfinite(outcome + trend.values.sum(axis=2) + noise.values.sum(axis=2))
    seen = is_whole & is_ripe & is_usable & (pool.estimate[..., age : age + 4].sum(axis=2) > 0)
    seen &= age + weeks_old - ahead >= _run_of(pool.pace < 1)[:, None] + SETTLING_WEEKS
    size = np.sqrt(np.nan_to_num(pool.estimate[..., age]) + 1)
    weight = (size / (size[seen].mean() if seen.any() else 1) * 0.5 ** (weeks_old / half_life))[seen]
    return Examples(trend[seen], noise[seen], outcome[seen], weight, weight)


def _quantiles(own: Ladder, model: DelayModel, age: int) -> Floats:
    """By region and quantile, for the latest vintage's week of this age."""
    common, errors = model.errors[age]
    trend, noise = _features(own, common, age)
    logs = errors.predict(trend[:, -1], noise[:, -1], (1.0, 1.0))
    logs = logs[:, MEDIAN, None] + WIDENING * (logs - logs[:, MEDIAN, None])
    quantiles = np.exp(own.level[:, -1, age, None] + logs) - OFFSET
    fall = FALL_MARGIN * np.maximum(_usual_fall(own.counts, age), _usual_fall(model.counts, age).mean())
    lowest = np.exp(-fall)[:, None] * np.where(LEVELS < 0.05, 1 - WITHDRAWN, 1)
    return np.maximum(quantiles, own.counts[:, -1, age, None] * lowest)


def _usual_fall(counts: Floats, age: int) -> Floats:
    """By region, the share by which counts of this age have since fallen, over the weeks in which they did not rise."""
    vintages = np.arange(VINTAGES - MAX_DELAY_WEEKS + age, VINTAGES - 1)
    then = np.nan_to_num(counts[:, vintages, age])
    now = counts[:, -1, age + VINTAGES - 1 - vintages]
    return np.asarray(np.maximum(then - now, 0).sum(axis=1) / (np.where(now <= then, then, 0).sum(axis=1) + OFFSET))
