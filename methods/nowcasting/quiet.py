"""Places that have gone quiet: how to tell one from a true zero, and what it would have reported."""

from dataclasses import replace

import numpy as np

from ...core.series import Bools, Floats, History, Ints, Panel, Vintage
from ..probability.quantiles import HEAVY_TAILED
from .nowcast import AGES, OFFSET, WEEKS, Nowcast

YEAR_WEEKS = 52
SPAN = AGES + YEAR_WEEKS
"""The weeks that are read: the longest stall that is estimated, and a year before it."""
BUSY_WEEK, DUE_CASES = 20.0, 15.0
"""Zeros are doubted where a week had this many cases, and this many more were due. Fewer often come as one cluster."""
TRICKLE, TRICKLE_KEPT = 0.1, 0.85
"""A week with under this share of the weeks before is as good as silent: no epidemic falls so fast. The bar sinks by
the week, as fast as a season ends, so that a low season that follows a stall is not taken for more of it."""
STEADY_CASES, EMPTY_SHARE = 5, 0.25
"""Places that fall to zero from this many cases a week are late, if they had this share of a whole between them."""
PROMPT, MOSTLY_IN = 0.9, 0.7
"""Single days can be judged where the first share of a week is in at once. A week sets a level from the second."""
ENTRY_TAIL_DAYS = 10
"""In a busy list, the last case typed before a stall fell ill within this many days of it."""
MIN_ABSENT = 0.1
"""A place is late once this share of its week is overdue: a weekday's, but not a thin Sunday's."""
HABIT_DAYS, LEVEL_WEEKS = 28, 3
"""A place's weekdays are read from its last four weeks, and its level is the median of three, or the last of a run."""
PRIOR_CHANGE = 1.0
"""A place is taken to move with its peers until their squared log changes add up to this: a month of one wave."""
FALTERING = 1 / 3
"""Reporting often falters before it stops. After a drop to this share in one week, six weeks set the level."""
STANDING_KEPT = 0.95
"""Each week, of how far a place stood from its usual share of its peers. That halves in a quarter."""
FIRST_ERROR, WEEKLY_ERROR, MAX_ERROR = 0.1, 0.15, 0.6
"""The scale of the log error, beyond counting noise: at once, added in square each week, and at most."""


def _last_true(values: Bools) -> Ints:
    """By row, the last column that is true, or -1."""
    return np.where(values.any(axis=1), values.shape[1] - 1 - values[:, ::-1].argmax(axis=1), -1)


def empty_weeks(counts: Floats, usual: Floats, trickle: float = TRICKLE) -> Ints:
    """By region, the longest run of weeks up to now that hold next to nothing of what the weeks before them promise.

    Both arrays are by region and age. The weeks before a stall are only as complete as the newest ones usually are.
    """
    found, rows = np.zeros(len(counts), int), np.flatnonzero(counts.max(axis=1) >= BUSY_WEEK)
    counts, usual = counts[rows], np.pad(np.minimum(usual[rows], 1), ((0, 0), (0, YEAR_WEEKS)), constant_values=1)
    runs, share = np.arange(1, SPAN - LEVEL_WEEKS), np.maximum(usual, 0.01)
    before = np.median(np.stack([counts[:, runs + older] for older in range(LEVEL_WEEKS + 1)]), axis=0)
    level = np.minimum(before, np.minimum(counts[:, runs] / share[:, :1], counts[:, runs + 1] / share[:, 1:2]))
    month = (counts[:, runs] / share[:, :1] + OFFSET) / (counts[:, runs + LEVEL_WEEKS] + OFFSET)
    level *= np.minimum(month, 1) ** (1 / LEVEL_WEEKS)  # a fall that is under way goes on
    sinking = TRICKLE_KEPT ** (runs - 1)
    most = np.maximum.accumulate(counts[:, runs - 1] / share[:, runs - 1] * sinking, axis=1)
    is_due = (level >= BUSY_WEEK) & (level * np.cumsum(usual[:, runs - 1], axis=1) >= DUE_CASES)
    found[rows] = _last_true(is_due & (most <= trickle * level * sinking)) + 1
    return found


def weekday_habits(daily: Floats, reported: Bools, last_report: Ints) -> Floats:
    """By region and column modulo 7, the share of a week's count, in the four weeks up to the column `last_report`."""
    columns = last_report[:, None] - (last_report[:, None] - np.arange(HABIT_DAYS)) % HABIT_DAYS
    counts, said = (np.take_along_axis(values, np.maximum(columns, 0), axis=1) for values in (daily, reported))
    weights = ((np.maximum(counts, 0) + said) * (columns >= 0)).reshape(-1, HABIT_DAYS // 7, 7).sum(axis=1)
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))


def silences(nowcast: Nowcast, panel: Panel, measure: str, source_day: int) -> tuple[Ints, Floats]:
    """By region, its silent days. By region and age, the share of the week that they leave out.

    `source_day` is the last that any region has reported. Later days are not overdue.
    """
    days, end = min(nowcast.last_day, source_day) - panel.start + 1, nowcast.last_day - panel.start
    absent = np.zeros(nowcast.reported.shape)
    if days <= 0:
        return np.zeros(len(absent), int), absent
    daily, reported = panel.daily[measure][:, :days], panel.reported[measure][:, :days]
    added = replace(
        panel, daily={measure: np.maximum(daily[:, -7 * SPAN :], 0)}, start=panel.start + max(days - 7 * SPAN, 0)
    )
    counts = added.weeks(measure, panel.start + days - 1, SPAN)  # a removal does not empty its week
    cut = days - 1 - 7 * empty_weeks(counts, nowcast.usual)
    is_prompt = (nowcast.usual[:, 0] >= PROMPT) & (not panel.is_line_list)
    said = _last_true(reported & (np.arange(days) <= cut[:, None]))
    last_report = np.where(is_prompt | (said <= cut - HABIT_DAYS), said, cut)
    rows = np.flatnonzero((last_report < days - 1) & (said >= 0))
    columns = end - np.arange(7 * AGES)
    habits = weekday_habits(daily[rows], reported[rows], last_report[rows])[:, columns % 7]
    absent[rows] = (habits * (columns > last_report[rows, None]) * (columns < days)).reshape(-1, AGES, 7).sum(axis=2)
    absent *= absent.sum(axis=1, keepdims=True) >= MIN_ABSENT
    return np.where(absent.any(axis=1), end - last_report, 0), absent


def empty_together(nowcast: Nowcast, history: History) -> Ints:
    """By region, its weeks of suspect zeros. One small place's prove nothing, but those of many in one whole do."""
    zeros = np.argmax(nowcast.reported > 0, axis=1)
    before = np.take_along_axis(nowcast.reported, np.minimum(zeros, WEEKS)[:, None] + np.arange(WEEKS), axis=1).min(1)
    due = before * ((nowcast.statuses[:, 0] == "zero") & (before >= STEADY_CASES))
    pairs = [(row, key) for row, region in enumerate(history.regions) for key in history.wholes.get(region, ())]
    if not (pairs and due.any()):
        return 0 * zeros
    rows, whole = np.array([row for row, _ in pairs]), np.unique([key for _, key in pairs], return_inverse=True)[1]
    lacking, seen = (np.bincount(whole, values[rows]) for values in (due, nowcast.reported[:, 0]))
    is_short = lacking >= np.maximum(EMPTY_SHARE * (lacking + seen), BUSY_WEEK)
    return np.asarray(zeros * (due > 0) * (np.bincount(rows, is_short[whole], len(due)) > 0))


def peers_level(peers: Nowcast, panel: Panel, measure: str) -> Floats:
    """By age, the mean log count of some regions that are not behind. Each counts by the root of its size."""
    counts = np.hstack([peers.median, panel.weeks(measure, peers.last_day, SPAN)[:, AGES:]])
    weight = np.sqrt(np.maximum(counts, 0).mean(axis=1))
    return np.asarray(weight @ np.log(np.maximum(counts, 0) + OFFSET) / (weight.sum() + 1e-9))


def _likeness(logs: Floats, peers: Floats) -> Floats:
    """By region, from 0 to 1: how much of its peers' monthly changes it has shared. An island may share none."""
    own, theirs = logs[:, :-WEEKS] - logs[:, WEEKS:], peers[:-WEEKS] - peers[WEEKS:]
    shared, whole = np.nansum(own * theirs, axis=1), np.nansum(0 * own + theirs**2, axis=1)
    return np.asarray(np.clip((shared + PRIOR_CHANGE) / (whole + PRIOR_CHANGE), 0, 1)[:, None])


def _lately(standing: Floats, first_full: Ints) -> tuple[Floats, Floats]:
    """By region, where it stood against its peers in its last full weeks, and the variance of that."""
    ages = np.minimum(first_full[:, None] + np.arange(2 * LEVEL_WEEKS), SPAN - 1)
    near = np.take_along_axis(standing, ages, axis=1)
    near[:, 0] = np.where(np.isnan(near).all(axis=1), np.nanmean(standing, axis=1), near[:, 0])
    steps = -np.diff(near, axis=1)
    is_steady = np.abs(np.sign(steps[:, :LEVEL_WEEKS]).sum(axis=1)) == LEVEL_WEEKS
    has_faltered = (steps < np.log(FALTERING)).any(axis=1) & ~is_steady
    three, six = np.nanmedian(near[:, :LEVEL_WEEKS], axis=1), np.nanmedian(near, axis=1)
    lately = np.select([is_steady, has_faltered], [near[:, 0], np.maximum(three, six)], three)
    return lately[:, None], np.nanvar(near, axis=1)[:, None]


def estimated(nowcast: Nowcast, panel: Panel, measure: str, found: tuple[Ints, Floats], peers: Floats) -> Nowcast:
    """Each quiet place goes on from its last full weeks as its peers did. After half a year it is given up."""
    silent_days, absent = found
    nowcast = replace(nowcast, silent_days=silent_days)
    rows = np.flatnonzero((silent_days > 0) & (silent_days < 7 * AGES))
    if not len(rows):
        return nowcast
    absent, reported, age = absent[rows], nowcast.reported[rows], np.arange(AGES)
    late = _last_true(absent > 0) + 1
    # Before a stall, the last weeks stay as short as they were when it began.
    usual = np.take_along_axis(np.minimum(nowcast.usual[rows], 1), np.maximum(age - late[:, None], 0), axis=1)
    first_full = np.minimum(late + (nowcast.usual[rows, :2] < MOSTLY_IN).sum(axis=1), SPAN - LEVEL_WEEKS)
    counts = np.maximum(panel.take(rows).weeks(measure, nowcast.last_day, SPAN), 0)
    counts[:, :AGES] /= np.maximum(usual, MOSTLY_IN)
    ages = np.arange(SPAN)
    is_known = (ages >= first_full[:, None]) & (ages < _last_true(counts > 0)[:, None])  # the first may be an opening
    is_known[np.arange(len(rows)), np.where(is_known.any(axis=1), first_full, late)] = True
    logs = np.where(is_known, np.log(counts + OFFSET), np.nan)
    common = _likeness(logs, peers) * peers
    standing = logs - common
    lately, unsteadiness = _lately(standing, first_full)
    always, since = np.nanmean(standing, axis=1, keepdims=True), np.maximum(first_full[:, None] - age, 0)
    level = np.exp(always + (lately - always) * STANDING_KEPT**since + common[:, :AGES])
    share = (1 - absent) * usual
    lacking = np.maximum(level - OFFSET, 0) * (1 - share)
    is_redone = (age < first_full[:, None]) | nowcast.has_delays[rows, None]
    median = np.where(is_redone, reported + lacking, nowcast.median[rows])
    variance = np.maximum(FIRST_ERROR**2 + 1 / (lacking + OFFSET), unsteadiness) + WEEKLY_ERROR**2 * since
    error = np.minimum(np.sqrt(variance), MAX_ERROR)
    spread = (lacking + OFFSET * (1 - share))[..., None] * np.expm1(error[..., None] * HEAVY_TAILED)
    own = replace(
        nowcast.take(rows),
        median=median,
        quantiles=np.maximum(median[..., None] + spread, reported[..., None])[:, :WEEKS],
        completeness=np.where(is_redone, share, nowcast.completeness[rows]),
        late_weeks=np.maximum(late, nowcast.late_weeks[rows]),
        caught_up_weeks=0 * late,
    )
    return nowcast.with_rows(rows, own)


def went_on_entering(history: History, vintage: Vintage, measure: str) -> Bools:
    """By region of a list: whether entry went on well after its last onset, so that it was illness that stopped."""
    changes = history.changes[measure].where(vintage.sees(history.changes[measure]))
    last_onset, last_entry = np.full((2, len(history.regions)), -1)
    np.maximum.at(last_onset, changes.row, changes.day)
    is_entry = changes.count >= 0  # discarding an old case is no sign that new ones are typed
    np.maximum.at(last_entry, changes.row[is_entry], changes.entered[is_entry])
    return np.asarray(last_entry - last_onset > ENTRY_TAIL_DAYS)


def filled_in(history: History, pool: History, vintage: Vintage, measure: str, last_day: int) -> Ints:
    """By region, how many weeks back the latest release gave it rows that its peers had in the release before."""
    earlier = [day for day in history.releases if day < vintage.as_of]
    if not earlier:
        return np.zeros(len(history.regions), int)

    def last_days(own: History, as_of: int) -> Ints:
        changes, last = own.changes[measure], np.full(len(own.regions), -1)
        seen = (changes.as_of <= as_of) & (changes.reported > 0) & (changes.day <= last_day)
        np.maximum.at(last, changes.row[seen], changes.day[seen])
        return last

    before, due = last_days(history, earlier[-1]), last_days(pool, earlier[-1]).max(initial=-1)
    is_back = (before >= 0) & (before <= due - 7) & (last_days(history, vintage.as_of) >= due)
    return np.where(is_back, (last_day - before + 6) // 7, 0)
