"""Where a case list ends. A day without a row is a real zero only if the list was still being kept on that day."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.days import to_day
from ...core.series import Ints
from ..release import AGE, Part, stack
from .tally import Counted
from .years import OPENING_DAYS, Calendar

STRAY_GAP_DAYS = 60
STRAY_SHARE = 0.002
"""The last few entry dates are taken for typing slips if they come after a gap this long, and are this rare."""
LONE_ROWS = 2
"""After a busy week, a gap of a week is enough for so few."""
BUSY_WEEK = 20
"""A list that took in this many rows in its last week, and then none, was cut off: no outbreak ends so."""
TAPERED = 0.25
"""Unless that week had under this share of the mean of the four before it."""
GRACE_DAYS = 7
"""A year's file that was drawn within this long of its end lacks only a few cases that were notified since."""


class End(NamedTuple):
    """The last day that the list covers and, if it has entry dates, the days of its drawing and last entry.

    `is_cut` if it stops in full flow, so that there must be cases after it.
    """

    last_day: int
    drawn: int | None
    is_cut: bool
    last_entered: int | None


def years(files: Sequence[Counted], calendar: Calendar) -> dict[int, Part]:
    """One list's years, in order, each with its size and the days that it speaks for."""
    whole = _whole(files)
    if files[0].disease:
        return {int(year): _year_notified(files, int(year), rows, calendar) for year, rows in whole.groupby("part")}
    end, newest, parts = _end_of(whole, files[0].released), whole.part.max(), {}
    for year, rows in whole.groupby("part"):
        first, last = calendar.span(int(year))
        own = [file for file in files if year in file.spreads]
        own_end = _end_of(_whole(own), None) if len(own) < len(files) else end
        year_end = _end_of(rows, None)
        drawn = own_end.drawn and end.drawn and min(own_end.drawn, end.drawn)
        until = _end_of_newest(whole, drawn, end) if year == newest else end
        if until.is_cut or files[0].released:  # a later year's file, offered alone, must not turn the rest into zeros
            last = min(last, until.last_day)
        if year < newest:
            last = _end_of_earlier(rows, last)
        parts[int(year)] = Part(
            name=str(year),
            size=int(rows["count"].sum()),
            last_day=min(until.last_day, last),
            year=(min(first, last), last),
            drawn=drawn if year < newest else until.drawn,
            last_entered=_within(year_end, own_end),
            files_entered=own_end.last_entered or year_end.last_entered,
        )
    return parts


def _end_of_newest(whole: pd.DataFrame, drawn: int | None, end: End) -> End:
    """The list's `end`, unless it was in full flow when the newest year's files were `drawn`: those are an old copy."""
    if drawn is None or drawn == end.drawn:
        return end
    then = _end_of(whole[(whole.entered > 0) & (whole.entered < drawn)], None)
    return then if then.is_cut else end


def _within(year: End, files: End) -> int | None:
    """A year's last entry, no later than that of its files, whose greater size shows up more of the stray dates."""
    return year.last_entered and min(year.last_entered, files.last_entered or year.last_entered)


def _whole(files: Sequence[Counted]) -> pd.DataFrame:
    return stack(file.every_case[file.every_case.region_id == file.top] for file in files)


def _end_of_earlier(rows: pd.DataFrame, last: int) -> int:
    """An old copy of a year may lie beside the next one's file. Without entry dates, a few empty days prove nothing."""
    own = _end_of(rows, None)
    return own.last_day if own.is_cut and own.last_day + (0 if own.drawn else GRACE_DAYS) < last else last


def _year_notified(files: Sequence[Counted], year: int, rows: pd.DataFrame, calendar: Calendar) -> Part:
    """One disease's year of notification, which is released by itself, and may be an export of only some months."""
    own, disease = [file for file in files if year in file.spreads], files[0].disease
    end, (first, last) = _end_of(rows, max(file.released or date.min for file in own)), calendar.span(year)
    notified = pd.concat(file.notified[year] for file in own).groupby(level=0).sum()
    days, count = notified.index.to_numpy(), notified.to_numpy()
    newest, oldest = last_entry(days, count), -last_entry(-days, count)
    if oldest > first + OPENING_DAYS and count[days < oldest + 7].sum() >= BUSY_WEEK:
        first = oldest
    if newest < last - OPENING_DAYS and not _has_dwindled(days, count, newest):
        last = max(newest, int(rows.day.max()), end.last_day if end.last_day <= newest + GRACE_DAYS else 0)
    cases = [f for file in own for f in file.frames if f.measure.cat.categories[0] == "cases"]
    size = sum(
        int(frame["count"][(frame.region_id == own[0].top) & (frame.part == year)].sum())
        for frame in cases
        if AGE not in frame.disease.cat.categories[0]
    )
    is_short = end.drawn is not None and lacks_last_cases(last, end.drawn)
    own_end = _end_of(_whole(own), None) if any(len(file.spreads) > 1 for file in own) else end
    undated = (f"{disease} cases", f"{disease} deaths") if is_short else ()
    last_day = min(max(end.last_day, newest), last)
    return Part(
        name=f"{year} {disease}",
        size=size,
        last_day=last_day,
        year=(min(first, last), last),
        drawn=end.drawn,
        undated=undated,
        disease=disease,
        rows=int(rows["count"].sum()),
        notified=(oldest, newest),
        last_entered=_within(end, own_end),
        files_entered=own_end.last_entered or end.last_entered,
    )


def lacks_last_cases(last_notified: int, drawn: int) -> bool:
    """Whether a file goes on being typed after its last notification. Those who fell ill just before that, and were
    notified after, are in the next file, so its entry dates would show its last weeks as complete."""
    return drawn > last_notified + 1 + GRACE_DAYS


def _end_of(rows: pd.DataFrame, released: date | None) -> End:
    return find_end(rows.day.to_numpy(), rows.entered.to_numpy(), rows["count"].to_numpy(), released)


def _has_dwindled(day: Ints, count: Ints, last: int) -> bool:
    weeks_old = (last - day) // 7
    last_week, weeks_before = count[weeks_old == 0].sum(), count[(weeks_old >= 1) & (weeks_old <= 4)].sum() / 4
    return bool(last_week < BUSY_WEEK or last_week < TAPERED * weeks_before)


def find_end(day: Ints, entered: Ints, count: Ints, released: date | None) -> End:
    """From all the cases by day and day of entry.

    A list that has dwindled was kept until its release, if that date was stated. One that stops in full flow is an old
    copy, or its data entry has halted, so it ends where its dates do. So does any list whose release has no date.
    """
    has_entry = entered > 0
    is_dated = count[has_entry].sum() > count.sum() / 2
    activity, weight = (entered[has_entry], count[has_entry]) if is_dated else (day, count)
    last = last_entry(activity, weight) if is_dated else int(day.max())
    is_cut = not _has_dwindled(activity, weight, last)
    kept_to = max(last, to_day(released) - 1) if released and not is_cut else last
    return End(max(kept_to, int(day.max())), kept_to + 1 if is_dated else None, is_cut, last if is_dated else None)


def last_entry(entered: Ints, count: Ints) -> int:
    """The latest of some entry dates that is no stray."""
    first = int(entered.min())
    by_day = np.bincount(entered - first, count)
    days = np.flatnonzero(by_day)
    still_to_come = by_day.sum() - np.cumsum(by_day[days])[:-1]
    week_before = np.convolve(by_day, np.ones(7))[days[:-1]]
    is_sudden = (np.diff(days) > GRACE_DAYS) & (still_to_come <= LONE_ROWS) & (week_before >= BUSY_WEEK)
    before_strays = (is_sudden | (np.diff(days) > STRAY_GAP_DAYS)) & (still_to_come <= STRAY_SHARE * by_day.sum())
    return first + int(days[before_strays.argmax() if before_strays.any() else -1])
