"""What the latest weeks will add up to once their late reports and revisions are in.

A chain ladder gives each week's completeness. A thinly reported week leans on the one before it. A regression on the
same estimate's past errors then corrects it and gives the intervals. Both are learned from a pool of regions, once,
and then serve any region of the same kind.
"""

from dataclasses import dataclass

import numpy as np

from ...core.series import Bools, Floats, History, Ints, Vintage
from ..preparation.preparing import NOTICEABLE, Correction
from ..probability.quantiles import LEVELS, MEASURES, MEDIAN, NORMAL
from ..probability.regression import Examples, Model, learn
from . import delays
from .delays import MAX_DELAY_WEEKS, VINTAGES

WEEKS = 4
MEMORY_WEEKS = (1.0, 5.0)
"""Half-lives of the ladder in use, since delays change fast, and of a slow one that it is compared with."""
MAX_STALENESS_DAYS = 21
"""Weeks that end longer after the last report than this are for a forecast to judge."""
OFFSET = 3.0
"""Added to counts before their log is taken, so that a case or two is no great error."""

LADDER_ERROR = 0.12
"""The log error of scaling a count up, per unit of the log of the scaling."""
WEEKLY_CHANGE = 0.15
"""The log error of taking a week to be like the one before, apart from counting noise."""

SETTLING_WEEKS = 2
"""A past estimate becomes an example once it is this old, when most of its week is in."""
LEARNING_WEEKS = 5
"""The ladder's first vintages are too raw to be examples."""
EXAMPLE_HALF_LIFE, PRIOR_EXAMPLES = 20.0, 40.0
"""The weeks after which an example counts half, and how many examples the plain ladder is worth."""
PRIOR_SPREAD = np.array([np.log(0.9) / 3, 0.5, 0.5, 0, 0, 0])
"""Before any example, the log error is 0.9 times the geometric mean of the share missing and of counting noise."""
SHARE_FLOOR, ERROR_FLOOR, COUNTING_FLOOR = 0.02, 0.03, 0.05
"""Added under a log: the error that remains where its cause is absent."""
PRIOR_DEATHS, PRIOR_CASES = 1.0, 5.0
"""The fatality of severe cases, about a fifth, which is what few cases are taken to have."""
REVISION_KEPT = 0.85
"""Each week, of a region's usual size of revision."""
WIDENING = 1.3
"""The examples' outcomes are themselves estimates, which understates the errors."""
WITHDRAWN = 0.03
"""Even where counts only grow, the lowest quantiles allow for this share of records being withdrawn."""
FALL_MARGIN = 3.0
"""Where counts are revised down, a quantile may lie below the count by this many times the usual fall."""


@dataclass(frozen=True)
class Nowcast:
    """By region and age in weeks. `quantiles` covers the last four; `median`, `reported` and `completeness` all ages.

    `halted_weeks` is, by region, for how many weeks up to now its data entry has all but stopped. `days_without_entry`
    is for how long a list has had none at all, from the day `drawn`.
    """

    last_day: int
    quantiles: Floats
    median: Floats
    reported: Floats
    completeness: Floats
    halted_weeks: Ints
    days_without_entry: int
    drawn: int
    is_noticeable: bool

    @property
    def log_sd(self) -> Floats:
        """The uncertainty of each of the last four weeks' totals, from their 90% intervals."""
        logs = np.log(self.quantiles + OFFSET)
        return np.asarray((logs[..., -3] - logs[..., 2]) / (NORMAL[-3] - NORMAL[2]))

    def by_day(self, first: int, days: int) -> Correction:
        """For so many days from a first. A week's completeness is that of its middle day."""
        age = (self.last_day - first - np.arange(days)) / 7
        completeness = _interpolated(self.completeness, age - 3 / 7)
        return Correction(completeness, _interpolated(self.log_sd, age) * np.clip(2 - age / WEEKS, 0, 1))

    def completeness_by_day(self, first: int, days: int, row: int) -> Floats:
        return _interpolated(self.completeness[[row]], (self.last_day - first - np.arange(days) - 3) / 7)[0]


def _interpolated(by_week: Floats, age: Floats) -> Floats:
    """Values by region and whole age, at other ages."""
    age = np.clip(age, 0, by_week.shape[1] - 1)
    younger = np.minimum(age.astype(int), by_week.shape[1] - 2)
    return np.asarray(by_week[:, younger] * (younger + 1 - age) + by_week[:, younger + 1] * (age - younger))


@dataclass(frozen=True)
class _Ladder:
    """By region, vintage and age, except for `pace`, which has no age."""

    counts: Floats
    shares: Floats
    slow_shares: Floats
    estimate: Floats
    level: Floats
    pace: Floats


@dataclass(frozen=True)
class _Lesson:
    """What the pool teaches about one measure. `common` is its growth, by age and vintage."""

    time: delays.Clock
    curve: Floats | None
    typical: Floats
    ratios: tuple[Floats, ...]
    is_unpublished: Bools
    ladder: _Ladder
    common: list[Floats]
    models: list[Model]


class Nowcaster:
    """Of the 7-day totals that end on `last_day` and before. A measure is left out if the pool shows no revisions."""

    def __init__(self, pool: History, vintage: Vintage, last_day: int) -> None:
        self.pool, self.last_day = pool, last_day
        self.lessons: dict[str, _Lesson] = {}
        for measure in MEASURES:
            time = delays.clock(pool, vintage, measure)
            is_current = time is not None and last_day - time.moment <= MAX_STALENESS_DAYS
            if time and is_current and (lesson := self._learn(measure, time)):
                self.lessons[measure] = lesson

    def _learn(self, measure: str, time: delays.Clock) -> _Lesson | None:
        found = delays.arrivals(self.pool, measure, time)
        curve = delays.delay_curve(found, time)
        counts = delays.triangle(delays.on_vintages(found, time, curve), len(self.pool.regions), time, self.last_day)
        typical = delays.typical_revisions(counts)
        development = delays.development(counts, typical)
        if np.allclose(development.was, development.became) and (development.pace == 1).all():
            return None
        ratios = tuple(delays.pooled_ratios(development, memory) for memory in MEMORY_WEEKS)
        newest = found.day.max(initial=0) if not self.pool.years else self.last_day
        is_unpublished = self.last_day - 7 * np.arange(MAX_DELAY_WEEKS + 1) - 6 > newest
        ladder = _ladder(counts, development, ratios, is_unpublished)
        cases = self.lessons["cases"].ladder if "cases" in self.lessons else None
        common = [_common_growth(ladder, age) for age in range(WEEKS)]
        models = [_learn_errors(ladder, cases, common[age], time.is_observed, age) for age in range(WEEKS)]
        return _Lesson(time, curve, typical, ratios, is_unpublished, ladder, common, models)

    def __call__(self, history: History) -> dict[str, Nowcast]:
        results, ladders = {}, {}
        for measure, lesson in self.lessons.items():
            own = ladders[measure] = lesson.ladder if history is self.pool else self._ladder_of(history, measure)
            cases = ladders.get("cases") if measure == "deaths" else None
            quantiles = np.stack([_quantiles(own, cases, lesson, age) for age in range(WEEKS)], axis=1)
            results[measure] = Nowcast(
                last_day=self.last_day,
                quantiles=quantiles,
                median=np.concatenate([quantiles[..., MEDIAN], own.estimate[:, -1, WEEKS:]], axis=1),
                reported=own.counts[:, -1],
                completeness=own.shares[:, -1],
                halted_weeks=np.argmin(own.pace[:, ::-1] < 1, axis=1),
                days_without_entry=self._days_without_entry(lesson.time),
                drawn=lesson.time.moment,
                is_noticeable=abs(np.prod(lesson.ratios[1][-1]) - 1) > NOTICEABLE,
            )
        return results

    def _days_without_entry(self, time: delays.Clock) -> int:
        """Up to the release. A list whose entries stop long before that is an old copy, not a halted one."""
        days = (time.vintage.entered_before or time.vintage.as_of) - time.moment
        return days if self.pool.years and 0 < days <= 7 * delays.MAX_HALT_WEEKS else 0

    def _ladder_of(self, history: History, measure: str) -> _Ladder:
        lesson = self.lessons[measure]
        found = delays.on_vintages(delays.arrivals(history, measure, lesson.time), lesson.time, lesson.curve)
        counts = delays.triangle(found, len(history.regions), lesson.time, self.last_day)
        return _ladder(counts, delays.development(counts, lesson.typical), lesson.ratios, lesson.is_unpublished)


def _ladder(
    counts: Floats, development: delays.Development, ratios: tuple[Floats, ...], is_unpublished: Bools
) -> _Ladder:
    shares, slow_shares = (delays.completeness(development, *pair) for pair in zip(ratios, MEMORY_WEEKS, strict=True))
    shares[:, -1, is_unpublished] = slow_shares[:, -1, is_unpublished] = 0
    estimate = counts.copy()
    for age in range(MAX_DELAY_WEEKS - 1, -1, -1):
        share, before = shares[..., age] + 1e-9, estimate[..., age + 1]
        # Weigh the scaled-up count against the week before, by the relative variance of each.
        own_variance = np.abs(1 - share) / (share * (before + 1)) + (LADDER_ERROR * np.log(share)) ** 2
        before_variance = WEEKLY_CHANGE**2 + 2 / (before + 1)
        trust = before_variance / (before_variance + own_variance)
        expected = trust * counts[..., age] / share + (1 - trust) * before
        estimate[..., age] = np.maximum(counts[..., age] + (1 - share) * expected, 0)
    return _Ladder(counts, shares, slow_shares, estimate, np.log(estimate + OFFSET), development.pace)


def _common_growth(pool: _Ladder, age: int) -> Floats:
    """By vintage, the pool's mean log growth into the week of this age."""
    size = np.sqrt(np.nan_to_num(pool.estimate[..., age]) + 1)
    growth = np.nan_to_num(pool.level[..., age] - pool.level[..., age + 1])
    return np.asarray((growth * size).sum(axis=0) / size.sum(axis=0))


def _features(ladder: _Ladder, cases: _Ladder | None, common: Floats, age: int) -> tuple[Floats, Floats]:
    """Of the median and of the spread, by region, vintage and feature. `cases` is given for deaths."""
    level, share = ladder.level, ladder.shares[..., age]
    missing = np.minimum(np.abs(1 - share), 1)

    def revision(of: int) -> Floats:
        """How much the estimate of a week rose since the vintage before."""
        change = np.zeros_like(share)
        change[:, 1:] = level[:, 1:, of] - level[:, :-1, of - 1]
        return np.where(np.isnan(change), 0, change)

    growth = [level[..., max(age + lag, 0)] - level[..., age + lag + 1] for lag in range(-1, 3)]
    cushion = OFFSET * share + 0.5
    above_estimate = np.log((ladder.counts[..., age] + cushion) / (ladder.estimate[..., age] * share + cushion))
    above_habit = np.log((share + SHARE_FLOOR) / (ladder.slow_shares[..., age] + SHARE_FLOOR))
    revisions = [revision(age + older) for older in (1, 2, 4)]
    trend = [*growth, above_estimate, above_habit, *revisions, np.broadcast_to(common, share.shape)]
    if cases is not None:  # deaths follow the cases of one to three weeks before, at the recent fatality
        deaths, before = ladder.estimate[..., age + 2 : age + 8], cases.estimate[..., age + 4 : age + 10]
        fatality = (deaths.sum(axis=2) + PRIOR_DEATHS) / (before.sum(axis=2) + PRIOR_CASES)
        due = np.log(fatality * cases.estimate[..., age + 1 : age + 4].mean(axis=2) + OFFSET) - level[..., age]
        trend += [np.nan_to_num(due), np.nan_to_num(cases.level[..., age + 1] - cases.level[..., age + 3])]
    noise = [
        np.full_like(share, 3.0),
        np.log(missing + ERROR_FLOOR),
        np.log(COUNTING_FLOOR + np.sqrt((missing + ERROR_FLOOR) / (ladder.estimate[..., age] + OFFSET))),
        np.log(ERROR_FLOOR + _usual(np.abs(revisions[0]) + np.abs(revisions[1]))),
        np.minimum(np.abs(growth[1]), 1),
        np.minimum(np.abs(above_habit), 1),
    ]
    return np.clip(np.stack(trend, axis=2), -1, 1) * np.sqrt(missing)[..., None], np.stack(noise, axis=2)


_AGES = np.arange(VINTAGES)[:, None] - np.arange(VINTAGES)
_FADING = np.where(_AGES >= 0, REVISION_KEPT ** np.abs(_AGES), 0)


def _usual(values: Floats) -> Floats:
    """By region and vintage, the mean of the values above zero up to then, with a half-life of about a month."""
    return np.asarray(
        np.einsum("rw,kw->rk", values, _FADING) / (np.einsum("rw,kw->rk", (values > 0) * 1.0, _FADING) + 0.1)
    )


def _learn_errors(pool: _Ladder, cases: _Ladder | None, common: Floats, is_observed: Bools, age: int) -> Model:
    """An example's outcome is the log of today's estimate of a week over the estimate that was made at this age."""
    trend, noise = _features(pool, cases, common, age)
    weeks_old = np.arange(VINTAGES)[::-1]
    last_seen = np.minimum(np.arange(VINTAGES) + MAX_DELAY_WEEKS - age, VINTAGES - 1)
    outcome = pool.level[:, last_seen, np.minimum(age + weeks_old, MAX_DELAY_WEEKS)] - pool.level[..., age]
    is_ripe = (weeks_old >= SETTLING_WEEKS) & (np.cumsum(np.isfinite(pool.counts[0, :, 0])) >= LEARNING_WEEKS)
    is_whole = np.isfinite(outcome + trend.sum(axis=2) + noise.sum(axis=2))
    seen = is_whole & is_ripe & is_observed & (pool.estimate[..., age : age + 4].sum(axis=2) > 0)
    size = np.sqrt(np.nan_to_num(pool.estimate[..., age]) + 1)
    weight = (size / (size[seen].mean() if seen.any() else 1) * 0.5 ** (weeks_old / EXAMPLE_HALF_LIFE))[seen]
    examples = Examples(trend[seen], noise[seen], outcome[seen], weight, weight)
    return learn(examples, np.zeros(trend.shape[2]), PRIOR_SPREAD, PRIOR_EXAMPLES)


def _quantiles(own: _Ladder, cases: _Ladder | None, lesson: _Lesson, age: int) -> Floats:
    """By region and quantile, for the latest vintage's week of this age."""
    trend, noise = _features(own, cases, lesson.common[age], age)
    logs = lesson.models[age].predict(trend[:, -1], noise[:, -1], (1.0, 1.0))
    logs = logs[:, MEDIAN, None] + WIDENING * (logs - logs[:, MEDIAN, None])
    quantiles = np.exp(own.level[:, -1, age, None] + logs) - OFFSET
    fall = FALL_MARGIN * np.maximum(_usual_fall(own.counts, age), _usual_fall(lesson.ladder.counts, age).mean())
    lowest = np.exp(-fall)[:, None] * np.where(LEVELS < 0.05, 1 - WITHDRAWN, 1)
    return np.maximum(quantiles, own.counts[:, -1, age, None] * lowest)


def _usual_fall(counts: Floats, age: int) -> Floats:
    """By region, the share by which counts of this age have since fallen, over the weeks in which they did not rise."""
    vintages = np.arange(VINTAGES - MAX_DELAY_WEEKS + age, VINTAGES - 1)
    then = np.nan_to_num(counts[:, vintages, age])
    now = counts[:, -1, age + VINTAGES - 1 - vintages]
    return np.asarray(np.maximum(then - now, 0).sum(axis=1) / (np.where(now <= then, then, 0).sum(axis=1) + OFFSET))
