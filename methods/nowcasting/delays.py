"""Reporting delay: how each week's count changed after the week ended, and so how complete the latest weeks are.

A vintage is the data as they stood at one moment. Vintages are a week apart, and a week's age in one is the number of
weeks since it ended. Completeness is the count over its final value, so it is above 1 where counts are revised down.
"""

from dataclasses import dataclass

import numpy as np

from ...core.series import Bools, Changes, Floats, History, Ints, Vintage
from . import between_releases
from .between_releases import Arrivals

VINTAGES = 52
MAX_DELAY_WEEKS = 26
WINDOW_DAYS = 7 * (VINTAGES + MAX_DELAY_WEEKS + 7)
"""How far back a nowcast reads: those weeks, from a last report that may be over a month old."""
RECENT_DAYS = 60
"""A release that changes nothing this recent, such as an old year's, says nothing about delay."""
MIN_SPAN_DAYS = 7
"""Releases must span a week to show how a week's count grows in one."""
MAX_DRAWING_DAYS = 7
"""Up to this long between a release's newest count and its date is only the wait for a week to end."""
NEAR_DAYS = 2
"""A vintage this close to a release counts as observed. The others are interpolated, and teach no error."""
BUSY_WEEK = 20
"""Where this many cases are entered in a week, closing days without any are a halt and not chance."""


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

    def is_later(self, changes: Changes) -> Bools:
        """Which changes were entered from the moment on, such as a lab result dated after the last case was typed.

        No earlier vintage has their like, so the last one must leave them out too.
        """
        return np.asarray((np.maximum(changes.entered, changes.day) >= self.moment) & (self.entries_until is not None))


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
            moment = min(moment, last + 1 if is_busy else vintage.entered_before)
        return Clock(vintage, moment, {day: history.drawn[day] for day in dated}, dated[0])
    recent = (
        seen & (changes.day >= changes.as_of - RECENT_DAYS) & (changes.day > history.summed_to) & (changes.count != 0)
    )
    days = np.unique(changes.as_of[recent]).tolist()
    is_revised = history.spans or (recent & (changes.reported == 0)).any()
    if not days or days[-1] - days[0] < MIN_SPAN_DAYS or not is_revised:
        return None
    # A source that always stops weeks short of its release's date drew its counts that much earlier.
    lag = int((changes.as_of - changes.day).min(where=recent, initial=RECENT_DAYS))
    lag = lag - 1 if lag > MAX_DRAWING_DAYS else 0
    return Clock(vintage, days[-1] - lag, {day: day - lag for day in days}, None, not history.spans)


def arrivals(changes: Changes, time: Clock) -> Arrivals:
    """The changes to the weeks that any vintage holds, each with the day from which it was known."""
    first = time.moment - 7 * (VINTAGES + MAX_DELAY_WEEKS + 1)
    keep = np.flatnonzero(time.vintage.sees(changes) & (changes.day >= first) & ~time.is_later(changes))
    day, as_of = changes.day[keep], changes.as_of[keep]
    releases, drawn = np.array(list(time.looks)), np.array(list(time.looks.values()))
    release = np.minimum(np.searchsorted(releases, as_of), len(releases) - 1)
    appeared = drawn[release]
    if time.entries_until is not None:
        entered, before = np.maximum(changes.entered[keep], day) + 1, drawn[np.maximum(release - 1, 0)]
        # What a release adds under an older entry date, or takes away, happened some time since the one before.
        is_backdated = (release > 0) & (entered <= before)
        if changes.is_backdated is not None:  # a year's first file is no backlog, nor is what an old copy lacked
            is_backdated &= changes.is_backdated[keep]
        appeared = np.minimum(np.where(is_backdated, (before + appeared + 1) // 2, entered), time.moment)
    return Arrivals(changes.row[keep], day, appeared, changes.count[keep].astype(float))


def later(changes: Changes, regions: int, time: Clock, last_day: int) -> Floats:
    """By region and age, what the counts hold beyond the last vintage."""
    keep = np.flatnonzero(time.is_later(changes) & time.vintage.sees(changes))
    age, ages = (last_day - changes.day[keep]) // 7, MAX_DELAY_WEEKS + 1
    inside = (age >= 0) & (age < ages)
    cell = changes.row[keep].astype(np.int64) * ages + age
    return np.bincount(cell[inside], changes.count[keep][inside], regions * ages).reshape(regions, ages).astype(float)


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
