"""Reporting delay: how each week's count changed after the week ended, and so how complete the latest weeks are.

A vintage is the data as they stood at one moment. Vintages are a week apart, and a week's age in one is the number of
weeks since it ended. Completeness is the count over its final value, so it is above 1 where counts are revised down.
"""

from dataclasses import dataclass

import numpy as np

from ...core.compiled import kernel
from ...core.series import Bools, Floats, History, Ints, Vintage
from . import between_releases
from .between_releases import Arrivals

VINTAGES = 52
MAX_DELAY_WEEKS = 26
RECENT_DAYS = 60
"""A release that changes nothing this recent, such as an old year's, says nothing about delay."""
MIN_SPAN_DAYS = 7
"""Releases must span a week to show how a week's count grows in one."""
NEAR_DAYS = 2
"""A vintage this close to a release counts as observed. The others are interpolated, and teach no error."""
BUSY_WEEK = 20
"""Where this many cases are entered in a week, closing days without any are a halt and not chance."""

PRIOR_COUNT = 30.0
"""A region's own delays outweigh the pool's once they rest on this many cases."""
OWN_SHARE = 0.85
"""Even a large region's delays lean a little on the pool's, since its next week is often unlike its last."""
MAX_SURPRISE, SURPRISE_CASES = 4.0, 5.0
"""A revision teaches up to this many times the region's usual one, plus a few cases. The rest is a one-off."""
USUAL_MEMORY = 0.75
"""The share of that usual size that is kept each week, so that a lasting change is believed within a few weeks."""
HALT_PACE, HALT_CASES = 0.4, 15.0
"""Entry has halted if under this share of the late reports due came in, when at least this many were due."""
MAX_HALT_WEEKS = 6
"""After this long, a slower pace is the new normal."""


@dataclass(frozen=True)
class Clock:
    """How delay is observed for one vintage, whose counts were drawn on the day `moment`.

    `looks` has that day for each release. The releases up to `entries_until` are replaced by their entry dates.
    """

    vintage: Vintage
    moment: int
    looks: dict[int, int]
    entries_until: int | None
    has_row_for_every_day: bool = False

    @property
    def moments(self) -> Ints:
        return self.moment - 7 * np.arange(VINTAGES)[::-1]

    @property
    def is_observed(self) -> Bools:
        """By vintage, whether it is known and not interpolated."""
        distance = np.abs(self.moments[:, None] - np.array(list(self.looks.values()))).min(axis=1)
        return np.asarray((distance <= NEAR_DAYS) | (self.entries_until is not None))


def clock(history: History, vintage: Vintage, measure: str) -> Clock | None:
    """Entry dates for the time before the first release that has sound ones, and releases from then on."""
    changes, releases = history.changes[measure], [day for day in history.releases if day <= vintage.as_of]
    seen = vintage.sees(changes)
    if not seen.any():
        return None
    undated = [day for day in releases if day not in history.drawn or (day, measure) in history.undated]
    if dated := releases[releases.index(undated[-1]) + 1 :] if undated else releases:
        moment = history.drawn[vintage.as_of]
        if vintage.entered_before is not None:
            last = int(changes.entered.max(where=seen, initial=0))
            is_busy = changes.count.sum(where=seen & (changes.entered > last - 7)) >= BUSY_WEEK
            moment = last + 1 if is_busy else min(moment, vintage.entered_before)
        return Clock(vintage, moment, {day: history.drawn[day] for day in dated}, dated[0])
    recent = seen & (changes.day >= changes.as_of - RECENT_DAYS) & (changes.count != 0)
    days = np.unique(changes.as_of[recent]).tolist()
    if not days or days[-1] - days[0] < MIN_SPAN_DAYS:
        return None
    return Clock(vintage, days[-1], {day: day for day in days}, None, not history.years)


def arrivals(history: History, measure: str, time: Clock) -> Arrivals:
    """The changes to the weeks that any vintage holds, each with the day from which it was known."""
    changes = history.changes[measure]
    first = time.moment - 7 * (VINTAGES + MAX_DELAY_WEEKS + 1)
    keep = np.flatnonzero(time.vintage.sees(changes) & (changes.day >= first))
    day, as_of = changes.day[keep], changes.as_of[keep]
    releases, drawn = np.array(list(time.looks)), np.array(list(time.looks.values()))
    release = np.minimum(np.searchsorted(releases, as_of), len(releases) - 1)
    appeared = drawn[release]
    if time.entries_until is not None:
        entered, before = np.maximum(changes.entered[keep], day) + 1, drawn[np.maximum(release - 1, 0)]
        # What a release adds under an older entry date, or takes away, happened some time since the one before.
        is_backdated = (release > 0) & (entered <= before)
        appeared = np.minimum(np.where(is_backdated, (before + appeared + 1) // 2, entered), time.moment)
    return Arrivals(changes.row[keep], day, appeared, changes.count[keep].astype(float))


def on_vintages(found: Arrivals, time: Clock, curve: Floats | None) -> Arrivals:
    """With what arrived between two releases shared among the vintages between them, by the pool's delay curve."""
    if curve is None:
        return found
    return between_releases.shared_out(found, np.array(list(time.looks.values())), time.moments, curve)


def delay_curve(found: Arrivals, time: Clock) -> Floats | None:
    """The pool's completeness by days of delay. None where every vintage is known without it."""
    looks = np.array(list(time.looks.values()))
    if time.entries_until is not None or np.isin(time.moments[time.moments >= looks[0]], looks).all():
        return None
    return between_releases.delay_curve(found, looks)


def triangle(found: Arrivals, regions: int, time: Clock, last_day: int) -> Floats:
    """Weekly counts by region, vintage and age, NaN before the first release.

    Age 0 is the week that ends on `last_day` in the last vintage, and as long before the moment in each earlier one.
    """
    weeks = VINTAGES + MAX_DELAY_WEEKS
    week = weeks - 1 - (last_day - found.day.astype(np.int64)) // 7
    vintage = np.clip(VINTAGES - 1 - (time.moment - found.appeared) // 7, 0, VINTAGES - 1)
    inside = (week >= 0) & (week < weeks)
    cell = (found.row.astype(np.int64) * weeks + week) * VINTAGES + vintage
    added = np.bincount(cell[inside], found.size[inside], regions * weeks * VINTAGES)
    known = np.cumsum(added.reshape(regions, weeks, VINTAGES), axis=2, dtype=float)
    each = np.arange(VINTAGES)[:, None]
    counts = np.maximum(known[:, each + MAX_DELAY_WEEKS - np.arange(MAX_DELAY_WEEKS + 1), each], 0)
    if time.entries_until is None:
        counts[:, time.moments < min(time.looks.values())] = np.nan
        # A release that stopped short of its usual last day is no evidence that such days are revised.
        newest = np.full(VINTAGES, found.day.min(initial=last_day))
        np.maximum.at(newest, vintage, found.day)
        lag = time.moments - np.maximum.accumulate(newest)
        counts[:, (lag > lag[-1]) & (lag > time.moment - last_day) & time.has_row_for_every_day, 0] = np.nan
    return counts


@dataclass(frozen=True)
class Development:
    """What a triangle teaches.

    `was` and `became` are, by region, vintage and age, a week's count in the vintage before and in this one. Both are
    0 where there is nothing to learn. `pace` is, by region and vintage, 1 or the share of the usual reports that came
    in during a halt.
    """

    was: Floats
    became: Floats
    pace: Floats

    def fading(self, memory: float) -> tuple[Floats, Floats]:
        """Sums of `was` and `became` up to each vintage. Long delays are rare, so they are remembered for longer."""
        keep = 0.5 ** (1 / (memory * (1 + np.arange(MAX_DELAY_WEEKS) / 5)))
        return _fading_sums(self.was, keep), _fading_sums(self.became, keep)


def typical_revisions(counts: Floats) -> Floats:
    """By age, the median share by which a week's count moves in a week, among counts large enough to show it."""
    old, new = counts[:, :-1, :-1].reshape(-1, MAX_DELAY_WEEKS), counts[:, 1:, 1:].reshape(-1, MAX_DELAY_WEEKS)
    is_large = np.isfinite(old) & (new >= PRIOR_COUNT)
    moves = np.sort(np.where(is_large, np.abs(new - old) / np.maximum(new, 1), np.inf), axis=0)
    return np.asarray(np.minimum(moves[is_large.sum(axis=0) // 2 % len(moves), np.arange(MAX_DELAY_WEEKS)], 1))


def development(counts: Floats, typical: Floats) -> Development:
    """`typical` is the pool's `typical_revisions`, by which a region's first ones are judged."""
    return Development(*_develop(counts, typical))


@kernel
def _fading_sums(values: Floats, keep: Floats) -> Floats:
    sums = values.copy()
    for region in range(len(sums)):
        for vintage in range(1, VINTAGES):
            for age in range(MAX_DELAY_WEEKS):
                sums[region, vintage, age] += keep[age] * sums[region, vintage - 1, age]
    return sums


@kernel
def _develop(counts: Floats, typical: Floats) -> tuple[Floats, Floats, Floats]:
    was, became = np.zeros((len(counts), VINTAGES, MAX_DELAY_WEEKS)), np.zeros((len(counts), VINTAGES, MAX_DELAY_WEEKS))
    pace = np.ones((len(counts), VINTAGES))
    for region in range(len(counts)):
        usual_change, usual_count = np.zeros(MAX_DELAY_WEEKS), np.zeros(MAX_DELAY_WEEKS)
        usual_late = usual_newest = 0.0
        lessons = halted = 0
        for vintage in range(1, VINTAGES):
            old, new = counts[region, vintage - 1], counts[region, vintage]
            if np.isnan(old[0]):
                continue
            # Late reports are of people who fell ill long ago, so they stop when entry does and not when illness does.
            late = 0.0
            for age in range(MAX_DELAY_WEEKS):
                late += new[age + 1] - old[age]
            is_slow = late < HALT_PACE * usual_late and new[0] <= HALT_PACE * usual_newest
            if is_slow and usual_late >= HALT_CASES and lessons >= 2 and halted < MAX_HALT_WEEKS:
                pace[region, vintage], halted = max(late / usual_late, new[0] / (usual_newest + 1e-9), 0.0), halted + 1
                continue
            if halted:  # catching up is as unusual as halting
                usual_late, halted = (usual_late if halted < MAX_HALT_WEEKS else late), 0
                continue
            late = 0.0
            for age in range(MAX_DELAY_WEEKS):
                change = new[age + 1] - old[age]
                usual = typical[age] * new[age + 1]
                if usual_count[age] > 0:
                    usual = max(usual, usual_change[age] * max(new[age + 1] / usual_count[age], 1.0))
                most = MAX_SURPRISE * usual + SURPRISE_CASES / (age + 1)
                change = min(max(change, -most), most)
                was[region, vintage, age], became[region, vintage, age] = new[age + 1] - change, new[age + 1]
                fresh = max(1 - USUAL_MEMORY, 1 / (lessons + 1))
                usual_change[age] += fresh * (abs(change) - usual_change[age])
                usual_count[age] += fresh * (new[age + 1] - usual_count[age])
                late += change
            # The lower of the latest and the mean, so that a falling epidemic is not taken for a halt.
            usual_late = min(late, (usual_late + late) / 2) if lessons else late
            usual_newest, lessons = (usual_newest if np.isnan(new[0]) else new[0]), lessons + 1
    return was, became, pace


def pooled_ratios(pool: Development, memory: float) -> Floats:
    """By vintage and age, the share of next week's count that is already there.

    Large regions do not dominate, and where recent cases are few the ratio falls back on ten times the memory.
    """
    ratios = np.ones((VINTAGES, MAX_DELAY_WEEKS))
    for half_life, prior_count in ((10 * memory, 1e-6), (memory, PRIOR_COUNT)):
        was, became = pool.fading(half_life)
        weight, cases = 1 / np.sqrt(became + PRIOR_COUNT), became.sum(axis=0)
        seen = ((was * weight).sum(axis=0) + 1e-9) / ((became * weight).sum(axis=0) + 1e-9)
        ratios += (seen - ratios) * cases / (cases + prior_count)
    return ratios


def completeness(own: Development, pooled: Floats, memory: float) -> Floats:
    """The chain ladder. By region, vintage and age, the share of its final count that a week holds, as judged then."""
    was, became = own.fading(memory)
    ratios = OWN_SHARE * (was + PRIOR_COUNT * pooled) / (became + PRIOR_COUNT) + (1 - OWN_SHARE) * pooled
    shares = np.ones((len(ratios), VINTAGES, MAX_DELAY_WEEKS + 1))
    shares[..., :-1] = np.cumprod(ratios[..., ::-1], axis=2)[..., ::-1]
    for region, vintage in zip(*np.nonzero(own.pace < 1), strict=True):  # in a halt, weeks age without filling
        before = np.append(0, shares[region, vintage - 1, :-1])
        shares[region, vintage] = before + own.pace[region, vintage] * np.diff(shares[region, vintage], prepend=0)
    return shares
